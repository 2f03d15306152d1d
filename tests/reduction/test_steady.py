import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from benchmarks.interval_coverage import noise, score_means, staircase
from reduction.errors import ReductionError
from reduction.steady import find_plateaus, slope, summarise

LEVELS, HOLD = [303.0, 308.0, 313.0, 306.0], 1800
T = np.arange(300.0)


@pytest.fixture
def random():
    return np.random.default_rng(0)


@pytest.mark.parametrize(("n", "lag", "white"), [(30, 0, 0), (300, 5, 0), (300, 30, 1)])
def test_intervals_hold_the_truth_without_being_needlessly_wide(n, lag, white):
    score = score_means(n, lag, white, trials=250)
    assert 0.92 <= score.mean <= 0.99
    assert 0.92 <= score.slope <= 0.995
    assert score.width < (1.3 if lag < 10 else 1.9)
    assert score.drifting + score.spikes <= 0.025


@pytest.mark.parametrize("lag", [0, 10])
def test_the_effective_sample_size_of_a_long_record(random, lag):
    rho = np.exp(-1 / lag) if lag else 0
    found = summarise(np.arange(20_000), noise(random, 20_000, lag))
    assert found.n_effective == approx(20_000 * (1 - rho) / (1 + rho), rel=0.3)


@given(st.floats(1e-9, 1e6), st.floats(-100, 100))
def test_the_unit_does_not_change_the_uncertainty(scale, shift):
    values = noise(np.random.default_rng(1), T.size, 4)
    assert summarise(T, scale * (values + shift)).u == approx(scale * summarise(T, values).u, rel=1e-4)


def test_spikes_and_missing_readings_are_counted_and_left_out(random):
    values = 300 + 0.02 * noise(random, T.size)
    values[[0, 50, 51, 52, 299]] += [5, 1, 2, 1, -40]
    values[100:110] = np.nan
    found = summarise(T, values)
    assert (found.spikes, found.missing, found.n, found.drifting) == (5, 10, 285, False)
    assert found.mean == approx(300, abs=0.004)


def test_a_constant_is_stuck_but_a_flickering_last_digit_is_sound():
    values = np.full(T.size, 293.15)
    assert (summarise(T, values).stuck, summarise(T, values).u) == (True, 0)
    values[[20, 200]] += 0.1
    found = summarise(T, values)
    assert (found.stuck, found.spikes, found.drifting) == (False, 0, False)
    assert summarise(T, np.where(T == 7, 358.15, 293.15)).spikes == 1


@pytest.mark.parametrize("level", [0.2 * T / 300, 0.3 * (T > 200), -2 * np.exp(-T / 15), 0.5 * (T > 280)])
@pytest.mark.parametrize("size", [0, 0.02])
def test_a_ramp_a_step_and_a_warm_up_are_drift_and_not_spikes(random, level, size):
    found = summarise(T, 300 + level + size * noise(random, T.size))
    assert (found.drifting, found.spikes) == (True, 0)


def test_a_change_that_does_not_matter_is_not_drift():
    tail = 300 - 0.02 * np.exp(-T / 60)
    assert not summarise(T, tail).drifting
    assert summarise(T, tail, tolerance=0.001).drifting
    assert summarise(T, 300 + T / 299).drift == approx(1)


def test_a_slope_is_that_of_least_squares(random):
    t = random.uniform(0, 600, 400)
    mass = 0.1 + 2e-4 * t + 1e-3 * noise(random, t.size)
    peer, (rate, u, _) = stats.linregress(t, mass), slope(t, mass)
    assert rate == approx(peer.slope, rel=1e-10)
    assert u == approx(peer.stderr, rel=0.15)
    assert slope([0, 1, 2], [1, 3, 5])[:2] == approx((2, 0))


@pytest.mark.parametrize(
    "ask",
    [
        lambda: summarise([0, 1], [1, np.nan]),
        lambda: summarise([0, 1, 2], [1, 2]),
        lambda: slope([1, 1, 1], [1, 2, 3]),
        lambda: find_plateaus({"a": (T, T)}, tolerances={"b": 1}),
        lambda: find_plateaus({"a": (T, T)}, min_duration=0),
    ],
)
def test_refusals(ask):
    with pytest.raises(ReductionError):
        ask()


@pytest.mark.parametrize("n", [2, 3, 4, 5, 6, 7])
def test_a_handful_of_readings_is_enough(random, n):
    values = noise(random, n)
    assert summarise(T[:n], values).u >= stats.sem(values) * (1 - 1e-12)


