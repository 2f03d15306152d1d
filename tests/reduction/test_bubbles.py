"""Expected values are closed forms, quadrature, handbook values and the paper's own derived equations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad, solve_ivp

from reduction import ReductionError, liquid
from reduction.bubbles import cooling, formation, motion
from reduction.properties import glycerol
from reduction.properties.tabulated import Tabulated


@pytest.mark.parametrize(("w", "mu", "rho"), [(1, 1.412, 1261), (0.5, 0.00596, 1126), (0, 0.001002, 998.2)])
def test_glycerol_matches_the_handbook_at_20_degrees(w, mu, rho):
    assert glycerol.viscosity(293.15, w) == pytest.approx(mu, rel=0.01)
    assert glycerol.density(293.15, w) == pytest.approx(rho, rel=5e-4)


@pytest.mark.parametrize("T", [278.15, 313.15, 353.15])
def test_with_no_glycerol_it_is_water(T):
    assert glycerol.viscosity(T, 0) == pytest.approx(liquid("Water", T).mu, rel=0.02)
    assert glycerol.density(T, 0) == pytest.approx(liquid("Water", T).rho, rel=1e-3)


@given(st.floats(274, 370), st.floats(0, 0.99))
def test_glycerol_thickens_and_warmth_thins(T, w):
    assert glycerol.viscosity(T, w + 0.01) > glycerol.viscosity(T, w) > glycerol.viscosity(T + 1, w)
    assert glycerol.density(T, w + 0.01) > glycerol.density(T, w)


def test_glycerol_is_refused_outside_its_range():
    with pytest.raises(ReductionError, match="°C meant"):
        glycerol.viscosity(15, 0.95)
    with pytest.raises(ReductionError, match="mass fraction"):
        glycerol.density(288, 95)
    assert np.isnan(glycerol.viscosity(np.array([288, 400]), 0.95)).tolist() == [False, True]


def test_a_table_follows_arrhenius_exactly_and_stops_at_its_ends():
    T = np.array([313.0, 283, 298, 290])
    table = Tabulated("mu", T, np.where(T == 290, np.nan, np.exp(7000 / T)))
    between = np.array([283, 288.0, 305, 313.4])
    assert table(between) == pytest.approx(np.exp(7000 / between))
    assert np.isnan(table(np.array([280.0, 320]))).all()
    with pytest.raises(ReductionError, match="Add a row"):
        table(320.0)
    for bad in ([1, np.nan], [1, 0]):
        with pytest.raises(ReductionError):
            Tabulated("mu", [280, 290], bad)


@pytest.mark.parametrize("e", [0.2, 0.6, 0.999, 1, 1.5])
def test_the_surface_is_that_of_the_revolved_ellipse(e):
    area = quad(lambda a: 2 * np.pi * np.sin(a) * np.hypot(np.cos(a), e * np.sin(a)), 0, np.pi)[0]
    assert motion.surface_ratio(e) * motion.volume_diameter(2, 2 * e) == pytest.approx(np.sqrt(area / np.pi))


def test_the_speed_gives_the_papers_equations_in_cgs():
    d, nu = 1.2, 6.0
    assert 100 * motion.rise_speed(d / 100, nu / 1e4, "single") == pytest.approx(
        25.6 * d**1.5 / nu ** (2 / 3), 2e-3
    )
    assert 100 * motion.rise_speed(d / 100, nu / 1e4, "chain") == pytest.approx(
        35.7 * d**1.25 / nu**0.5, 2e-3
    )
    assert 100 * motion.rise_speed(d / 100, 1e-6, "single") == pytest.approx(24.3 * d**0.5, 2e-3)


@pytest.mark.parametrize("mode", ["single", "chain"])
def test_re_rises_without_a_jump_across_the_gap(mode):
    d = np.geomspace(0.005, 0.05, 2000)
    Re = motion.rise_speed(d, 1e-4, mode) * d / 1e-4
    assert np.all((np.diff(np.log(Re)) > 0) & (np.diff(np.log(Re)) < 0.003))
    assert list(dict.fromkeys(motion.regime(Re))) == ["viscous", "transitional", "inertial"]


def test_the_limits_of_flatness_and_formation():
    assert motion.flatness(1e-6, "single") == 1
    assert np.cbrt(formation.nozzle_bond(np.array([0, 1e-3 / 60]))) == pytest.approx([1.8, 9.5], rel=0.01)
    assert formation.SIZE_BY_PRESSURE(dP=98066.5) == pytest.approx(0.085, rel=1e-3)


def test_the_cooling_solves_a_bubbles_heat_balance():
    d, U, H, alpha, rho_b = 0.025, 0.4, 0.3, 20.0, 1.15
    rate = alpha * np.pi * d**2 / (rho_b * np.pi / 6 * d**3 * 1007 * U)
    path = solve_ivp(lambda z, y: [-rate * (y[0] - 288), y[0] / H], (0, H), [373, 0], rtol=1e-9, atol=1e-9)
    NTU = alpha * cooling.units_per_coefficient(d, U, H, rho_b)
    found = cooling.temperature(NTU, 373, 288), cooling.mean_temperature(NTU, 373, 288)
    assert found == pytest.approx(path.y[:, -1])


def test_the_growth_gives_eqs_3_and_4():
    assert cooling.growth(0.3, 0.3, 1, 288.15, 288.15, 1252, 101325) == pytest.approx(1.01, abs=0.005)
    assert cooling.growth(0.3, 0.3, np.log(85 / 3), 373.15, 288.15, 1252, 101325) == pytest.approx(
        0.93, abs=0.005
    )


def test_an_iteration_that_does_not_settle_is_refused():
    with pytest.raises(ReductionError, match="converge"):
        cooling.transfer_units(lambda NTU: 5 - NTU)
