"""The foam model against its closed forms, the fit of its film, and catches on a balance."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_bvp
from scipy.interpolate import CubicSpline

from reduction import Measured, ReductionError, Term, liquid
from reduction.foam.catches import find_catches
from reduction.foam.film_fit import fit_film
from reduction.foam.medium import Foam, foam_conductivity
from reduction.foam.plate import Plate
from reduction.heat import CHURCHILL_BERNSTEIN, MCADAMS_LIQUID
from rigs.foam_cylinder.formulas import references

LENGTH, T_F = np.pi * 0.00625 / 2, 293.15
ROUNDED = 2e-3  # for another program's values, to three figures, on a grid that is good to 0.1 %


def plate(Tw=333.15, U=0.05, E=24.0, vapour=True, **options):
    return Plate(Foam(E, vapour_diffusion=vapour), Tw, T_F, U, LENGTH, **options)


def test_the_limits_of_eq_3():
    assert foam_conductivity(0.6, 0.03, 0.0) == pytest.approx(0.6)
    assert foam_conductivity(0.6, 0.03, 1.0) == pytest.approx(0.03)
    assert foam_conductivity(0.6, 0.6, 0.9) == pytest.approx(0.6)
    assert foam_conductivity(1, 1e12, 1 - 1 / np.array([12, 48])) == pytest.approx([35, 143], rel=2e-3)


def test_eq_4_passes_the_liquid_near_62_degrees_and_diverges_at_boiling():
    k = Foam(24).conductivities(np.array([334.15, 336.15, 373.0]))
    assert list(k["gas"] > k["liquid"]) == [False, True, True]
    assert k["gas"][-1] == pytest.approx(425, rel=0.01)


def test_a_given_diffusivity_scales_the_latent_term():
    own, doubled = (Foam(24, D_v=D_v).conductivities(340.0) for D_v in (None, 2 * 2.505e-5))
    assert doubled["gas"] - doubled["dry"] == pytest.approx(2 * (own["gas"] - own["dry"]), rel=1e-3)


def test_constant_properties_and_no_film_give_the_penetration_law():
    model = plate(vapour=False, constant_k=True)
    exact = 2 * np.sqrt(0.042433 * 175190 * 0.05 / (np.pi * LENGTH))
    assert model.solve(0).alpha == pytest.approx(exact, rel=3e-4)


def test_with_no_film_it_meets_the_similarity_solution():
    """With eta = y sqrt(rho c U / x), (k theta')' = -eta theta' / 2."""
    model, theta = plate(353.15), np.linspace(0, 1, 60)
    k = CubicSpline(theta, model.foam.conductivities(T_F + 60 * theta)["foam"])
    eta = np.linspace(0, 6, 200)
    similar = solve_bvp(
        lambda eta, y: np.array([np.ones_like(eta), -eta / 2]) * y[1] / k(y[0].clip(0, 1)),
        lambda wall, far: [wall[0] - 1, far[0]],
        eta,
        [np.exp(-eta), -0.4 * np.exp(-eta)],
        tol=1e-5,
    )
    assert similar.success
    exact = -2 * similar.y[1, 0] * np.sqrt(175190 * 0.05 / LENGTH)
    assert model.solve(0).alpha == pytest.approx(exact, rel=3e-4)
    assert plate(353.15, U=0.2).solve(0).alpha == pytest.approx(2 * exact, rel=3e-4)


def test_a_thick_film_gives_leveques_law():
    water, film = liquid("Water", T_F), 2e-3
    exact = 1.5 * water.k / math.gamma(4 / 3) * (0.14 / film / (9 * water.alpha * LENGTH)) ** (1 / 3)
    assert plate(U=0.14, constant_k=True).solve(film).alpha == pytest.approx(exact, rel=3e-3)


@pytest.mark.parametrize(
    ("model", "film"), [(plate(), 1e-5), (plate(372.15, 0.14, 12), 1e-5), (plate(373.1, 0.016, 48), 2e-4)]
)
def test_the_grid_converges(model, film):
    coarse, standard, fine, finest = (model.solve(film, refine).alpha for refine in (0.5, 1, 2, 4))
    # The errors along and across the stream have opposite signs, and can cancel on the coarse grid.
    assert abs(fine - finest) < max(abs(coarse - finest) / 4, 1e-5 * finest)
    assert standard == pytest.approx(finest, rel=5e-4)
    assert coarse == pytest.approx(finest, rel=2e-3)


@pytest.mark.parametrize(("film", "alpha"), [(0, 611), (1e-9, 611), (10e-6, 708), (30e-6, 900), (1e-4, 1523)])
def test_the_effect_of_the_film(film, alpha):
    assert plate().solve(film).alpha == pytest.approx(alpha, rel=ROUNDED)


def test_only_vapour_makes_alpha_rise_with_the_wall():
    walls = 273.15 + np.array([40, 60, 80, 90, 99])
    assert [plate(Tw).solve(1e-5).alpha for Tw in walls] == pytest.approx(
        [552, 708, 969, 1194, 1615], rel=ROUNDED
    )
    assert [plate(Tw, vapour=False).solve(1e-5).alpha for Tw in walls[::4]] == pytest.approx(
        [329, 338], rel=ROUNDED
    )


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.floats(298, 373), st.floats(0.016, 0.14), st.floats(12, 48), st.floats(0, 1e-5))
def test_heat_is_conserved_and_foam_lies_between_air_and_water(Tw, U, E, film):
    found, lines = plate(Tw, U, E).solve(film), references(U, 0.00625, Tw, T_F, 101325.0)
    assert found.alpha_wall == pytest.approx(found.alpha, rel=1e-6)
    assert lines["alpha_air_McAdams"] < found.alpha < lines["alpha_water_McAdams"]
    assert plate(Tw, 1.2 * U, E).solve(film).alpha > found.alpha