def check(plateaus, t, values, levels=LEVELS, hold=HOLD, within=0.03):
    assert [int(plateau.start // hold) for plateau in plateaus] == list(range(len(levels)))
    for plateau, level in zip(plateaus, levels, strict=True):
        inside = (t >= plateau.start) & (t <= plateau.end)
        found = summarise(t[inside], values[inside])
        assert plateau.end // hold == plateau.start // hold
        assert plateau.end - plateau.start > hold / 4
        assert found.mean == approx(level, abs=within)
        assert not found.drifting


@pytest.mark.parametrize(
    ("size", "lag", "digit", "interval"),
    [
        (0.02, 0, 0, 1),
        (0.2, 0, 0, 1),
        (0, 0, 0, 1),
        (0, 0, 0.1, 1),
        (0.03, 0, 0.1, 1),
        (0.05, 20, 0, 1),
        (0.02, 0, 0, 30),
    ],
)
def test_each_step_of_a_lagging_rig_gives_one_plateau(random, size, lag, digit, interval):
    t, values = staircase(LEVELS, HOLD, 120, interval)
    values = values + size * noise(random, t.size, lag)
    values = np.round(values / digit) * digit if digit else values
    check(find_plateaus({"T": (t, values)}), t, values)


def test_many_short_steps_are_all_found(random):
    levels = [300.0 + 3 * (n % 5) for n in range(25)]
    t, values = staircase(levels, 300, 20, 2)
    values = values + 0.01 * noise(random, t.size)
    check(find_plateaus({"T": (t, values)}), t, values, levels, 300)


def test_channels_at_other_rates_and_faulty_ones_do_not_hide_plateaus(random):
    t, values = staircase(LEVELS, HOLD, 120)
    values = values + 0.02 * noise(random, t.size)
    values[random.choice(t.size, 20)] += 30
    values[1500:1520] = np.nan
    fast, slow = np.arange(0, t[-1], 0.2), np.arange(7, t[-1], 60)
    log = {
        "T": (t, values),
        "flow": (fast, 1e-6 * (1 + fast // HOLD) + 1e-8 * noise(random, fast.size)),
        "room": (slow, 293 + 0.05 * slow / 3600 + 0.02 * noise(random, slow.size)),
        "dead": (t, np.full(t.size, np.nan)),
        "dying": (t, np.where(t < 3200, 5.0, np.nan)),
    }
    check(find_plateaus(log), t, values)


def test_a_step_in_any_channel_or_a_pause_in_the_log_ends_a_plateau(random):
    t = np.arange(3000.0)
    flat = 300 + 0.02 * noise(random, t.size)
    first, second = find_plateaus({"T": (t, flat), "flow": (t, 1.0 + (t >= 1000))})
    assert first.end < 1000 <= second.start
    first, second = find_plateaus({"T": (t + 5000 * (t >= 1000), flat)})
    assert (first.end, second.start) == approx((999, 6000), abs=100)


@pytest.mark.parametrize("shape", [lambda t: t / 1800, lambda t: -20 * np.exp(-t / 1500)])
def test_a_rig_that_never_settles_has_no_plateau(random, shape):
    t = np.arange(3600.0)
    assert find_plateaus({"T": (t, 300 + shape(t) + 0.03 * noise(random, t.size))}) == []


def test_a_tolerance_admits_a_slow_drift(random):
    t = np.arange(3600.0)
    (plateau,) = find_plateaus({"T": (t, 300 + t / 3600)}, tolerances={"T": 5})
    assert plateau == (0, 3599)


def test_a_signal_that_settles_at_zero():
    t = np.arange(3600.0)
    (plateau,) = find_plateaus({"q": (t, 50 * np.exp(-t / 100))})
    assert 600 < plateau.start < 1500


def test_three_days_of_steps_and_three_days_of_one_setting(random):
    levels = list(300 + 2.0 * np.cumsum(random.choice([-1, 1], 72)))
    t, values = staircase(levels, 3600, 200, 10)
    values = values + 0.03 * noise(random, t.size, 3)
    check(find_plateaus({"T": (t, values)}), t, values, levels, 3600)
    daily = 300 + 0.3 * np.sin(2 * np.pi * t / 86400) + 0.02 * noise(random, t.size)
    (plateau,) = find_plateaus({"T": (t, daily)})
    assert plateau.end - plateau.start > 3 * 3600
