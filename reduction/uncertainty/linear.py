"""The law of propagation of uncertainty (GUM 5.2), with derivatives taken numerically."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from reduction.uncertainty.measured import Measured, Term

Function = Callable[[dict[str, Any]], Mapping[str, Any]]

# A hundredth of u is far above the noise of a solver inside the function, and seldom spans a kink.
_STEP = 0.01
_SMALLEST_STEP = 1e-9  # of the value
_JUMP = 5.0  # one side this much steeper than the other has stepped over a discontinuity


def propagate(function: Function, inputs: Mapping[str, Any]) -> dict[str, Measured]:
    """The finite float results of ``function(values)``, each with the error terms that reach it.

    Inputs that are not `Measured` are passed as they are. A result that exists only at the very point
    given has an infinite uncertainty.
    """
    values = nominal(inputs)
    centre = floats(function(dict(values)))
    terms: dict[str, list[Term]] = {name: [] for name in centre}
    for name, given in inputs.items():
        if not (isinstance(given, Measured) and given.terms):
            continue
        for output, slope in _slopes(function, values, centre, name, _step(given)).items():
            if math.isinf(slope):
                terms[output] += [Term(f"the limit of {name}", math.inf)] if given.u else []
            elif slope:
                terms[output] += [term.scaled(slope) for term in given.terms]
    return {name: Measured(value, terms[name]) for name, value in centre.items()}


def nominal(inputs: Mapping[str, Any]) -> dict[str, Any]:
    return {name: given.value if isinstance(given, Measured) else given for name, given in inputs.items()}


def floats(outputs: Mapping[str, Any]) -> dict[str, float]:
    found = {}
    for name, output in outputs.items():
        value = output[()] if isinstance(output, np.ndarray) and output.ndim == 0 else output
        if isinstance(value, float | np.floating) and math.isfinite(value):
            found[name] = float(value)
    return found


def attempt(function: Function, values: dict[str, Any]) -> dict[str, float]:
    """The results at a displaced point, or none if that is outside the function's domain."""
    try:
        with np.errstate(all="ignore"):
            return floats(function(values))
    except (ArithmeticError, ValueError):
        return {}


def _step(given: Measured) -> float:
    size = abs(given.value)
    if not 0 < given.u < math.inf:
        return 1e-6 * (size or 1.0)
    return max(
        min(_STEP * given.u, 1e-3 * size if size > _STEP * given.u else math.inf), _SMALLEST_STEP * size
    )


def _slopes(
    function: Function, values: dict[str, Any], centre: dict[str, float], name: str, step: float
) -> dict[str, float]:
    x = values[name]
    sides = [(moved - x, attempt(function, {**values, name: moved})) for moved in (x + step, x - step)]
    slopes = {}
    for output, y in centre.items():
        found = sorted(((side[output] - y) / run for run, side in sides if output in side), key=abs)
        if not found:
            slopes[output] = math.inf
        elif abs(found[-1]) > _JUMP * abs(found[0]) > 0:
            slopes[output] = found[0]
        else:
            slopes[output] = sum(found) / len(found)
    return slopes
