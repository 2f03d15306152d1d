"""Keysight and Keithley scanners. The replies in the scripts are those of the makers' manuals."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from daq.drivers.base import Input
from daq.errors import DaqError
from daq.links.errors import InstrumentError
from tests.daq.drivers.cases import build, reasons, simulated, thermocouple, values
from tests.daq.drivers.script import (
    LAN,
    POWERED,
    RESET,
    accepted,
    applied,
    scripted,
    with_one_character_lost,
)

INPUTS = [Input("108", "volts", span=0.02), thermocouple("103")]
SCANNERS = ["keysight-34972a", "keithley-2700", "keithley-daq6510"]
CLEAR = (b"\x03", None)


def keysight(identity="Agilent Technologies,34972A,MY49008476,1.17-1.12-02-02"):
    return [
        ("*IDN?", identity),
        ("DATA:POIN?", "+0"),
        ("SYST:CTYP? 100", "Keysight Technologies,34901A,0,1.0"),
        *RESET,
        *accepted("CONF:TEMP TC,T,(@103)"),
        ("TEMP:TRAN:TC:TYPE? (@103)", "T"),
        *applied("UNIT:TEMP", "C", "C", "(@103)"),
        *applied("TEMP:TRAN:TC:RJUN:TYPE", "INT", "INT", "(@103)"),
        *applied("TEMP:TRAN:TC:CHEC", "ON", "1", "(@103)"),
        *applied("TEMP:NPLC", "1", "+1.00000000E+00", "(@103)"),
        *accepted("CONF:VOLT:DC 0.02,(@108)"),
        *applied("VOLT:DC:NPLC", "1", "+1.00000000E+00", "(@108)"),
        *accepted("ROUT:SCAN (@103,108)"),
        ("ROUT:SCAN?", "#210(@103,108)"),
        *applied("FORM:READ:CHAN", "ON", "1"),
    ]


@pytest.mark.parametrize(
    ("name", "identity", "model"),
    [
        ("keysight-34970a", "HEWLETT-PACKARD,34970A,0,13-2-2", "34970A"),
        ("keysight-34972a", "Keysight Technologies,34972A,MY12345678,1.01-1.00-01-0002", "34972A"),
        ("keysight-34972a", "Agilent Technologies,34972A,MY49008476,1.17-1.12-02-02", "34972A"),
        ("keysight-daq970a", "Keysight Technologies,DAQ970A,MY1,A.02.04-00.16-11.29-00.02-02-01", "DAQ970A"),
    ],
)
def test_keysight_bytes(name, identity, model):
    steps = [
        *keysight(identity),
        *(POWERED, ("READ?", "+2.47150000E+01,103,+2.87536000E-04,108")),
        *(POWERED, ("READ?", "2.61950000E+01 C,103,+9.90000000E+37  VDC,108")),
        *(POWERED, ("READ?", "-9.90000000E+37,103,+3.18131400E-03,108")),
    ]
    with scripted(name, INPUTS, steps, address=LAN) as driver:
        assert driver.open().model == model
        assert values(driver) == approx([2.87536e-4, 297.865])
        volts, kelvin = driver.read()
        assert (volts.reason, kelvin.value) == ("overload", approx(299.345))
        volts, kelvin = driver.read()
        assert (volts.value, kelvin.reason) == (3.181314e-3, "open-thermocouple")
        assert math.isnan(kelvin.value)


@pytest.mark.parametrize(
    "reply",
    [
        "+2.47150000E+01,+3.12130000E+01",  # the tags were switched off
        "+2.47150000E+01,103",
        "+2.47150000E+01,103,+2.87536000E-04,107",
        "+2.47150000E+01,103,+2.47150000E+01,103",
        "+2.47150000E+01,103,+2.87536000E-04,108,+2.47150000E+01,103,+2.87536000E-04,108",
        "+7.64870000E+01 F,103,+2.87536000E-04 VDC,108",
        "2.61950000E+01 C,000000000.017,103,2",
        "nan,103,inf,108",
    ],
)
def test_a_sweep_that_is_not_one_reading_from_each_channel_is_refused(reply):
    steps = [*keysight(), POWERED, ("READ?", reply)]
    with scripted("keysight-34972a", INPUTS, steps, address=LAN) as driver:
        with pytest.raises(InstrumentError, match="one reading from each") as caught:
            driver.read()
        assert caught.value.reason == "garbled-reply"


def test_a_character_lost_on_a_serial_line_never_changes_a_value():
    start = [CLEAR, *keysight("HEWLETT-PACKARD,34970A,0,13-2-2"), POWERED]
    refused = 0
    for reply in with_one_character_lost("+2.47150000E+01,103,+2.87536000E-04,108"):
        with scripted("keysight-34970a", INPUTS, [*start, ("READ?", reply)], ends=("\n", "\r\n")) as driver:
            try:
                assert values(driver) == approx([2.87536e-4, 297.865])
            except InstrumentError:
                refused += 1
    assert refused == 37  # all but the two plus signs


def test_keithley_2700_bytes():
    steps = [
        CLEAR,
        ("*IDN?", "KEITHLEY INSTRUMENTS INC., Model 2700, 1234567, B09  /A02"),
        *RESET,
        *accepted("TRAC:CLE", '0,"No error"'),
        *applied("INIT:CONT", "OFF", "0"),
        *applied("SENS:FUNC", "'TEMP'", '"TEMP"', "(@103)"),
        *applied("SENS:TEMP:TRAN", "TC", "TC", "(@103)"),
        *applied("SENS:TEMP:TC:TYPE", "T", "T", "(@103)"),
        *applied("SENS:TEMP:RJUN:RSEL", "INT", "INT", "(@103)"),
        *applied("UNIT:TEMP", "C", "C"),
        *applied("SENS:TEMP:TC:ODET", "ON", "1"),
        *applied("SENS:TEMP:NPLC", "1", "+1.000000E+00", "(@103)"),
        *applied("SENS:FUNC", "'VOLT:DC'", '"VOLT:DC"', "(@108)"),
        *accepted("SENS:VOLT:DC:RANG 0.02,(@108)"),
        ("SENS:VOLT:DC:RANG:AUTO? (@108)", "0"),
        *applied("SENS:VOLT:DC:NPLC", "1", "+1.000000E+00", "(@108)"),
        *accepted("FORM:ELEM READ,CHAN"),
        *applied("TRIG:SOUR", "IMM", "IMM"),
        *applied("TRIG:COUN", "1", "1"),
        *applied("SAMP:COUN", "2", "2"),
        *accepted("ROUT:SCAN (@103,108)"),
        ("ROUT:SCAN?", "(@103,108)"),
        *applied("ROUT:SCAN:TSO", "IMM", "IMM"),
        *applied("ROUT:SCAN:LSEL", "INT", "INT"),
        *(POWERED, ("READ?", "+2.47150000E+01C, 103, +1.23456789E-03VDC, 108")),
        *(POWERED, ("READ?", "+9.9E37,103,+9.9E37,108")),
        *accepted("ROUT:SCAN:LSEL NONE"),
    ]
    with scripted("keithley-2700", INPUTS, steps, ends=("\n", "\r")) as driver:
        assert values(driver) == approx([1.23456789e-3, 297.865])
        assert reasons(driver) == ["overload", "open-thermocouple"]
        assert driver.script.options.baud == 4800


def test_daq6510_bytes():
    def sweep(reply):
        asks = [("TRAC:CLE", None), ("INIT", None), ("*WAI", None), ("TRAC:ACT?", "2")]
        return [POWERED, *asks, ('TRAC:DATA? 1,2,"defbuffer1",READ,CHAN', reply)]

    steps = [
        ("*IDN?", "KEITHLEY INSTRUMENTS,MODEL DAQ6510,04591126,1.7.12b"),
        ("*LANG?", "SCPI"),
        ("*RST", None),
        *accepted("*CLS", '0,"No error;0;0 0"'),
        *applied("SENS:FUNC", "'TEMP'", "TEMP", "(@103)"),
        *applied("SENS:TEMP:TRAN", "TC", "TC", "(@103)"),
        *applied("SENS:TEMP:TC:TYPE", "T", "T", "(@103)"),
        *applied("SENS:TEMP:TC:RJUN:RSEL", "SIM", "SIM", "(@103)"),
        *applied("SENS:TEMP:TC:RJUN:SIM", "23", "23", "(@103)"),
        *applied("SENS:TEMP:UNIT", "CELS", "CELS", "(@103)"),
        *applied("SENS:TEMP:ODET", "ON", "1", "(@103)"),
        *applied("SENS:TEMP:NPLC", "1", "1", "(@103)"),
        *applied("SENS:FUNC", "'VOLT:DC'", "VOLT:DC", "(@108)"),
        *accepted("SENS:VOLT:DC:RANG 0.02,(@108)"),
        ("SENS:VOLT:DC:RANG:AUTO? (@108)", "0"),
        *applied("SENS:VOLT:DC:NPLC", "1", "1", "(@108)"),
        *accepted("ROUT:SCAN:CRE (@103,108)"),
        ("ROUT:SCAN:CRE?", "(@103,108)"),
        *applied("ROUT:SCAN:COUN:SCAN", "1", "1"),
        *sweep("2.471500E+01,103,-1.322940E-05,108"),
        *sweep("2.471500E+01,103,9.9e+37,108"),
    ]
    with scripted("keithley-daq6510", INPUTS, steps, address=LAN, junction="23 degC") as driver:
        assert values(driver) == approx([-1.32294e-5, 297.865])
        assert reasons(driver) == ["overload", ""]


def test_values_come_in_the_order_asked_though_the_scan_is_ascending():
    channel = st.builds(lambda slot, index: f"{slot}{index:02d}", st.integers(1, 2), st.integers(1, 20))

    @settings(max_examples=20, derandomize=True, deadline=None, database=None)
    @given(st.sampled_from(SCANNERS), st.dictionaries(channel, st.floats(-9, 9, width=16), min_size=1))
    def check(name, volts):
        with simulated(name, {Input(key, "volts"): value for key, value in volts.items()}) as simulator:
            assert values(simulator.driver) == approx(list(volts.values()))

    check()


@pytest.mark.parametrize("name", SCANNERS)
def test_an_ice_bath_is_compensated_as_such(name):
    with simulated(name, {thermocouple("101"): 300.0}, junction="0 degC") as simulator:
        assert values(simulator.driver) == approx([300.0])


@pytest.mark.parametrize("name", SCANNERS)
def test_a_sense_pair_cannot_be_an_input_too(name):
    with (
        simulated(name, {Input("106", "ohms"): 100.0, Input("116", "volts"): 1.0}) as simulator,
        pytest.raises(InstrumentError, match="sense"),
    ):
        simulator.driver.open()


@pytest.mark.parametrize("name", SCANNERS)
def test_slow_pulses_are_missing_rather_than_zero(name):
    with simulated(name, {Input("101", "hertz"): 2.0, Input("102", "hertz"): 5.0}) as simulator:
        slow, fast = simulator.driver.read()
        assert (slow.reason, fast.value) == ("below-3-hz", 5.0)


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("keysight-34972a", "UNIT:TEMP", "F"),
        ("keysight-34972a", "TEMP:TRAN:TC:TYPE", "K"),
        ("keithley-2700", "TEMP:RJUN:RSEL", "SIM"),
        ("keithley-daq6510", "TEMP:TC:RJUN:RSEL", "SIM"),
    ],
)
def test_a_setting_changed_at_the_panel_is_noticed_and_put_back(name, key, value, monkeypatch):
    with simulated(name, {thermocouple("101"): 300.0}) as simulator:
        simulator.driver.open()
        simulator.state[key, 101] = value
        monkeypatch.setattr("daq.drivers.base.UNWATCHED", -1)
        with pytest.raises(InstrumentError, match=key) as caught:
            simulator.driver.read()
        assert caught.value.reason == "configuration-lost"
        assert values(simulator.driver) == values(simulator.driver) == approx([300.0])


@pytest.mark.parametrize(("card", "message"), [("0", "slot 100 is empty"), ("34902A", "34902A cannot")])
def test_a_channel_that_the_card_lacks(card, message):
    with simulated("keysight-34972a", {Input("118", "volts"): 1.0}) as simulator:
        simulator.cards[1] = card
        with pytest.raises(InstrumentError, match=message):
            simulator.driver.open()


def test_readings_of_another_scan_are_not_erased():
    with simulated("keysight-34972a") as simulator:
        simulator.stored = 320
        with pytest.raises(InstrumentError, match=r"320 readings.*erase_memory"):
            simulator.driver.open()
        assert simulator.stored == 320
    with simulated("keysight-34972a", erase_memory=True) as simulator:
        simulator.stored = 320
        assert not any(reasons(simulator.driver))


def test_the_totalizer_is_followed_through_its_wrap_but_not_across_a_power_cut():
    with simulated("keysight-34972a", {Input("203", "count"): 0}) as simulator:
        for count in (0, 30_000_000, 67_108_863, 67_108_900):
            simulator.truth["203"] = count
            assert values(simulator.driver) == [count]
        simulator.power_cycle(keep_link=True)
        with pytest.raises(InstrumentError):
            simulator.driver.read()
        assert reasons(simulator.driver) == ["count-restarted"]
        simulator.truth["203"] += 7
        assert values(simulator.driver) == [7]


def test_a_daq6510_in_another_command_set():
    with simulated("keithley-daq6510") as simulator:
        simulator.language = "TSP"
        with pytest.raises(InstrumentError, match="Choose SCPI"):
            simulator.driver.open()


@pytest.mark.parametrize(
    ("inputs", "keys", "message"),
    [
        ([Input("1", "volts")], {}, "slot and a channel"),
        ([Input("101")], {}, "needs a sensor"),
        ([Input("101", "ohms", wires=3)], {}, "2 or 4 wires"),
        ([Input("101", "volts"), thermocouple("101")], {}, "two channels"),
        ([Input("101", "volts")], {"nplc": 5}, "nplc must be one of"),
        ([Input("101", "volts")], {"terminals": {"102": {"nplc": 10}}}, "terminals.102"),
    ],
)
def test_mistakes_show_before_anything_is_opened(inputs, keys, message):
    with pytest.raises(DaqError, match=message):
        build("keysight-34972a", inputs, **keys)
