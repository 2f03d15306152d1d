"""Uncertainty by the GUM (JCGM 100), checked by Monte Carlo (JCGM 101), applied to plain functions."""

from reduction.uncertainty.linear import propagate
from reduction.uncertainty.measured import (
    Contribution,
    Measured,
    Term,
    correlated,
    covariance,
    coverage_factor,
)
from reduction.uncertainty.sampling import Interval, monte_carlo

__all__ = [
    "Contribution",
    "Interval",
    "Measured",
    "Term",
    "correlated",
    "covariance",
    "coverage_factor",
    "monte_carlo",
    "propagate",
]
