import pytest

from phasebench.report.typeset import equation
from phasebench.report.wording import with_error


@pytest.mark.parametrize(
    ("value", "half", "text"),
    [
        (1161.58, 82.6, "1162 ± 83"),
        (1161.58, 99.7, "1160 ± 100"),
        (127.73217, 0.0711, "127.732 ± 0.071"),
        (-0.0004, 0.05, "0.000 ± 0.050"),
        (2.4826e-6, 3.1e-8, "(2.483 ± 0.031)e-6"),
        (0.25, float("nan"), "0.25"),
    ],
)
def test_a_value_ends_where_its_uncertainty_does(value, half, text):
    assert with_error(value, half) == text


def test_an_equation_is_typeset_and_escaped():
    assert equation("5e-06 Pr_c^(1/3) <2") == "5×10<sup>−6</sup> <i>Pr</i><sub>c</sub><sup>1/3</sup> &lt;2"
