"""Bronkhorst meters and controllers."""

import propar
import pytest
from pytest import approx

from daq.links.errors import InstrumentError
from daq.links.propar import Propar
from daq.links.transports import SerialOptions
from tests.daq.drivers.cases import reasons, simulated, values
from tests.daq.drivers.script import scripted

REQUEST = bytes.fromhex("10 02 01 80 05 04 21 40 21 40 10 03")
REPLY = bytes.fromhex("10 02 01 80 07 02 21 40 41 48 00 00 10 03")


def read_flow(reply):
    with scripted("bronkhorst", [], [(REQUEST, reply)]) as driver:
        driver.link.open("meter", None, SerialOptions())
        return Propar(propar, driver.link, 128).read(205)[205]


def test_bytes():
    assert read_flow(REPLY) == 12.5
    assert read_flow(bytes.fromhex("10 02 01 80 07 02 21 40 41 10 10 00 00 10 03")) == 9.0  # 0x10 is doubled
    assert read_flow(bytes.fromhex("10 02 00 80 07 02 21 40 3F 80 00 00 10 03") + REPLY) == 12.5  # a late one


@pytest.mark.parametrize(
    ("reply", "reason"),
    [
        ("10 02 01 80 03 00 04 00 10 03", "refused"),
        ("10 02 01 80 07 02 21 43 41 48 00 00 10 03", "garbled-reply"),  # another parameter
        ("10 02 01 80 05 02 21 20 41 48 10 03", "garbled-reply"),  # another type
        ("10 02 01 80 07 02 21 40 48 00 00 10 03", "garbled-reply"),  # a byte short
        ("10 02 01 80 07 02 21 40 41 48", "partial-reply"),
    ],
)
def test_a_reply_that_does_not_fit(reply, reason):
    with pytest.raises(InstrumentError) as caught:
        read_flow(bytes.fromhex(reply))
    assert caught.value.reason == reason


def test_the_simulator_gives_the_documented_reply():
    with simulated("bronkhorst", {"normal_flow": 12.5e-6 / 60}) as simulator:
        body = simulator.answer(REQUEST[2:-2])[5:-2]
        assert values(simulator.driver) == approx([12.5e-6 / 60])
    assert body == REPLY[5:-2]


def test_a_setpoint_is_verified_and_goes_to_zero():
    with simulated("bronkhorst", {"mass_setpoint": 0.0}) as simulator:
        simulator.full_scale = 1000  # g/h
        simulator.driver.set("mass_setpoint", 0.5 / 3600)
        assert values(simulator.driver) == approx([0.5 / 3600])
        with pytest.raises(InstrumentError, match="refused the value 2000"):
            simulator.driver.set("mass_setpoint", 2 / 3600)
        with pytest.raises(InstrumentError, match="'g/h'"):
            simulator.driver.set("setpoint", 1e-6)
        simulator.driver.off()
        assert simulator.delivered == {"mass_setpoint": 0}


def test_reverse_flow_and_the_ends_of_its_range():
    with simulated("bronkhorst", {"mass_flow": -0.5 / 3600}) as simulator:
        simulator.full_scale = 1000
        assert values(simulator.driver) == approx([-0.5 / 3600])
        for kilograms_an_hour in (-0.8, 1.4):
            simulator.truth["mass_flow"] = kilograms_an_hour / 3600
            assert reasons(simulator.driver) == ["over-range"]


def test_an_alarm_and_another_fluid():
    with simulated("bronkhorst") as simulator:
        simulator.driver.read()
        simulator.fluid = "CO2"
        assert reasons(simulator.driver) == ["wrong-gas", ""]
        simulator.alarms = 1
        assert reasons(simulator.driver) == ["device-error"] * 2
