import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.drivers.base import Reading
from daq.errors import DaqError
from daq.sensors import channel_terms, conversion_order, make_sensor

LPM = 1e-3 / 60
LOOP = {"sensor": "4-20mA", "range": ["0 L/min", "8 L/min"]}
LINEAR = {"sensor": "linear", "signal_range": ["1 V", "5 V"], "range": ["-50 degC", "150 degC"]}
CURVE = {"sensor": "polynomial", "coefficients": [1, 2, 0.5], "signal_unit": "mV", "unit": "kPa"}
PULSE = {"sensor": "pulse", "k_factor": "1200 pulses/L"}
FILM = {"sensor": "hot-film", "A": 2, "B": 1, "n": 0.5}
WARMED = {"fluid_temperature": "T", "sensor_temperature": "70 degC", "calibration_temperature": "20 degC"}
QUADRATIC = {"sensor": "hot-wire", "coefficients": [0, -1, 1], "signal_range": ["1 V", "3 V"]}
OTHERS = {"I": 2.0, "V": 10.0, "T": 302.65}
BY_HAND = [
    (LOOP, 0.012, 4 * LPM),
    (LOOP | {"shunt": "250 ohm"}, 2.0, 2 * LPM),
    (LOOP | {"square_root": True}, 0.008, 4 * LPM),
    (LINEAR, 2.0, 273.15),
    (LINEAR | {"range": ["100 kPa", "0 kPa"]}, 2.0, 75e3),
    (CURVE, 0.002, 7e3),
    (PULSE, 20.0, LPM),
    (PULSE | {"k_factor": "0.5 g/pulse"}, 20.0, 0.01),
    ({"sensor": "power", "current": "I", "divider": 10, "lead_resistance": "0.25 ohm"}, 1.0, 19.0),
    ({"sensor": "power", "resistance": "48 ohm", "lead_resistance": "2 ohm"}, 100.0, 192.0),
    (FILM, 2.0, 4.0),
    (FILM | WARMED, 1.8, 4.0),  # the overheat has fallen to 0.81 of its value
    (QUADRATIC, 2.0, 2.0),
]


@pytest.mark.parametrize(("table", "raw", "value"), BY_HAND)
def test_values_worked_by_hand(table, raw, value):
    sensor = make_sensor(table)
    assert sensor.converter()(0, Reading(raw), OTHERS) == (pytest.approx(value), "", "")
    assert sensor.to_raw(value, OTHERS) == pytest.approx(raw)


@given(st.sampled_from(BY_HAND), st.lists(st.floats(-3, 3) | st.floats(), min_size=1, max_size=6))
def test_any_signal_gives_a_value_or_a_reason_alone_as_in_an_array(case, factors):
    sensor, raws = make_sensor(case[0]), [case[1] * factor for factor in factors]
    together = sensor.convert(raws, OTHERS)
    for raw, value, words in zip(raws, together.values, together.words, strict=True):
        alone = sensor.converter()(0, Reading(raw), OTHERS)
        assert math.isfinite(alone.value) != bool(alone.reason)
        assert (alone.value, alone.reason or alone.flags) == (pytest.approx(value, nan_ok=True), words)


def test_namur_levels():
    found = make_sensor(LOOP).convert(np.array([0, 3.6, 3.8, 3.9, 4, 20, 20.3, 20.5, 21]) / 1000)
    assert " ".join(word or "-" for word in found.words) == (
        "open-loop transmitter-fault saturated outside-range - - outside-range saturated transmitter-fault"
    )
    assert np.flatnonzero(np.isfinite(found.values)).tolist() == [3, 4, 5, 6]


def test_an_unpowered_live_zero_transducer_is_not_a_value():
    assert list(make_sensor(LINEAR).convert([0.0, 0.9, 3.0]).words) == ["out-of-range", "outside-range", ""]


def test_a_pulse_meter_flags_a_stall_and_its_range():
    meter = make_sensor(PULSE | {"range": ["0.5 L/min", "2 L/min"]})
    assert list(meter.convert([0, 20, 50]).words) == ["no-pulses outside-range", "", "outside-range"]


def test_a_counter_that_is_reset():
    meter = make_sensor(PULSE | {"signal": "count", "window": "2 s"})
    found = meter.convert([100, 120, 140, 0, 20, 40], t=range(6))
    assert list(found.words) == ["filling-window"] * 2 + [""] + ["total-jumped"] * 2 + [""]
    assert found.values[[2, 5]] == pytest.approx(LPM)


@pytest.mark.parametrize(("vessel", "sign"), [("filling", 1), ("draining", -1)])
@pytest.mark.parametrize("jump", [-0.04, 0.5])
def test_weighing_survives_noise_a_gap_and_a_changed_vessel(vessel, sign, jump):
    rng = np.random.default_rng(0)
    t = np.cumsum(rng.uniform(0.4, 0.6, 200))
    mass = sign * (1e-3 * t + jump * (t > 50)) + rng.normal(0, 2e-5, 200)
    mass[40:44] = math.nan
    found = make_sensor({"sensor": "weighing", "vessel": vessel}).bind("kg").convert(mass, t=t)
    good = np.isfinite(found.values)
    assert found.values[good] == pytest.approx(1e-3, rel=0.01)
    assert good.sum() > 150
    assert found.flags == "filling-window no-signal total-jumped"