@pytest.mark.parametrize("Tw", [T_F, 373.125, math.nan])
def test_a_wall_outside_the_model_is_refused(Tw):
    with pytest.raises(ReductionError, match="boiling point"):
        plate(Tw).solve(0)


def test_the_water_line_holds_beyond_its_range():
    Re = np.geomspace(300, 2500, 5)
    for Pr in (2.9, 7):
        assert MCADAMS_LIQUID(Re=Re, Pr=Pr) == pytest.approx(CHURCHILL_BERNSTEIN(Re=Re, Pr=Pr), rel=0.06)


def exponential(U):
    """A model whose fit has a closed form: ln alpha = ln U + film / 100 µm."""
    return SimpleNamespace(solve=lambda film, _: SimpleNamespace(alpha=U * np.exp(film / 1e-4)))


def fitted(logs, terms=lambda n: (), U=1.0):
    alphas = [Measured(a, [term.scaled(a) for term in terms(n)]) for n, a in enumerate(np.exp(logs))]
    return fit_film(exponential, [{"U": U}] * len(alphas), alphas)


def test_with_no_stated_errors_the_interval_is_students():
    fit = fitted([0.48, 0.50, 0.52, 0.50])
    half = 3.182 * np.std([48, 50, 52, 50], ddof=1) / 2
    assert np.array([fit.low, fit.thickness.value, fit.high]) * 1e6 == pytest.approx(
        [50 - half, 50, 50 + half], abs=0.02
    )


def test_own_errors_average_away_and_shared_ones_do_not():
    assert fitted([0.5] * 4, lambda n: [Term(f"own {n}", 0.02)]).thickness.u == pytest.approx(1e-6)
    assert fitted([0.5] * 4, lambda n: [Term("area", 0.02)]).thickness.u == pytest.approx(2e-6)
    assert fitted([0.5] * 4, U=Measured(1, [Term("vessel", 0.02)])).thickness.u == pytest.approx(
        2e-6, rel=2e-3
    )


def test_a_fit_at_either_end_says_so():
    fit = fitted([-0.01, 0.0, -0.02])
    assert fit.low == fit.thickness.value == 0 < fit.high
    assert fitted([2.8, 2.9, 3.0]).high == math.inf
    with pytest.raises(ReductionError, match="No film up to 300"):
        fitted([4, 4, 4])


def record(*corners, noise=0.0):
    t = np.arange(0, corners[-1][0], 0.5)
    return t, np.interp(t, *zip(*corners, strict=True)) + np.random.default_rng(0).normal(0, noise, t.size)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.floats(0.02, 2), st.floats(4, 200), st.floats(4, 20))
def test_a_catch_is_found_whatever_its_size(m, duration, start):
    log = record((0, 0), (start, 0), (start + duration, m), (start + duration + 5, m), noise=2e-4 * m)
    assert find_catches(*log) == [pytest.approx((m, duration), rel=2e-3)]


def test_lifting_and_replacing_the_vessel_between_catches():
    first = ((0, 0), (5, 0), (25, 0.2), (30, 0.2), (31, -0.5), (40, -0.5), (41, 0.004))
    t, mass = record(*first, (50, 0.004), (71, 0.204), (80, 0.204))
    mass[30] = np.nan
    assert np.array(find_catches(t, mass)) == pytest.approx(np.array([[0.2, 20], [0.2, 21]]))


@pytest.mark.parametrize(
    "corners",
    [
        pytest.param([(0, 0), (60, 0)], id="empty"),
        pytest.param([(0, 0), (5, 0), (25, 0.2)], id="cut off"),
        pytest.param([(0, 0), (5, 0), (6, 0.2), (20, 0.2)], id="set on the pan"),
        pytest.param([(0, 0), (5, 0), (15, 0.1), (20, 0.1), (30, 0.2), (40, 0.2)], id="paused"),
        pytest.param([(0, 0), (5, 0), (10, 0.15), (30, 0.2), (40, 0.2)], id="uneven"),
    ],
)
def test_what_is_no_whole_catch_is_left_out(corners):
    assert find_catches(*record(*corners)) == []
