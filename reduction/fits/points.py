"""Points in logarithms, with their errors sorted into those of one point and those that points share."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from reduction.errors import ReductionError
from reduction.uncertainty import Measured, Term

Array = NDArray[np.floating[Any]]
_LARGE = 0.3  # a relative uncertainty beyond which a logarithm's is no longer u/value


@dataclass(frozen=True)
class Points:
    """The quantities are y, the free variables, then the fixed ones. Errors are relative.

    values: point by quantity.
    own: for each point, the covariance between its quantities from errors that no other point has.
    shared: point by quantity by source, the signed effect of each of ``sources``.
    """

    names: tuple[str, ...]
    fixed: Mapping[str, float]
    values: Array
    own: Array
    shared: Array
    sources: tuple[Term, ...]
    warnings: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.values)

    @property
    def free(self) -> tuple[str, ...]:
        return self.names[1 : len(self.names) - len(self.fixed)]

    @property
    def design(self) -> Array:
        """A column of ones, and the logarithm of each free variable."""
        return np.column_stack([np.ones(len(self)), np.log(self.values[:, 1 : 1 + len(self.free)])])

    @property
    def target(self) -> Array:
        """The logarithm of y, less the part that the fixed exponents explain."""
        return np.log(self.values) @ self.signs(np.zeros(len(self.free)))

    def signs(self, exponents: Array) -> Array:
        """How the logarithm of each quantity enters a residual."""
        return np.array([1.0, *-exponents, *(-power for power in self.fixed.values())])

    def subset(self, rows: NDArray[np.bool_]) -> "Points":
        return replace(
            self, values=self.values[rows], own=self.own[rows], shared=self.shared[rows], warnings=()
        )


def gather(data: Mapping[str, Any], y: str, free: Sequence[str], fixed: Mapping[str, float]) -> Points:
    names = (y, *free, *fixed)
    if absent := [name for name in names if name not in data]:
        raise ReductionError(f"The data have no {', '.join(absent)}. They have {', '.join(map(str, data))}.")
    columns = [list(data[name]) for name in names]
    if len({len(column) for column in columns}) > 1:
        counts = ", ".join(f"{len(column)} of {name}" for name, column in zip(names, columns, strict=True))
        raise ReductionError(f"Each point needs every quantity, but there are {counts}.")
    values = np.column_stack([_positive(name, column) for name, column in zip(names, columns, strict=True)])
    own, shared, sources = _errors(columns, values)
    variances = np.einsum("ijj->ij", own) + (shared**2).sum(axis=2)
    warnings = []
    for index, (name, column) in enumerate(zip(names, columns, strict=True)):
        unstated = np.array([not (isinstance(cell, Measured) and cell.terms) for cell in column], dtype=bool)
        largest = variances[:, index].max(initial=0)
        if not math.isfinite(largest):
            raise ReductionError(f"A point's {name} has no finite uncertainty. Leave that point out.")
        if unstated.any() and largest:
            # Taken as exact, they would outweigh the points that someone took the trouble to assess.
            own[unstated, index, index] = largest
            warnings.append(
                f"{name} has no uncertainty at {unstated.sum()} of {len(column)} points. "
                f"They are given the largest of the others, {100 * largest**0.5:.2g} %."
            )
        if largest > _LARGE**2:
            warnings.append(
                f"{name} is uncertain by up to {100 * largest**0.5:.0f} %, so the weights are only rough."
            )
    return Points(names, dict(fixed), values, own, shared, sources, tuple(warnings))


def _positive(name: str, column: Sequence[Any]) -> Array:
    try:
        values = np.array([float(cell) for cell in column])
    except (TypeError, ValueError):
        raise ReductionError(f"{name} must hold one number for each point.") from None
    if (bad := np.flatnonzero(~(np.isfinite(values) & (values > 0)))).size:
        raise ReductionError(
            f"{name} is {values[bad[0]]:g} at point {bad[0] + 1}, and a power law needs values above zero. "
            "Leave that point out."
        )
    return values


def _errors(columns: Sequence[Sequence[Any]], values: Array) -> tuple[Array, Array, tuple[Term, ...]]:
    n, width = values.shape
    effects: dict[tuple[str, int], dict[int, Array]] = defaultdict(
        lambda: defaultdict(lambda: np.zeros(width))
    )
    first: dict[tuple[str, int], Term] = {}
    for index, column in enumerate(columns):
        for row, cell in enumerate(column):
            for term in cell.terms if isinstance(cell, Measured) else ():
                effects[term.source, term.part][row][index] = term.u / cell.value
                first.setdefault((term.source, term.part), term)
    common = [key for key, rows in effects.items() if len(rows) > 1]
    own, shared = np.zeros((n, width, width)), np.zeros((n, width, len(common)))
    for number, key in enumerate(common):
        for row, effect in effects.pop(key).items():
            shared[row, :, number] = effect
    with np.errstate(invalid="ignore"):
        for rows in effects.values():
            for row, effect in rows.items():
                own[row] += np.outer(effect, effect)
    return own, shared, tuple(replace(first[key], u=1.0) for key in common)
