import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from reduction import heat, notation
from reduction.correlation import Piecewise, PowerLaw
from reduction.errors import ReductionError

LAW = PowerLaw("Nu", 0.3, {"Re": 0.64, "Pr_c": 1 / 3}, name="eq 10", ranges={"Re": (100, 2000)})
BRANCHES = [PowerLaw("y", 5e-6, {"x": 1}), PowerLaw("y", 3, {"x": 2}, name="upper", ranges={"z": (0, 1)})]


def test_a_power_law_is_callable_and_written_out():
    assert LAW(Re=1000, Pr_c=8, other="ignored") == approx(0.6 * 10**1.92)
    assert LAW.equation == "Nu = 0.3 Re^0.64 Pr_c^(1/3)"
    assert LAW.latex == r"\mathrm{Nu} = 0.3\,\mathrm{Re}^{0.64}\,\mathrm{Pr}_{\mathrm{c}}^{1/3}"
    assert math.isnan(LAW(Re=-1, Pr_c=8))
    with pytest.raises(ReductionError, match="eq 10 needs Pr_c"):
        LAW(Re=1000)


def test_leaving_the_range_is_said():
    assert LAW.outside(Re=2000, Pr_c=99) == []
    assert LAW.outside(Re=[500, 50]) == ["Re = 50 is outside the range of eq 10 (100 to 2000)."]


def test_a_join_belongs_to_the_branch_below_it():
    law = Piecewise("x", [2], BRANCHES)
    np.testing.assert_allclose(law(x=[1, 2, 3, math.nan]), [5e-6, 1e-5, 27, math.nan])
    assert law.equation == "y = 5e-06 x for x <= 2; y = 3 x^2 for x > 2"
    assert r"5 \times 10^{-6}\,x & x \le 2" in law.latex
    assert law.outside(x=1, z=5) == []
    assert "upper" in law.outside(x=[1, 3], z=5)[0]
    with pytest.raises(ReductionError, match="one branch more"):
        Piecewise("x", [1, 2], BRANCHES)


def test_a_name_cannot_act_in_latex():
    assert notation.symbol(r"\input{a}%") == r"\mathrm{\backslash{}input\{a\}\%}"


@given(st.floats(1e-6, 1e3), st.floats(1e-6, 1e3))
def test_the_log_mean_lies_between_the_geometric_and_the_arithmetic(a, b):
    assert math.sqrt(a * b) * (1 - 1e-12) <= heat.log_mean(a, b) <= (a + b) / 2 * (1 + 1e-12)
    assert heat.log_mean(-b, -a) == approx(-heat.log_mean(a, b))


def test_the_log_mean_at_its_edges():
    found = heat.log_mean([math.e, 5, 5 + 1e-13, 5, 5], [1, 5, 5, 0, -1])
    np.testing.assert_allclose(found, [math.e - 1, 5, 5, math.nan, math.nan], rtol=1e-12)


def test_groups_for_air_and_water():
    assert heat.morton(1.002e-3, 998.2, 997, 0.0728) == approx(2.56e-11, rel=0.01)
    assert heat.bond(2.73e-3, 997, 0.0728) == approx(1, rel=0.01)  # the capillary length
    assert heat.weber(2, 1e-3, 1000, 0.08) == approx(50)
    assert heat.grashof(0.1, 30, 1 / 300, 1e-5) == approx(9.80665e6)
    assert (heat.reynolds(2, 0.01, 1e-6), heat.nusselt(600, 0.01, 0.6)) == approx((2e4, 10))


def test_textbook_correlations():
    assert heat.GNIELINSKI(Re=1e4, Pr=1) == approx(0.0315 / 8 * 9000, rel=2e-3)
    assert heat.GNIELINSKI(Re=1e5, Pr=5) == approx(0.023 * 1e5**0.8 * 5**0.4, rel=0.2)  # Dittus and Boelter
    assert math.isnan(heat.GNIELINSKI(Re=500, Pr=5))
    assert heat.CHURCHILL_BERNSTEIN(Re=6071, Pr=0.7) == approx(40.6, abs=0.05)  # Incropera, example 7.4
    assert heat.CHURCHILL_BERNSTEIN.outside(Re=0.1, Pr=0.7)
    assert heat.RANZ_MARSHALL(Re=100, Pr=8) == approx(14)
    assert heat.MCADAMS_AIR(Re=100) == approx(heat.CHURCHILL_BERNSTEIN(Re=100, Pr=0.7), rel=0.05)
    assert heat.MCADAMS_LIQUID(Re=100, Pr=6) == approx(heat.CHURCHILL_BERNSTEIN(Re=100, Pr=6), rel=0.05)
