"""Expected values are closed forms, balances, and the differential equations integrated by SciPy."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

from reduction.errors import ReductionError
from reduction.flashing.jet import Column, Spray, along, break_up
from reduction.flashing.nozzle import jet_speed, smooth_friction
from reduction.flashing.profile import fit_profile
from reduction.flashing.supply import Supply
from reduction.properties import saturation
from reduction.uncertainty import Measured, Term


def jet(Tin=333.15, pinf=1e4, d=1e-3, N=1e6, C=10.0, k=4.0, xi=1.0, kinetic=False):
    supply = Supply.of("Water", Tin, pinf)
    column = Column(supply, d, 6.5, N)
    return column, break_up(column, C, k, xi, None if kinetic else supply.air_diffusivity)


def test_friction_meets_poiseuille_and_prandtl():
    assert smooth_friction(500.0) == pytest.approx(64 / 500)
    assert smooth_friction(1e5) == pytest.approx(0.01799, rel=0.01)


def test_the_jets_speed_uses_up_the_pressure_through_the_transition():
    dp = np.geomspace(1, 1e6, 400)
    U = jet_speed(dp, 5e-4, 0.1, 990.0, 6e-4)
    loss = (1.5 + smooth_friction(990 * U * 5e-4 / 6e-4) * 200) * 990 * U**2 / 2
    assert loss == pytest.approx(dp, rel=1e-9)


def test_a_bubble_grows_by_inertia_and_then_by_conduction():
    supply = Supply.of("Water", 333.15, 1e4)
    assert supply.radius(1e-14) == pytest.approx(supply.A * 1e-14, rel=1e-5)
    assert supply.radius(1e9) == pytest.approx(supply.B * 1e9**0.5, rel=1e-5)
    for s in (0.01, 1.0, 100.0):
        t = s * (supply.B / supply.A) ** 2
        assert supply.radius(t) * supply.A / supply.B**2 == pytest.approx(
            2 / 3 * ((s + 1) ** 1.5 - s**1.5 - 1)
        )
        assert supply.age(supply.radius(t)) == pytest.approx(t)


@pytest.mark.parametrize(("Tin", "pinf"), [(353.15, 612.0), (319.0, 1e4), (450.0, 101325.0), (450.0, 5e5)])
def test_the_fitted_vapour_pressure_is_the_true_one(Tin, pinf):
    supply = Supply.of("Water", Tin, pinf)
    T = np.linspace(supply.T_sat, Tin, 9)
    assert pinf * np.exp(supply.log_pressure(T)) == pytest.approx(saturation("Water", T=T).p, rel=1e-6)


def test_the_columns_closed_forms_solve_the_corrected_equations():
    column, _ = jet()
    s, lightness = column.supply, 1 - column.supply.rho_v / column.supply.rho_L

    def slopes(z, state):
        r, d_s, _ = state
        n, growth = column.N * (column.d / d_s) ** 2, s.growth_rate(z / column.U) / column.U
        # Eq. 2, in which d(r³ n) = 3 r² n dr - 2 r³ n dd_s / d_s by eq. 1.
        own = 4 / 3 * math.pi * r**3 * n * lightness - 1 - 2 * math.pi / 3 * lightness * 2 * r**3 * n
        widening = -2 * math.pi / 3 * d_s * lightness * 3 * r**2 * n * growth / own
        x, dx = (s.rho_v / s.rho_L * math.pi * column.N * v for v in (4 / 3 * r**3, 4 * r**2 * growth))
        return growth, widening, -s.h_fg * dx / ((1 - x) * s.cp_L)

    r, d_s, T = solve_ivp(slopes, (0, 0.2), [0, column.d, s.Tin], rtol=1e-10, atol=1e-13).y[:, -1]
    state = along(column, None, 0.2)
    assert [state[name][0] for name in ("r_bubble", "d_s", "T")] == pytest.approx([r, d_s, T], rel=1e-7)


@pytest.mark.parametrize("changes", [{}, {"kinetic": True}, {"k": 7.0}, {"Tin": 353.15, "pinf": 700.0}])
def test_the_spray_solves_eqs_6_and_11(changes):
    column, spray = jet(**changes)
    s = column.supply

    def slopes(_, state):
        r, T = state
        surface = saturation("Water", T=T).p * math.exp(2 * s.sigma / (s.rho_L * 461.52 * T * r))
        W = math.sqrt(2 * math.pi / (461.52 * T)) + (
            r**2 / (spray.D * (r + s.free_path(spray.D))) if spray.D else 0
        )
        shrinking = -(surface - s.pinf) / (s.rho_L * 461.52 * s.T_sat * W * column.U)
        return shrinking, 3 * s.h_fg * shrinking / (s.cp_L * r)

    z = np.linspace(spray.z_b, spray.distance(s.T_sat + 0.01 * s.superheat), 12)
    r, T = solve_ivp(slopes, z[[0, -1]], [spray.r_0, spray.T_b], "LSODA", z, rtol=1e-9, atol=1e-14).y
    state = along(column, spray, z)
    assert state["T"] == pytest.approx(T, abs=1e-4 * s.superheat)
    assert state["d_drop"] == pytest.approx(2 * r, rel=1e-5)


@settings(max_examples=40)
@given(st.floats(323, 353), st.floats(700, 1e4), st.floats(0.05, 0.999), st.floats(2, 5), st.floats(0, 2))
def test_mass_and_energy_are_conserved(Tin, pinf, share, k, z):
    C = share * jet(Tin, pinf)[0].C_max
    column, spray = jet(Tin, pinf, C=C, k=k)
    s, supplied = column.supply, column.supply.rho_L * math.pi / 4 * column.d**2
    assert column.load(spray.r_b) == pytest.approx(C) and column.load(0.99 * spray.r_b) < C
    state = {name: values[0] for name, values in along(column, spray, z).items()}
    area = math.pi / 4 * state["d_s"] ** 2
    if state["region"] == "column":
        void = column.N * (column.d / state["d_s"]) ** 2 * 4 / 3 * math.pi * state["r_bubble"] ** 3
        liquid = s.rho_L * (1 - void) * area
        assert liquid + s.rho_v * void * area == pytest.approx(supplied, rel=1e-9)
    else:
        liquid = s.rho_L * state["G"] / column.U * area
    # The liquid that is left has paid the latent heat of what has gone: m cp dT = h_fg dm.
    assert s.h_fg * math.log(liquid / supplied) == pytest.approx(s.cp_L * (state["T"] - Tin), abs=0.01)


def test_in_the_end_the_superheat_has_all_become_vapour():
    column, spray = jet()
    end = along(column, spray, 1e3)
    assert end["theta"][0] == pytest.approx(0, abs=1e-5)
    assert 1 - end["G"][0] * (end["d_s"][0] / 1e-3) ** 2 / 6.5 == pytest.approx(0.02453, abs=1e-5)


def test_an_unbroken_column_stops_at_saturation():
    column, spray = jet(C=100.0)
    state = along(column, spray, [0.0, 0.1, 5.0])
    assert spray is None and list(state["region"]) == ["column", "column", "equilibrium"]
    assert state["theta"][[0, 2]] == pytest.approx([1, 0], abs=1e-9)
    assert column.load(column.r_equilibrium) == pytest.approx(0, abs=1e-8)


def fitted(column, spray, z, noise, offset=0.0, seed=0):
    """``offset`` is the probe's error, and is stated as its standard uncertainty."""
    s = column.supply
    errors = (np.random.default_rng(seed).normal(0, noise, len(z)) + offset) / s.superheat
    terms = [Term("probe", offset / s.superheat)]
    theta = [Measured(value, terms) for value in along(column, spray, z)["theta"] + errors]
    at = {"Tin": s.Tin, "pinf": s.pinf, "d": column.d, "U": column.U}
    return fit_profile(z, theta, fluid="Water", **at, xi=1.0, D=s.air_diffusivity)


