"""Pull guessed circles or ellipses onto the edges near them, and say how much of each is really there."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import ArrayLike

from imaging.modes.edges import Edges, Floats, peak_offset, sample

RAYS = 64
_ANGLES = (np.arange(RAYS) + 0.5) * 2 * np.pi / RAYS
_UNIT = np.stack([np.cos(_ANGLES), np.sin(_ANGLES)], axis=1)
_STEPS = np.linspace(-1, 1, 9)
_BATCH = 2000


@dataclass(frozen=True)
class Outlines:
    """Outline ``i`` is ``centre[i] + shape[i] @ u`` for unit vectors u; ``shape[i]`` is symmetric."""

    centre: Floats  # (n, 2)
    shape: Floats  # (n, 2, 2)
    seen: Floats  # (n, RAYS): an edge lies on the outline here
    in_frame: Floats  # (n, RAYS)
    strength: Floats  # (n,): gradient across the edge

    @classmethod
    def guess(cls, centre: Floats, shape: Floats) -> "Outlines":
        nowhere = np.zeros((len(centre), RAYS), bool)
        return cls(centre, shape, nowhere, nowhere, np.zeros(len(centre)))

    def __len__(self) -> int:
        return len(self.centre)

    def __getitem__(self, pick: ArrayLike | slice) -> "Outlines":
        return Outlines(*(getattr(self, field.name)[pick] for field in fields(self)))

    @property
    def radius(self) -> Floats:
        """Of the circle with the same area."""
        return np.sqrt(np.abs(np.linalg.det(self.shape)))

    @property
    def support(self) -> Floats:
        """The share of the outline that was seen, out of what lies in the frame (a third at least)."""
        return self.seen.sum(axis=1) / np.maximum(self.in_frame.sum(axis=1), RAYS / 3)

    def rays(self) -> tuple[Floats, Floats]:
        """Points on each outline and the outward unit normals there, both (n, RAYS, 2)."""
        points = self.centre[:, None] + _UNIT @ self.shape
        normals = (_UNIT @ [[0, 1], [-1, 0]]) @ self.shape @ [[0, -1], [1, 0]]
        return points, normals / np.maximum(np.linalg.norm(normals, axis=2, keepdims=True), 1e-30)

    def across(self, offsets: Floats) -> tuple[Floats, Floats]:
        """x and y, (n, RAYS, m), at ``offsets`` (n, m) outside each outline."""
        points, normals = (v.astype(np.float32) for v in self.rays())
        steps = offsets[:, None].astype(np.float32)
        return points[..., :1] + normals[..., :1] * steps, points[..., 1:] + normals[..., 1:] * steps

    def axes(self) -> tuple[Floats, Floats, Floats]:
        """Whole major and minor axes, and the major's angle."""
        minor, major = 2 * np.linalg.eigvalsh(self.shape).T
        angle = 0.5 * np.arctan2(2 * self.shape[:, 0, 1], self.shape[:, 0, 0] - self.shape[:, 1, 1])
        return major, minor, angle


def join(parts: list[Outlines]) -> Outlines:
    return Outlines(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(Outlines)))


def refine(
    edges: Edges, outlines: Outlines, reaches: tuple[float, ...], *, slack: float, circles: bool
) -> Outlines:
    """One robust fit for each reach (a share of the radius). ``slack`` is how far, as such a share, a
    real outline may stray from the fitted one."""
    if len(outlines) > _BATCH:
        batches = (outlines[i : i + _BATCH] for i in range(0, len(outlines), _BATCH))
        return join([refine(edges, batch, reaches, slack=slack, circles=circles) for batch in batches])
    for reach in reaches:
        outlines = _fit(edges, outlines, reach, slack, circles)
    return outlines


def _nearest_edges(edges: Edges, outlines: Outlines, reach: Floats) -> tuple[Floats, Floats, Floats]:
    """On each ray: the edge's offset, its strength (0 if there is none), and whether the ray is in frame."""
    x, y = outlines.across(reach[:, None] * _STEPS)
    normals = outlines.rays()[1].astype(np.float32)
    gx, gy = sample(edges.gx, x, y), sample(edges.gy, x, y)
    outward = gx * normals[..., :1] + gy * normals[..., 1:]
    inner = outward[..., 1:-1]
    is_peak = (inner >= outward[..., :-2]) & (inner > outward[..., 2:])
    is_peak &= inner > 0.9 * np.hypot(gx, gy)[..., 1:-1]
    merit = np.where(is_peak, inner, 0) * (1 - 0.6 * _STEPS[1:-1] ** 2).astype(np.float32)
    best = merit.argmax(axis=2)[..., None] + 1
    before, at, after = (np.take_along_axis(outward, best + k, 2)[..., 0] for k in (-1, 0, 1))
    offset = (_STEPS[best[..., 0]] + peak_offset(before, at, after) * (_STEPS[1] - _STEPS[0])) * reach[
        :, None
    ]
    rows, columns = edges.picture.shape
    middle_x, middle_y = x[..., len(_STEPS) // 2], y[..., len(_STEPS) // 2]
    in_frame = (middle_x > 1) & (middle_x < columns - 2) & (middle_y > 1) & (middle_y < rows - 2)
    return offset, np.where(merit.any(axis=2) & in_frame & (at > 0.6 * edges.threshold), at, 0), in_frame


def _fit(edges: Edges, outlines: Outlines, reach: float, slack: float, circles: bool) -> Outlines:
    radius = outlines.radius
    span = np.maximum(reach * radius, 2 * edges.smoothing + 0.4)
    offset, strength, in_frame = _nearest_edges(edges, outlines, span)
    typical = np.sort(strength, axis=1)[:, -RAYS // 5]
    trust = np.clip(strength / np.maximum(typical, 1e-30)[:, None], 0, 1) ** 2
    nx, ny = np.moveaxis(outlines.rays()[1], 2, 0)
    ux, uy = _UNIT.T
    stretches = [np.ones_like(nx)] if circles else [nx * ux, ny * uy, nx * uy + ny * ux]
    design = np.stack([nx, ny, *stretches], axis=2)
    tolerance = (0.3 + 0.25 * edges.smoothing + slack * radius)[:, None]
    misfit = offset
    for width in (
        np.maximum(1.2 * span[:, None], 2 * tolerance),
        span[:, None] / 2 + tolerance,
        2 * tolerance,
    ):
        weighted = np.swapaxes(
            design * (trust * np.clip(1 - (misfit / width) ** 2, 0, 1) ** 2)[..., None], 1, 2
        )
        change = np.linalg.solve(
            weighted @ design + 0.02 * np.eye(design.shape[2]), weighted @ offset[..., None]
        )
        misfit = offset - (design @ change)[..., 0]
    change = change[..., 0]
    growth = change[:, 2, None, None] * np.eye(2) if circles else change[:, [[2, 4], [4, 3]]]
    seen = (np.abs(misfit) < tolerance) & (strength > 0.35 * typical[:, None]) & (strength > 0)
    return Outlines(outlines.centre + change[:, :2], outlines.shape + growth, seen, in_frame, typical)


def distinct(centre: Floats, radius: Floats, grain: float) -> Floats:
    """Indices of the first of each group of circles that agree to about ``grain`` of their radius."""
    size = np.rint(np.log(radius) / grain)
    cell = np.maximum(grain * np.exp(size * grain), 1.0)
    keys = np.column_stack([size, np.rint(centre / cell[:, None])])
    return np.sort(np.unique(keys, axis=0, return_index=True)[1])
