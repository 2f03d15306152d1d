import math

import GTC
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from reduction.errors import ReductionError
from reduction.heat import log_mean
from reduction.uncertainty import Measured, Term, correlated, covariance, monte_carlo, propagate


def measured(value, u, source="x", **more):
    return Measured(value, [Term(source, u, **more)])


def test_gum_example_h2():
    readings = np.array([
        [5.007, 4.994, 5.005, 4.990, 4.999],
        [19.663e-3, 19.639e-3, 19.640e-3, 19.685e-3, 19.678e-3],
        [1.0456, 1.0438, 1.0468, 1.0428, 1.0433],
    ])  # fmt: skip
    means = dict(zip(("V", "I", "phi"), readings.mean(axis=1), strict=True))

    def impedance(v):
        Z = v["V"] / v["I"]
        return {"R": Z * math.cos(v["phi"]), "X": Z * math.sin(v["phi"]), "Z": Z}

    R, X, Z = propagate(impedance, correlated(means, np.cov(readings) / 5, "readings", 4)).values()
    assert str(R) == "127.732 ± 0.071"
    assert [X.value, X.u, Z.value, Z.u] == approx([219.847, 0.295, 254.260, 0.236], abs=6e-4)
    r = covariance([R, X, Z]) / np.outer([R.u, X.u, Z.u], [R.u, X.u, Z.u])
    assert [r[0, 1], r[0, 2], r[1, 2]] == approx([-0.588, -0.485, 0.993], abs=6e-4)
    assert R.dof == approx(4)
    assert [(line.source, line.share) for line in R.budget()] == [("readings", approx(1))]


def test_gum_example_g41_degrees_of_freedom():
    cases = {"a": (0.0025, 9), "b": (0.0057, 4), "c": (0.0082, 14)}
    inputs = {name: measured(2.0, 2 * u, name, dof=dof) for name, (u, dof) in cases.items()}
    y = propagate(lambda v: {"y": v["a"] * v["b"] * v["c"]}, inputs)["y"]
    assert y.u / y.value == approx(0.0103, abs=5e-5)
    assert y.dof == approx(19.0, abs=0.05)
    assert y.U95 / y.u == approx(2.09, abs=0.005)
    assert [line.source for line in y.budget()] == ["c", "b", "a"]


@given(
    st.lists(st.tuples(st.floats(0.5, 5), st.floats(1e-4, 0.05), st.integers(2, 50)), min_size=4, max_size=4)
)
def test_agrees_with_gtc(cases):
    def formula(a, b, c, shared, library):
        return (a + shared) ** 2.5 * library.exp(b) / library.sqrt(c + a + shared)

    theirs = formula(*(GTC.ureal(*case) for case in cases), GTC)
    inputs = {str(n): measured(x, u, str(n), dof=dof) for n, (x, u, dof) in enumerate(cases)}
    ours = propagate(lambda v: {"y": formula(*v.values(), math)}, inputs)["y"]
    assert (ours.value, ours.u, ours.dof) == approx((theirs.x, theirs.u, theirs.df), rel=1e-5)


def test_a_shared_error_cancels_in_a_difference_and_never_averages_away():
    inputs = {
        name: Measured(300 + n, [Term("junction", 0.5), Term(name, 0.1)]) for n, name in enumerate("ab")
    }
    found = propagate(lambda v: {"rise": v["b"] - v["a"], "mean": (v["a"] + v["b"]) / 2}, inputs)
    assert found["rise"].u == approx(0.1 * math.sqrt(2))
    assert {line.source for line in found["rise"].budget()} == {"a", "b"}
    assert found["mean"].u == approx(math.sqrt(0.25 + 0.005))
    again = propagate(lambda v: {"zero": v["mean"] - v["rise"] / 2 - v["a"]}, found | inputs)
    assert again["zero"].u == approx(0, abs=1e-9)


def test_other_inputs_pass_through_and_only_finite_floats_come_back():
    def formula(v):
        return {
            "y": np.array(v["x"] * len(v["word"])),
            "word": "a",
            "n": 3,
            "row": np.ones(2),
            "bad": math.nan,
        }

    assert propagate(formula, {"x": measured(2, 0.1), "word": "abc"}).keys() == {"y"}


def test_an_exact_input_still_marks_its_results_as_stated():
    found = propagate(lambda v: {"y": 2 * v["x"], "z": 1.0}, {"x": measured(1, 0)})
    assert (found["y"].terms, found["z"].terms) == ((Term("x", 0),), ())


@pytest.mark.parametrize(
    "formula",
    [
        lambda v: {"y": 3 * v["x"]} if v["x"] >= 1 else {},
        lambda v: {"y": 3 * v["x"] + 0 * math.sqrt(v["x"] - 1)},
        lambda v: {"y": 3 * v["x"] + (v["x"] > 1)},
    ],
)
def test_the_slope_comes_from_the_good_side_of_an_edge_or_a_jump(formula):
    assert propagate(formula, {"x": measured(1, 0.1)})["y"].u == approx(0.3)


