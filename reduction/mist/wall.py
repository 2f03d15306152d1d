"""The mean of a tube's wall temperatures, from sensors at any angles on either side."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np


class WallMean(NamedTuple):
    """``gap`` is the widest arc with no sensor, in degrees. ``limit`` is the error that the gaps allow."""

    mean: Any
    gap: float
    limit: Any


def fold(angle: Any) -> Any:
    """Degrees from the top, whichever the side."""
    return np.abs((angle + 180) % 360 - 180)


def wall_mean(readings: Mapping[int, Any]) -> WallMean:
    """The area mean by trapezoids, of readings by their angle in degrees. The two sides are taken as alike.

    The wall may step anywhere between two sensors, as it does at the edge of a film. That moves the mean by
    up to half their difference times their share of the wall, and ``limit`` is the root sum of those squares.
    """
    angles = sorted({int(fold(angle)) for angle in readings})
    pairs = [[T for angle, T in readings.items() if fold(angle) == folded] for folded in angles]
    T = [sum(pair) / len(pair) for pair in pairs]
    arcs = [(b - a, T_a, T_b) for (a, T_a), (b, T_b) in pairwise(zip(angles, T, strict=True))]
    ends = angles[0] * T[0] + (180 - angles[-1]) * T[-1]
    return WallMean(
        (ends + sum(arc * (T_a + T_b) / 2 for arc, T_a, T_b in arcs)) / 180,
        float(max(2 * angles[0], 2 * (180 - angles[-1]), *(arc for arc, _, _ in arcs))),
        np.sqrt(sum((arc * (T_b - T_a) / 2) ** 2 for arc, T_a, T_b in arcs)) / 180,
    )