def test_weighed_water_is_a_thousandth_more_than_the_balance_shows():
    scale = make_sensor({"sensor": "weighing", "density": "998.2 kg/m3", "window": 1})
    # ISO 8655-6: 1.0029 uL for each mg of water at 20 degC and 101.3 kPa
    assert scale.convert([0, 1e-3], t=[0, 1]).values[1] == pytest.approx(1.0029e-6, rel=1e-4)


def test_power_inherits_the_errors_of_its_voltage_and_current():
    sensors = {
        "P": make_sensor({"sensor": "power", "voltage": "V", "current": "I"}),
        "V": make_sensor({"signal": "volts", "accuracy": {"standard": "1 %"}}),
        "I": make_sensor({"accuracy": {"standard": "0.1 A"}}).bind("A"),
    }
    assert conversion_order(sensors)[-1] == "P"
    terms = channel_terms(sensors, "P", OTHERS | {"P": 20.0})
    assert {term.source: term.u for term in terms} == pytest.approx({"V": 0.2, "I": 1.0})


def test_what_a_hot_film_refuses_and_flags():
    found = make_sensor(FILM | WARMED).convert([0.0, 1.4, 2.0, 2.0], {"T": [293.15, 293.15, 320, 350]})
    assert list(found.words) == [
        "below-zero-flow",
        "zero-flow",
        "large-temperature-correction",
        "no-overheat",
    ]
    assert list(make_sensor(QUADRATIC).convert([0.0, 3.2]).words) == ["out-of-range", "outside-calibration"]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"sensor": "termopile"}, "Did you mean 'thermopile'"),
        ({"type": "T"}, "Add sensor = 'thermocouple'"),
        ({"sensor": "thermopile", "type": "T", "junction": 3}, "Did you mean 'junctions'"),
        ({"sensor": "thermopile", "type": "T", "junctions": 3, "cold_junction": "internal"}, "not a pile"),
        ({"sensor": "thermocouple", "type": "T", "cold_junction": 25}, "would be 25 K"),
        ({"sensor": "thermocouple", "type": "T", "unit": "mV"}, "unit does not fit"),
        ({"sensor": "pt100", "accuracy": "1 mV"}, "the accuracy '1 mV'"),
        ({"sensor": "pt100", "lead_resistance": 1}, "four wires"),
        ({"sensor": "pt100", "calibration": "absent.json"}, "no calibration file"),
        (PULSE | {"k_factor": 1200}, "not a K-factor"),
        (LINEAR | {"range": [0, "100 degC"]}, "unit at both ends"),
        (LINEAR | {"signal_range": [0, 5]}, "signal_range"),
        (LOOP | {"range": ["0 L/min", "3 kg"]}, "cannot convert"),
        ({"sensor": "4-20mA"}, "range is missing"),
        ({"sensor": "power"}, "either current"),
        (FILM | {"fluid_temperature": "T"}, "needs sensor_temperature"),
        ({"sensor": "hot-wire"}, "give its law"),
    ],
)
def test_mistakes_name_the_place_and_the_remedy(table, message):
    with pytest.raises(DaqError, match=f"(?s)^b.toml.*channels.x.*{message}"):
        make_sensor(table, "b.toml", at="channels.x")


@pytest.mark.parametrize(("other", "message"), [("Block", "'block'"), ("flow", "in K"), ("a", "one another")])
def test_a_cold_junction_must_be_another_temperature(other, message):
    sensors = {"block": make_sensor({"sensor": "pt100"}), "flow": make_sensor(PULSE)}
    sensors["a"] = make_sensor({"sensor": "thermocouple", "type": "T", "cold_junction": other})
    with pytest.raises(DaqError, match=message):
        conversion_order(sensors)


def test_a_balance_under_a_flow_is_expected_to_be_unstable():
    convert = make_sensor({"sensor": "weighing", "window": 1}).converter()
    readings = [convert(t, Reading(t * 1e-3, "", "unstable locked"), {}) for t in (0, 1)]
    assert readings[1] == (pytest.approx(1e-3), "", "locked")


def test_no_flow_is_worked_out_across_an_outage_in_which_the_vessel_was_emptied():
    t = np.concatenate([np.arange(20.0), np.arange(620.0, 640)])
    kilograms = 1e-3 * np.where(t < 320, t, t - 320)
    found = make_sensor({"sensor": "weighing"}).convert(kilograms, t=t)
    assert found.values[np.isfinite(found.values)] == pytest.approx([1e-3] * 20)
    assert found.words[20] == "filling-window"


def test_a_balance_that_is_read_less_often_than_its_window_still_gives_a_flow():
    t = np.array([0.0, 60, 120, 240, 300])
    assert make_sensor({"sensor": "weighing"}).convert(1e-3 * t, t=t).values[1:] == pytest.approx(1e-3)
