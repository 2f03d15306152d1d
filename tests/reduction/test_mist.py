"""The film model against balances, closed forms and a plainer integration."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import brentq

from reduction.errors import ReductionError
from reduction.mist import vapour
from reduction.mist.dry import DRY_LAWS, SEPARATION
from reduction.mist.film import NoFilmSolution
from reduction.mist.tube import Tube, wetting_flux
from reduction.mist.wall import wall_mean

HOUR = 3600
USUAL = {"u": 3.0, "d": 0.05, "dp": 85e-6, "T_inf": 293.15}
WALLS = [{"Tw": 323.15}, {"q": 1500.0}]


def tube(G, **changes):
    return Tube(G=G / HOUR, **USUAL | changes)


def round_the_front(solved, function):
    """The integral over both sides, in two parts that meet at the film's edge."""
    edge = solved.film.wet_angle
    parts = [quad(function, a, b, epsrel=1e-6, limit=200)[0] for a, b in ((0, edge), (edge, SEPARATION))]
    return solved.stream.d * sum(parts)


def flow(solved, phi, delta):
    """A film's flow from its velocity profile, with the forces written out afresh."""
    s, p = solved.stream, solved.stream.properties
    x = phi / 2  # eq. 7 as printed, in x/d
    series = 13.946 * x - 21.856 * x**3 + 9.344 * x**5 - 2.342 * x**7 + 0.022 * x**9 - 0.2355 * x**11
    F = 0.5 * p.rho_g * s.u**2 * series / math.sqrt(s.Re / 2) + s.deposition(phi) * s.u * math.sin(phi)
    B = p.rho_l * 9.80665 * math.sin(phi) + 4 * p.rho_g * s.u**2 * math.sin(2 * phi) / s.d
    return p.rho_l * quad(lambda y: (F * y + B * (delta * y - y**2 / 2)) / p.mu_l, 0, delta)[0]


@pytest.mark.parametrize("wall", WALLS)
@pytest.mark.parametrize("G", [1.5, 3.5, 22, 200])
def test_mass_and_energy_balances_close(wall, G):
    solved = tube(G, **wall)
    film, d = solved.film, 0.05
    assert round_the_front(solved, lambda phi: film.at(phi).m_c) == pytest.approx(solved.M_c, rel=1e-4)
    assert round_the_front(solved, lambda phi: film.at(phi).m_e) == pytest.approx(solved.M_e, rel=1e-4)
    leaving = 2 * flow(solved, SEPARATION, solved.at(SEPARATION).delta)
    assert leaving == pytest.approx(solved.M_f, abs=1e-4 * solved.M_c)

    def conducted(phi):
        here = solved.at(phi)
        return solved.stream.properties.k_l * (here.Tw - here.Ti) / here.delta if here.delta else here.q

    rear = solved.at(math.pi).q * d * (math.pi - SEPARATION)
    assert round_the_front(solved, conducted) + rear == pytest.approx(solved.Q, rel=1e-4)
    if "q" in wall:
        assert pytest.approx(1500 * math.pi * d, rel=1e-5) == solved.Q


@pytest.mark.parametrize("wall", WALLS)
@pytest.mark.parametrize("u", [1.0, 6.0])
def test_no_spray_is_the_dry_tube(wall, u):
    solved = tube(0, u=u, **wall)
    assert solved.enhancement == pytest.approx(1, abs=2e-4)  # the rear's constant has four figures
    assert (solved.M_c, solved.Q_s, solved.Q_L, solved.Q_f, solved.wet_fraction) == (0, 0, 0, 0, 0)


@pytest.mark.parametrize(("wall", "expected"), [(WALLS[0], 1.524), (WALLS[1], 0.802)])
@pytest.mark.parametrize("u", [1.0, 3.0, 6.0])
def test_wetting_starts_where_the_top_catches_what_it_can_evaporate(wall, expected, u):
    onset = wetting_flux(**USUAL | wall | {"u": u}) * HOUR
    below, above = tube(onset * (1 - 1e-5), u=u, **wall), tube(onset * (1 + 1e-5), u=u, **wall)
    assert below.wet_fraction == 0 < above.wet_fraction < 0.03
    assert above.G_star * above.stream.f0 == pytest.approx(expected, rel=1e-3)
    assert above.static_wetting(0.0) == pytest.approx(above.G_star, rel=1e-3)
    assert above.enhancement == pytest.approx(below.enhancement, rel=1e-3)


def test_a_hotter_wall_needs_more_spray():
    onsets = [wetting_flux(**USUAL, Tw=T + 273.15) * HOUR for T in (40, 50, 70)]
    assert onsets == pytest.approx([8.9, 18.1, 56.4], abs=0.06)


