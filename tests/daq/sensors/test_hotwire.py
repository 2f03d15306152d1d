import math

import numpy as np
import pytest
from scipy import signal

from daq.errors import DaqError
from daq.sensors import make_sensor
from daq.sensors.hotwire import spectrum, statistics, traverse_flow


def turbulence(seed, n, memory):
    """Unit variance, and a correlation of memory**lag."""
    noise = np.random.default_rng(seed).normal(size=n + 300)
    return signal.lfilter([math.sqrt(1 - memory**2)], [1, -memory], noise)[300:]


def test_each_sample_is_converted_before_the_mean_is_taken():
    speeds = 5 + 2 * np.sin(2 * np.pi * 50 * np.arange(8000) / 1000)
    volts = np.sqrt(2 + speeds**0.45)
    wire = make_sensor({"sensor": "hot-wire", "A": 2, "B": 1})
    converted = wire.convert(volts).values
    found = statistics(converted, 1000)
    assert (found.mean, found.rms) == pytest.approx((5, math.sqrt(2)), rel=1e-4)
    assert wire.convert(volts.mean()).values < 4.9
    frequency, density = spectrum(converted, 1000)
    assert frequency[density.argmax()] == 50
    assert np.trapezoid(density, frequency) == pytest.approx(2, rel=1e-3)


def test_the_error_of_the_mean_allows_for_correlated_samples():
    found = [statistics(10 + turbulence(seed, 4000, 0.9), 100) for seed in range(200)]
    covered = np.mean([abs(f.mean - 10) < 1.96 * f.u_mean for f in found])
    assert 0.91 <= covered <= 0.99
    assert np.median([f.integral_time for f in found]) == pytest.approx(0.095, rel=0.1)


@pytest.mark.parametrize("intensity", [0.02, 0.1, 0.25])
@pytest.mark.parametrize("floor", [0.003, math.nan])
def test_drops_are_cut_out_of_a_hot_film_trace(intensity, floor):
    water = 0.1 * (1 + intensity * turbulence(1, 20_000, 0.95))
    trace = water.copy()
    for start in range(300, 19_800, 500):
        trace[start - 2 : start] *= 1.4
        trace[start : start + 50] = floor
    found = statistics(trace, 1000, two_phase=True)
    assert found.mean == pytest.approx(water.mean(), rel=0.01)
    assert found.rms == pytest.approx(water.std(), rel=0.05)
    assert found.fraction == pytest.approx(39 * 50 / 20_000, rel=0.05)
    assert found.passages == 39
    assert statistics(water, 1000, two_phase=True).fraction < 0.001


def test_doubtful_traces_are_flagged():
    assert statistics([1.0] * 50).flags == "stuck"
    assert statistics([math.nan] * 5, two_phase=True).flags == "too-few-samples"
    assert statistics([math.nan, *np.abs(turbulence(0, 500, 0))]).flags == "missing-samples may-reverse"
    assert statistics(np.linspace(1, 1.1, 500)).flags == "short-record"
    with pytest.raises(DaqError, match="missing"):
        spectrum([1.0, math.nan] * 200, 10)


def test_parabolic_profiles_integrate_to_their_closed_forms():
    x = np.linspace(0.002, 0.198, 50)[::-1]
    u = 1 - (x / 0.1 - 1) ** 2
    assert traverse_flow(x, u, 0.2, 0.1) == pytest.approx(2 / 3 * 0.02, rel=2e-3)
    assert traverse_flow(x, -u, 0.2, profile="separable") == pytest.approx(-4 / 9 * 0.04, rel=2e-3)
    assert traverse_flow(x, u, 0.2, profile="round") == pytest.approx(math.pi * 0.01 / 2, rel=2e-3)
    with pytest.raises(DaqError, match="in metres"):
        traverse_flow(1000 * x, u, 0.2)
