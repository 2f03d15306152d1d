"""The vapour of the mist's liquid in its gas, as a mixture of ideal gases."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from reduction.properties import gas, saturation

_RAREFIED = 1e-3  # of the saturation pressure, where the vapour is ideal
_NODES, _DEGREE = 24, 8


@functools.lru_cache(maxsize=16)
def molar_ratio(fluid: str, carrier: str) -> float:
    """The vapour's molar mass over the gas's: 0.622 for water in air."""
    line = saturation(fluid, p=5e4)
    p = _RAREFIED * float(line.p)
    return float(gas(fluid, line.T, p).rho / gas(carrier, line.T, p).rho)


def mass_fraction(p_vapour: Any, P: Any, ratio: float) -> Any:
    """Mass of vapour per mass of mixture."""
    return ratio * p_vapour / (P - (1 - ratio) * p_vapour)


def driving_fraction(fluid: str, carrier: str, T: Any, T_inf: Any, relative_humidity: Any, P: Any) -> Any:
    """The vapour's mass fraction at a wet surface less the stream's. Above boiling the surface's is 1."""
    ratio = molar_ratio(fluid, carrier)
    surface = saturation(fluid, T=np.minimum(T, saturation(fluid, p=P).T)).p
    stream = relative_humidity * saturation(fluid, T=T_inf).p
    return mass_fraction(surface, P, ratio) - mass_fraction(stream, P, ratio)


@functools.lru_cache(maxsize=16)
def saturated_fraction(fluid: str, carrier: str, P: float, coldest: float) -> Callable[[float], float]:
    """The mass fraction at a wet surface above ``coldest``, quick enough for a march of nested roots."""
    ratio, boiling = molar_ratio(fluid, carrier), float(saturation(fluid, p=P).T)
    nodes = coldest + (boiling - coldest) * (1 + np.polynomial.chebyshev.chebpts1(_NODES)) / 2
    fitted = Polynomial.fit(1 / nodes, np.log(saturation(fluid, T=nodes).p), _DEGREE)
    offset, scale = map(float, fitted.mapparms())
    coefficients = fitted.coef[::-1].tolist()

    def fraction(T: float) -> float:
        x, log_p = offset + scale / min(T, boiling), 0.0
        for coefficient in coefficients:
            log_p = log_p * x + coefficient
        return float(mass_fraction(math.exp(log_p), P, ratio))

    return fraction