Z = 0.4 * np.linspace(0.1, 1, 14) ** 2


def holds(fit, **truth):
    return all(fit.intervals[name][0] < value < fit.intervals[name][1] for name, value in truth.items())


def test_a_precise_profile_with_a_long_plateau_separates_the_constants():
    column, spray = jet()
    fit = fitted(column, spray, Z, 0.01, offset=0.1)
    assert holds(fit, N=1e6, C=10, k=4, z_b=spray.z_b) and not fit.inseparable and not fit.misfit
    assert fit.best["N"] == pytest.approx(1e6, rel=0.1)
    again = break_up(
        Column(column.supply, 1e-3, 6.5, fit.best["N"]), fit.best["C"], fit.best["k"], 1, spray.D
    )
    assert again.z_b == pytest.approx(fit.best["z_b"])


def test_an_ordinary_profile_fixes_only_the_breakup_and_the_drops():
    column, spray = jet(d=2e-3)
    fit = fitted(column, spray, Z, 0.1)
    assert fit.inseparable == ("N", "C", "k") and fit.intervals["N"][0] == -math.inf
    assert holds(fit, N=1e6, C=10, k=4, z_b=spray.z_b, drops=1e10)
    assert fit.intervals["drops"] == pytest.approx((1e10, 1e10), rel=0.15)
    # A hundredth of the nuclei, each making a hundred times the drops, is lost in that noise.
    twin = Spray(Column(column.supply, 2e-3, 6.5, 1e4), spray.z_b, 1e10, 1.0, spray.D)
    assert twin.temperature(Z) == pytest.approx(spray.temperature(Z), abs=0.1)


