import numpy as np
import pytest
from pytest import approx

from reduction.errors import ReductionError
from reduction.properties import backend, gas, humidity_ratio, liquid, saturation, vapour_diffusivity


def test_water_against_iapws():
    water = liquid("water", 298.15, 1e5)
    assert (water.rho, water.cp, water.mu, water.k) == approx((997.047, 4181.4, 890.02e-6, 0.60652), rel=1e-4)
    assert (water.nu, water.Pr, water.alpha) == approx((8.927e-7, 6.136, 1.4548e-7), rel=2e-4)
    assert water.sigma == approx(0.07197, abs=1e-5)
    assert water.beta == approx(2.573e-4, rel=1e-3)
    assert liquid("Water", 273.15).rho == approx(999.84, abs=0.01)


def test_saturation_against_the_steam_tables():
    hot, low = saturation("Water", T=333.15), saturation("Water", p=1e4)
    assert (hot.p, hot.liquid.rho, hot.liquid.cp, hot.sigma) == approx(
        (19946, 983.16, 4185, 0.06624), rel=1e-4
    )
    assert (low.T, low.vapour.rho, low.h_fg) == approx((318.956, 0.06817, 2.3921e6), rel=1e-4)
    below, above = saturation("Water", T=[333.14, 333.16]).p
    assert hot.dp_dT == approx((above - below) / 0.02, rel=1e-5)


def test_air_dry_and_moist():
    air = gas("Air", 300)
    assert (air.rho, air.cp, air.mu, air.k, air.Pr) == approx((1.177, 1007, 18.5e-6, 0.0264, 0.707), rel=3e-3)
    assert humidity_ratio(293.15) == approx(0.0147, rel=5e-3)
    assert vapour_diffusivity(298.15, 101325 / 2) == approx(2 * 2.5e-5, rel=0.01)


def test_both_phases_exist_at_the_boiling_point():
    T = saturation("Water", p=101325).T
    assert (liquid("Water", T).rho, gas("Water", T).rho) == approx((958.37, 0.5977), rel=1e-4)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: liquid("Water", 380), "not a liquid.*boils"),
        (lambda: liquid("Water", 333.15, 1e4), "not a liquid"),
        (lambda: liquid("Water", 30), "was °C meant"),
        (lambda: liquid("Water", 260), "from 273.15"),
        (lambda: liquid("Water", 300, -5), "absolute pressure"),
        (lambda: liquid("Water", float("nan")), "Check the temperature"),
        (lambda: liquid("Air", 300), "as a liquid from"),
        (lambda: gas("Water", 300), "not a gas"),
        (lambda: gas("Air", 25), "was °C meant"),
        (lambda: gas("Air", 300).sigma, "no surface tension"),
        (lambda: saturation("Water", p=400), "triple point"),
        (lambda: saturation("Water", T=700), "647.1"),
        (lambda: saturation("Water"), "either T or p"),
        (lambda: liquid("Watr", 300), "Did you mean Water"),
        (lambda: liquid("Water&Ethanol", 300), "no pure fluid"),
        (lambda: liquid("D6", 300).mu, "no viscosity"),
        (lambda: humidity_ratio(374), "below boiling"),
        (lambda: humidity_ratio(293.15, relative_humidity=30), "fraction"),
    ],
)
def test_refusals(ask, message):
    with pytest.raises(ReductionError, match=message):
        ask()


@pytest.mark.parametrize(
    ("phase", "fluid", "T", "p"),
    [
        (liquid, "Water", (265, 385), (101325, 101325)),
        (liquid, "Water", (370, 375), (0.98e5, 1.04e5)),
        (liquid, "Water", (300, 300), (1e3, 1e6)),
        (gas, "Air", (250, 400), (0.9e5, 1.1e5)),
        (gas, "Water", (315, 325), (0.9e4, 1.1e4)),
    ],
)
def test_an_array_equals_its_elements_and_is_nan_where_they_are_refused(phase, fluid, T, p):
    random = np.random.default_rng(0)
    T, p = random.uniform(*T, (2, 1500)), random.uniform(*p, (2, 1500))
    many = phase(fluid, T, p)
    for index in range(60):
        try:
            one = phase(fluid, T[1, index], p[1, index])
        except ReductionError:
            assert np.isnan(many.Pr[1, index])
        else:
            assert (many.rho[1, index], many.Pr[1, index]) == approx((one.rho, one.Pr), rel=1e-6)


def test_monte_carlo_draws_cost_few_states():
    backend.single_phase.cache_clear()
    liquid("Water", 300 + 0.1 * np.random.default_rng(0).standard_t(3, 20_000))
    assert backend.single_phase.cache_info().misses < 200


def test_saturation_of_an_array_of_pressures():
    p = np.append(np.geomspace(700, 2e5, 500), [100, np.nan])
    state = saturation("Water", p=p)
    np.testing.assert_allclose(state.p[:-2], p[:-2], rtol=1e-5)
    assert np.isnan(state.liquid.rho[-2:]).all()
