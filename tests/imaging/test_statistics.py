"""The statistics, against closed forms and against the populations that the swarms are drawn from."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from imaging.options import VideoOptions
from imaging.results import VideoResult
from imaging.statistics.jackknife import Groups
from tests.imaging.swarms import Paths, falling, statistics, train

TIME = np.arange(30.0)[:, None]


def values(summary):
    return {name: entry["value"] for name, entry in summary["statistics"].items()}


def still(d):
    """One picture of drops of these sizes, none of them near its edge."""
    x, y = 500 + 9000 * np.random.default_rng(0).random((2, 1, len(d)))
    return statistics(Paths(x, y, d, (10_000, 10_000)).analyse(size_noise=0))


def population(count, speed, height):
    d = np.geomspace(10, 60, 4001)
    v = speed(d)
    return {
        "d10": d.mean(),
        "d32": (d**3).sum() / (d**2).sum(),
        "dn50": np.sqrt(10 * 60),
        "dv50": np.cbrt((10**3 + 60**3) / 2),
        "flux_d10": (v * d).sum() / v.sum(),
        "flux_d32": (v * d**3).sum() / (v * d**2).sum(),
        "speed": v.mean(),
        "count_per_frame": count,
        "passage_frequency": count * v.mean() / height,
        "volume_flow": count * np.pi / 6 * (v * d**3).mean() / height,
    }


def test_two_drops_worked_by_hand():
    paths = Paths([60, 140], 100 + TIME * [4, 12], [10, 20], (200, 500))
    found = values(statistics(paths.analyse(noise=0, size_noise=0), scale=1e-4, interval=1e-3, depth=0.01))
    volume = 0.02 * 0.05 * 0.01
    expected = {
        "d10": 1.5e-3,
        "d20": np.sqrt(5 / 2) * 1e-3,
        "d30": np.cbrt(9 / 2) * 1e-3,
        "d32": 9 / 5 * 1e-3,
        "flux_d10": (1 + 3 * 2) / 4 * 1e-3,
        "flux_d32": (1 + 3 * 8) / (1 + 3 * 4) * 1e-3,
        "vy": 0.8,
        "count_per_frame": 2,
        "area_fraction": np.pi / 4 * 5e-6 / (0.02 * 0.05),
        "number_density": 2 / volume,
        "area_per_volume": np.pi * 5e-6 / volume,
        "void_fraction": np.pi / 6 * 9e-9 / volume,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-9)


def test_what_needs_a_depth_or_motion_is_left_empty_without_it():
    summary = still(np.linspace(10, 30, 50))
    for name in ("void_fraction", "number_density", "speed", "flux_d32", "passage_frequency"):
        assert values(summary)[name] is None
    assert summary["statistics"]["d32"]["unit"] == "px"


def test_a_log_normal_sample_gives_back_its_parameters_and_percentiles():
    law = stats.lognorm(0.3, scale=20)
    found = values(still(law.ppf((np.arange(4000) + 0.5) / 4000)))
    assert (found["lognormal_median"], found["lognormal_sigma"]) == pytest.approx((20, 0.3), rel=2e-3)
    assert [found[f"dn{p}"] for p in (10, 50, 90)] == pytest.approx(law.ppf([0.1, 0.5, 0.9]), rel=2e-3)
    assert found["dv50"] == pytest.approx(20 * np.exp(3 * 0.3**2), rel=5e-3)  # Hatch and Choate
    assert found["d32"] == pytest.approx(20 * np.exp(2.5 * 0.3**2), rel=5e-3)


def test_a_rosin_rammler_sample_gives_back_its_parameters():
    # If the volume goes by a Weibull law of spread n, then (d/size)^n goes by number as a gamma law.
    d = 40 * stats.gamma(1 - 3 / 5).ppf((np.arange(4000) + 0.5) / 4000) ** (1 / 5)
    summary = still(d)
    found = values(summary)
    assert (found["rosin_rammler_size"], found["rosin_rammler_spread"]) == pytest.approx((40, 5), rel=0.01)
    assert summary["histogram"]["volume"] == pytest.approx(summary["histogram"]["rosin_rammler"], abs=0.005)


@given(st.lists(st.floats(3, 200), min_size=1, max_size=30))
def test_the_mean_diameters_keep_their_order_and_the_histogram_is_whole(d):
    summary = still(np.array(d))
    means = [min(d), *(values(summary)[name] for name in ("d10", "d20", "d30", "d32")), max(d)]
    assert (np.diff(means) > -1e-6).all()
    assert sum(summary["histogram"]["number"]) == pytest.approx(1)


def test_the_loss_of_large_drops_at_the_edges_is_made_up():
    def speed(d):
        return 40 * np.sqrt(d / 25)

    analysis = falling(2500, 8, speed, size=(200, 240)).analyse()
    found, expected = values(statistics(analysis)), population(8, speed, 240)
    assert len(analysis.objects) / 2500 < 0.82 * 8
    assert analysis.swarm.d.mean() < 0.94 * expected["d10"]
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=0.035)
    assert found["d32"] == pytest.approx(expected["d32"], rel=0.012)
    assert found["speed_exponent"] == pytest.approx(0.5, abs=0.005)


def test_nothing_is_made_up_at_sides_that_the_swarm_does_not_reach():
    paths = falling(300, 10, lambda d: 30 + 0 * d, size=(400, 400), lanes=(0.3, 0.7))
    present = ((paths.y > -0.5) & (paths.y < 399.5)).sum() / 300
    assert values(statistics(paths.analyse()))["count_per_frame"] == pytest.approx(present, rel=0.01)


def test_a_regular_train_has_its_frequency_and_a_narrow_interval():
    entry = statistics(train(300, 21, spacing=90, scatter=0.02).analyse(), interval=1e-3)["statistics"]
    assert entry["passage_frequency"]["value"] == pytest.approx(21 / 90 * 1000, rel=0.005)
    assert entry["passage_frequency"]["u"] < 0.01 * 21 / 90 * 1000


def test_drops_born_in_mid_view_pass_at_their_true_frequency():
    paths = train(300, 21, spacing=90, scatter=0.02)
    paths.d[paths.y < 500] = np.nan
    assert values(statistics(paths.analyse()))["passage_frequency"] == pytest.approx(21 / 90, rel=0.015)


def test_seeing_the_same_drops_in_more_frames_does_not_narrow_the_interval():
    rng = np.random.default_rng(1)
    d, (x, y) = rng.uniform(10, 30, 200), rng.uniform(100, 1900, (2, 200))
    u = [
        statistics(Paths(x, y + TIME[:frames], d, (2000, 2000)).analyse())["statistics"]["d10"]["u"]
        for frames in (2, 30)
    ]
    assert u == pytest.approx([d.std(ddof=1) / np.sqrt(200)] * 2, rel=0.35)


@pytest.mark.parametrize(("frames", "count", "step"), [(8, 60, 3), (40, 12, 60)], ids=["short", "renewed"])
def test_the_intervals_hold_the_truth_about_95_times_in_100(frames, count, step):
    def speed(d):
        return step * np.sqrt(d / 25)

    truth, held = population(count, speed, 400), []
    for seed in range(60):
        found = statistics(falling(frames, count, speed, size=(400, 400), seed=seed).analyse(seed=seed))
        entries = [(found["statistics"][name], true) for name, true in truth.items()]
        held.append([np.nan if e["u"] is None else e["low"] < true < e["high"] for e, true in entries])
    # Of 60 trials at 95 %, fewer than 51 hold about once in a thousand.
    assert np.nanmean(held, axis=0).min() >= 0.85
    assert 0.92 < np.nanmean(held) < 0.99


def test_too_few_drops_set_no_bound_on_an_outer_percentile():
    entries = still(np.linspace(10, 30, 20))["statistics"]
    assert entries["dn90"]["value"] == pytest.approx(
        np.quantile(np.linspace(10, 30, 20), 0.9, method="hazen"), rel=1e-3
    )
    assert entries["dn90"]["high"] is None
    assert entries["dn50"]["low"] < 20 < entries["dn50"]["high"]


def test_one_object_has_no_interval():
    entry = statistics(Paths(100, 100 + TIME, 30, (200, 300)).analyse())["statistics"]["d10"]
    assert (entry["value"], entry["u"]) == (pytest.approx(30, rel=0.003), None)


def test_the_profiles_follow_a_drop_that_shrinks_and_speeds_up():
    paths = train(200, 10, spacing=90, scatter=0.02)
    paths.y += np.maximum(paths.y, 0) ** 2 / 4000
    paths.d = 40 - np.clip(paths.y, -100, 1100) / 100
    profile = statistics(paths.analyse(VideoOptions(direction="down")))["profiles"]["y"]
    y = np.array(profile["position"])
    assert profile["d10"] == pytest.approx(40 - y / 100, rel=0.003)
    assert profile["speed"] == pytest.approx(10 * np.sqrt(1 + y / 1000), rel=0.005)


def test_the_covariance_has_the_stated_uncertainties_on_its_diagonal():
    summary = still(np.random.default_rng(0).uniform(10, 30, 300))
    covariance = VideoResult(summary, None).covariance(["d10", "d20", "speed"])
    u = [summary["statistics"][name]["u"] for name in ("d10", "d20")]
    assert np.sqrt(np.diag(covariance)[:2]) == pytest.approx(u, rel=1e-6)
    assert covariance[0, 1] > 0.95 * u[0] * u[1]
    assert np.isnan(covariance[2]).all()


def test_the_coverage_factors_are_students():
    factors = [Groups("time", np.zeros(0), np.zeros(0), dof).coverage_factor for dof in range(1, 20)]
    assert factors == pytest.approx(stats.t.ppf(0.975, np.arange(1, 20)), abs=6e-4)