@pytest.mark.parametrize(
    ("C", "z", "reason"),
    [
        (100.0, Z, "no breakup"),
        (10.0, Z / 8, "no breakup"),
        (10.0, Z[:5], "6 or more"),
        (10.0, Z - 0.01, "above the nozzle"),
        (10.0, np.array([0.01, 0.03, 0.05, 0.07, 0.5, 4, 5, 6]), "finer steps"),
    ],
)
def test_a_profile_that_cannot_give_the_constants_is_refused(C, z, reason):
    column, spray = jet(C=C)
    with np.errstate(invalid="ignore"), pytest.raises(ReductionError, match=reason):
        fitted(column, spray, z, 0.02)


def test_a_fall_of_another_shape_is_a_misfit_and_its_knee_stays_within_the_interval():
    z, D = np.linspace(0.01, 0.6, 20), Supply.of("Water", 333.15, 1e4).air_diffusivity
    theta = np.exp(-np.maximum(z - 0.14, 0) / 0.15) + np.random.default_rng(0).normal(0, 0.002, z.size)
    fit = fit_profile(z, theta, fluid="Water", Tin=353.15, pinf=3e3, d=1e-3, U=6.0, xi=1.0, D=D)
    assert fit.misfit and fit.intervals["z_b"][0] < 0.141 and fit.intervals["z_b"][1] > 0.139


def test_the_traverses_zero_error_reaches_the_breakup_even_with_a_station_on_the_knee():
    column, spray = jet()
    places, s = np.sort([*Z, spray.z_b - 1e-5]), column.supply
    z = [Measured(value, [Term("zero", 1e-3)]) for value in places]
    at = {"Tin": s.Tin, "pinf": s.pinf, "d": column.d, "U": column.U}
    fit = fit_profile(z, along(column, spray, places)["theta"], fluid="Water", **at, xi=1.0, D=spray.D)
    assert holds(fit, z_b=spray.z_b - 1.8e-3) and holds(fit, z_b=spray.z_b + 1.8e-3)
