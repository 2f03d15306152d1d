import math

import numpy as np
import pytest
import thermocouple_its90 as peer
from hypothesis import given
from hypothesis import strategies as st

from daq.drivers.base import FLICKER_SWEEPS, Input, Reading, missing
from daq.sensors import channel_terms, its90, make_sensor

ICE = 273.15


def sensor(kind, **keys):
    return make_sensor({"sensor": kind, **keys})


@pytest.mark.parametrize("letter", "TK")
def test_every_row_of_the_nist_tables(letter, data_dir):
    celsius, mv = np.loadtxt(data_dir / "its90" / f"type_{letter.lower()}.csv", delimiter=",", skiprows=1).T
    couple = sensor("thermocouple", type=letter, cold_junction="0 degC")
    assert np.abs(couple.to_raw(celsius + ICE) * 1000 - mv).max() <= 0.000501
    usable = (celsius >= -200) & (celsius < celsius.max())
    assert np.abs(couple.convert(mv[usable] / 1000).values - ICE - celsius[usable]).max() < 0.035


@pytest.mark.parametrize(
    ("letter", "celsius", "mv"),  # NIST Monograph 175
    [("B", 1000, 4.834), ("E", 100, 6.319), ("J", 100, 5.269), ("K", 100, 4.096), ("N", 100, 2.774),
     ("R", 1000, 10.506), ("S", 1000, 9.587), ("T", 100, 4.279)],
)  # fmt: skip
def test_a_published_point_of_each_type(letter, celsius, mv):
    found = sensor("thermocouple", type=letter, cold_junction="0 degC").convert(mv / 1000)
    assert found.values == pytest.approx(celsius + ICE, abs=0.06)


@given(st.sampled_from(its90.TYPES), st.floats(0, 0.999), st.floats(0, 60))
def test_tabulation_costs_under_a_tenth_of_a_millikelvin(letter, share, cold):
    couple = peer.get(letter)
    low, high = 251 if letter == "B" else max(couple.range[0] + 1, -200), couple.range[1]
    hot = low + share * (high - low)
    ours = sensor("thermocouple", type=letter, cold_junction="block")
    found = ours.convert(couple.emf(hot, cold) / 1000, {"block": cold + ICE})
    assert found.values == pytest.approx(hot + ICE, abs=1e-4)


def test_a_thermopile_uses_the_slope_at_its_own_temperature():
    pile = sensor("thermopile", type="T", junctions=3, cold_junction="T_in", differential=True)
    slopes = pile.to_raw(0.01, {"T_in": np.array([25, 50, 100]) + ICE}) / 0.01
    assert slopes == pytest.approx(3e-6 * np.array([40.68, 42.82, 46.78]), rel=5e-4)
    # Type T: 1.196 mV at 30 degC, and 1.612 mV at 40 degC
    assert pile.convert(-3 * 0.416e-3, {"T_in": ICE + 40}).values == pytest.approx(-10, abs=0.03)
    assert (pile.difference, pile.shown_unit) == (True, "K")


def test_failures_have_reasons():
    couple = sensor("thermocouple", type="T", cold_junction="block")
    found = couple.convert([0.0, 0.05, math.nan, 0.0], {"block": [300, 300, 300, math.nan]})
    assert list(found.words) == ["", "out-of-range", "no-signal", "needs-missing-channel"]
    assert np.isnan(found.values).tolist() == [False, True, True, True]
    assert sensor("thermocouple", type="B", cold_junction="0 degC").convert(0.0).flags == "out-of-range"
    assert sensor("thermocouple", type="T").convert(900.0).flags == "out-of-range"


def test_a_loose_couple_is_withheld_after_it_opens():
    convert = sensor("thermocouple", type="K", cold_junction="0 degC").converter()
    assert convert(0, missing("overload"), {}).reason == "overload"
    reasons = [convert(t, Reading(1e-3), {}).reason for t in range(FLICKER_SWEEPS + 1)]
    assert reasons == ["flickering"] * FLICKER_SWEEPS + [""]


def test_what_the_instrument_is_asked_for():
    assert sensor("thermocouple", type="t").input("101") == Input("101", "thermocouple", "T")
    assert sensor("thermocouple", type="T", cold_junction="x").input("1") == Input("1", "volts", span=0.1)
    assert sensor("pt100", wires=2).input("1") == Input("1", "ohms", wires=2)


@pytest.mark.parametrize(
    "keys",
    [
        {"cold_junction": "block"},
        {"cold_junction": "25 degC", "cold_junction_accuracy": {"standard": "0.5 K"}},
        {"cold_junction_accuracy": {"standard": "0.5 K"}},
    ],
)
def test_a_shared_cold_junction_is_one_source(keys):
    couple = sensor("thermocouple", type="T", **keys)
    couple = couple.bind(couple.raw_unit, "scanner")
    sensors = {"a": couple, "b": couple, "block": sensor("pt100", accuracy={"standard": "0.5 K"})}
    values = {"a": ICE + 50, "b": ICE + 100, "block": ICE + 25}
    (a,), (b,) = (channel_terms(sensors, name, values) for name in "ab")
    assert a.source == b.source
    assert (a.u, b.u) == pytest.approx((0.5 * 40.68 / 42.82, 0.5 * 40.68 / 46.78), rel=5e-3)


def test_a_difference_hardly_feels_its_cold_junction_but_does_the_voltmeter():
    pile = sensor(
        "thermopile", type="T", junctions=3, differential=True, cold_junction="25 degC",
        cold_junction_accuracy={"standard": "1 K"}, signal_accuracy={"standard": "1 uV"},
    )  # fmt: skip
    cold, signal = pile.own_terms("dT", 0.5)
    assert cold.u == pytest.approx(-0.001, abs=2e-4)
    assert signal.u == pytest.approx(1 / 122.2, rel=2e-3)


def test_the_table_of_iec_60751():
    celsius = np.array([-200, -100, -50, 0, 100, 200, 500, 850.0])
    ohms = np.array([18.52, 60.26, 80.31, 100.0, 138.51, 175.86, 280.98, 390.48])
    assert sensor("pt100").to_raw(celsius + ICE) == pytest.approx(ohms, abs=0.0051)
    assert sensor("pt100").convert(ohms).values == pytest.approx(celsius + ICE, abs=0.02)
    long_leads = sensor("pt100", r0="1 kohm", wires=2, lead_resistance="3 ohm")
    assert long_leads.convert(1388.055).values == pytest.approx(ICE + 100, abs=1e-4)


def test_a_broken_pt100():
    assert list(sensor("pt100").convert([0.2, 15, 1097, 1e9]).words) == [
        "short-circuit", "out-of-range", "open-circuit", "open-circuit"
    ]  # fmt: skip