def test_a_result_that_exists_only_at_the_point_is_not_called_certain():
    y = propagate(lambda v: {"y": 1.0} if v["x"] == 1 else {}, {"x": measured(1, 0.1)})["y"]
    assert math.isinf(y.U95)


def test_correlated_keeps_quantities_of_very_different_size():
    matrix = np.array([[1e-14, -0.9e-3, 0], [-0.9e-3, 1e8, 0], [0, 0, 0]])
    found = correlated({"d": 1e-3, "N": 1e6, "exact": 1}, matrix, "video")
    np.testing.assert_allclose(covariance(list(found.values())), matrix, rtol=1e-9)


@pytest.mark.parametrize("matrix", [[[1, 2], [2, 1]], [[1, 0.5], [0, 1]], [[1]], [[math.nan, 0], [0, 1]]])
def test_an_impossible_covariance_is_refused(matrix):
    with pytest.raises(ReductionError, match="video: the covariance must"):
        correlated({"a": 1, "b": 2}, matrix, "video")


def test_jcgm_101_sum_of_four_rectangles():
    inputs = {name: measured(0, 1, name, shape="rectangular") for name in "abcd"}
    y = monte_carlo(lambda v: {"y": sum(v.values())}, inputs, draws=400_000)["y"]
    exact = 2 * math.sqrt(3) * (2 - 0.6**0.25)  # 3.88, where a normal distribution gives 3.92
    assert (y.low, y.high) == approx((-exact, exact), abs=0.02)


def test_draws_of_one_estimated_source_follow_students_t():
    inputs = correlated({"a": 0, "b": 0}, [[1, 0.5], [0.5, 1]], "fit", 4)
    y = monte_carlo(lambda v: {"y": v["a"] + v["b"]}, inputs, draws=200_000)["y"]
    assert y.high == approx(stats.t.ppf(0.975, 4) * math.sqrt(3), rel=0.015)


@pytest.mark.parametrize("more", [{}, {"shape": "rectangular"}, {"dof": 3}])
@pytest.mark.parametrize(("u", "linear"), [(0.01, True), (0.4, False)])
def test_only_curvature_fails_the_linear_answer(u, linear, more):
    formula, inputs = lambda v: {"y": np.exp(v["x"])}, {"x": measured(0, u, **more)}
    assert monte_carlo(formula, inputs, draws=500)["y"].agrees_with(propagate(formula, inputs)["y"]) is linear


def test_a_square_at_zero_has_no_linear_uncertainty_and_is_caught():
    formula, inputs = lambda v: {"y": v["x"] ** 2}, {"x": measured(0, 1)}
    y = monte_carlo(formula, inputs, draws=50_000)["y"]
    assert y.high == approx(stats.chi2.ppf(0.975, 1), rel=0.03)
    assert not y.agrees_with(propagate(formula, inputs)["y"])


@pytest.mark.parametrize("b", [0.02, -0.02])
def test_a_pinch_has_a_lower_bound(b):
    formula, inputs = lambda v: {"K": 1 / log_mean(15, v["b"])}, {"b": measured(b, 0.08)}
    K = monte_carlo(formula, inputs, draws=50_000, also=["K"])["K"]
    assert K.undefined == approx(stats.norm.cdf(-b / 0.08), abs=0.01)
    assert K.lower_bound == approx(1 / log_mean(15, b + 1.645 * 0.08), rel=0.005)


@pytest.mark.parametrize("mean", [lambda a, b: math.fsum([a, b]) / 2, lambda a, b: np.mean([a, b])])
def test_a_formula_unfit_for_arrays_gives_the_same_interval(mean):
    inputs = {"a": measured(300, 0.01, "a"), "b": measured(310, 0.01, "b")}
    fast = monte_carlo(lambda v: {"y": (v["a"] + v["b"]) / 2}, inputs, draws=300)["y"]
    slow = monte_carlo(lambda v: {"y": mean(v["a"], v["b"])}, dict(reversed(inputs.items())), draws=300)["y"]
    assert (slow.low, slow.high) == approx((fast.low, fast.high), rel=1e-12)


def test_the_seed_alone_decides_the_draws():
    first, same, other = (monte_carlo(dict, {"x": measured(0, 1)}, seed=seed)["x"] for seed in (1, 1, 2))
    assert first == same
    assert first.low != other.low


@pytest.mark.parametrize(
    ("value", "u", "text"),
    [(1161.58, 42.14, "1162 ± 42"), (61234, 420, "61230 ± 420"), (1, 0.0996, "1.00 ± 0.10")],
)
def test_a_value_is_written_to_two_digits_of_its_uncertainty(value, u, text):
    assert str(measured(value, u)) == text