def test_the_stagnation_film_is_the_limit_of_the_march():
    solved = tube(200, Tw=323.15)
    top, phi = solved.film.top, 1e-3
    assert flow(solved, phi, top.delta) / phi == pytest.approx(0.025 * (top.m_c - top.m_e), rel=1e-5)
    assert solved.at(0.01).delta == pytest.approx(top.delta, rel=1e-4)


def test_a_flowing_film_wets_further_than_drops_at_rest():
    G = brentq(lambda G: tube(G, Tw=323.15).film.wet_angle - math.radians(60), 19, 30, xtol=1e-3)
    solved = tube(G, Tw=323.15)
    assert (solved.G_star, solved.static_wetting(math.radians(60))) == pytest.approx((2.65, 4.59), abs=0.01)


def test_the_flux_enhancement_is_no_function_of_the_wetting_number_alone():
    def at_fifty(q):
        return tube(brentq(lambda G: tube(G, q=q).G_star - 50, 20, 400, xtol=0.1), q=q).enhancement

    assert (at_fifty(1e3), at_fifty(5e3)) == pytest.approx((2.1, 4.2), abs=0.06)


def test_the_two_sides_are_alike():
    solved = tube(50, q=1500.0)
    assert solved.at(math.radians(330)) == pytest.approx(solved.at(math.radians(30)))
    assert solved.at(math.radians(-120)) == solved.at(math.pi)


def test_the_vapour_fraction_matches_the_steam_tables():
    quick = vapour.saturated_fraction("Water", "Air", 101325.0, 273.15)
    for T, p in {293.15: 2339.3, 323.15: 12352.0, 363.15: 70182.0}.items():
        expected = 0.622 * p / (101325 - 0.378 * p)
        assert quick(T) == pytest.approx(expected, rel=2e-4)
        assert vapour.driving_fraction("Water", "Air", T, 293.15, 0.0, 101325.0) == pytest.approx(quick(T))
    assert quick(400.0) == pytest.approx(1)


def test_another_liquid_needs_only_its_diffusivity():
    with pytest.raises(ReductionError, match="Give D_v"):
        tube(100, q=1500.0, fluid="Ethanol", carrier="Nitrogen")
    solved = tube(100, q=1500.0, fluid="Ethanol", carrier="Nitrogen", D_v=1.2e-5)
    assert vapour.molar_ratio("Ethanol", "Nitrogen") == pytest.approx(46.068 / 28.013, rel=1e-3)
    assert pytest.approx(1500 * math.pi * 0.05, rel=1e-5) == solved.Q


@pytest.mark.parametrize(
    ("changes", "word"),
    [
        ({"q": 100.0, "T_inf": 275.15, "relative_humidity": 0.0, "G": 20}, "freezing"),
        ({"q": 20.0, "relative_humidity": 0.2}, "wall-not-warmer"),
        ({"Tw": 290.0}, "not-heated"),
        ({"q": 0.0}, "not-heated"),
        ({}, "wall-unknown"),
        ({"q": 1e3, "G": -1}, "impossible-input"),
        ({"q": 1e3, "u": math.nan}, "impossible-input"),
        ({"q": 1e3, "relative_humidity": 80.0}, "impossible-humidity"),
        ({"q": 1e3, "P": 1000.0}, "boiling"),
    ],
)
def test_no_answer_is_a_named_refusal(changes, word):
    with pytest.raises(NoFilmSolution) as refusal:
        tube(**{"G": 200} | changes)
    assert refusal.value.word == word


@pytest.mark.parametrize("wall", DRY_LAWS)
def test_the_local_laws_and_the_rear_give_the_mean_ones(wall):
    law, rear = DRY_LAWS[wall], math.pi - SEPARATION
    power = 1 if wall == "isothermal" else -1  # a uniform flux averages temperatures, not coefficients
    mean = (quad(lambda phi: law.local(phi) ** power, 0, SEPARATION)[0] + rear * law.rear**power) / math.pi
    assert mean**power == pytest.approx({"isothermal": 0.623, "uniform_flux": 0.34}[wall], rel=2e-4)


def test_the_wall_mean_weighs_each_sensor_by_its_arc():
    assert wall_mean({0: 10.0, 30: 20.0, 180: 40.0})[:2] == pytest.approx(((30 * 15 + 150 * 30) / 180, 150))
    assert wall_mean({0: 10.0, 90: 18.0, 180: 30.0, 270: 22.0})[:2] == pytest.approx((20, 90))
    assert wall_mean({45: 10.0, 135: 30.0})[:2] == pytest.approx((20, 90))
    assert wall_mean({0: 10.0, 60: 10.0}).gap == 240


@given(st.floats(0.5, 179.5))
def test_a_step_between_sensors_is_within_the_limit(edge):
    found = wall_mean({angle: np.float64(300 if angle < edge else 340) for angle in range(0, 181, 30)})
    assert abs(found.mean - (340 - 40 * edge / 180)) <= found.limit + 1e-9
    assert found.limit == pytest.approx(20 * 30 / 180)
