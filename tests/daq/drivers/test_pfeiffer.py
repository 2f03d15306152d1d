"""Pfeiffer gauge controllers."""

import pytest
from pytest import approx

from daq.links.errors import InstrumentError
from tests.daq.drivers.cases import reasons, simulated, values
from tests.daq.drivers.script import scripted, with_one_character_lost

ENDS = ("\r", "\r\n")


def ask(mnemonic, reply, mark="\x06"):
    return [(mnemonic, mark), (b"\x05", reply)]


def sweep(*replies, unit="0", then=None):
    gauges = [step for index, reply in enumerate(replies, 1) for step in ask(f"PR{index}", reply)]
    return [*ask("UNI", unit), *gauges, *ask("UNI", then or unit)]


STREAM = (b"\x03", "0,+9.9000E+02,5,+2.0000E-02")
OPEN = [STREAM, *ask("AYT", "0001", "\x15"), *ask("PNR", "302-510-A")]


def test_bytes_of_a_tpg_262_whose_second_gauge_is_absent():
    with scripted("pfeiffer-tpg", "12", OPEN + sweep("0,+1.2300E-03", "5,2.0000E-2"), ends=ENDS) as driver:
        first, second = driver.read()
        assert (first.value, second.reason) == (approx(0.123), "no-sensor")
        assert driver.identity.model == "TPG 26x"


@pytest.mark.parametrize(("unit", "pascals"), [("0", 100), ("1", 133.3224), ("2", 1), ("3", 0.1333224)])
def test_each_unit(unit, pascals):
    steps = [STREAM, *ask("AYT", "TPG362,PTG28290,44990000,010100,010100"), *sweep("0,1.0000E+00", unit=unit)]
    with scripted("pfeiffer-tpg", "1", steps, ends=ENDS) as driver:
        assert values(driver) == approx([pascals])
        assert driver.identity.serial_number == "44990000"


def test_only_status_0_in_a_steady_unit_is_a_pressure():
    steps = OPEN + sweep(*(f"{status},+1.2300E-03" for status in range(1, 7)))
    steps += sweep(*["0,+1.2300E-03"] * 6, then="1") + sweep(*["0,+1.2300E-03"] * 6, unit="5")
    with scripted("pfeiffer-tpg", "123456", steps, ends=ENDS) as driver:
        assert reasons(driver) == [
            *("under-range", "over-range", "sensor-error", "sensor-off", "no-sensor", "unknown-sensor")
        ]
        assert set(reasons(driver)) == {"unit-changed"}
        assert set(reasons(driver)) == {"unit-is-volts"}


def test_a_reading_that_lost_a_character_is_refused():
    for reply in with_one_character_lost("0,1.2300E-03"):
        with (
            scripted("pfeiffer-tpg", "1", OPEN + sweep(reply)[:-2], ends=ENDS) as driver,
            pytest.raises(InstrumentError, match="the reply to PR1"),
        ):
            driver.read()


def test_a_gauge_that_the_controller_lacks():
    with simulated("pfeiffer-tpg", {"3": 1.0}) as simulator:
        simulator.model = "TPG262"
        with pytest.raises(InstrumentError, match="refused PR3"):
            simulator.driver.read()
