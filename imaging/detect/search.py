"""Run the compiled steps on one working picture: contours, candidates, choice, outlines, rims."""

import threading
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from imaging.detect import candidates, contours, outlines, rays, rim, selection
from imaging.detect.contours import AREA, COUNT, CUT, LEVEL, OPEN, START
from imaging.detect.flat import LIGHT, padded_shape
from imaging.detect.geometry import ALGEBRA, Array

_HULL = 192  # points


@dataclass(frozen=True)
class Optics:
    """What the search needs to know of a recording, in the working picture's levels and pixels."""

    faintest: float  # the least depth of an object below the light
    least_step: float  # the least height of an edge on one ray
    depths: tuple[int, ...]  # of the other contours that are traced; seven at most
    lens: float = 0.0  # blur of the sharp objects; 0 while unknown
    rim_share: float = 0.0  # thickness of a rim over the radius; 0 if unknown or too thick to matter
    least_outline: float = 150.0  # the area below which every object is taken for an ellipse

    @cached_property
    def levels(self) -> Array:
        depths = [self.faintest, *(depth for depth in self.depths if depth > 1.5 * self.faintest)]
        return np.floor(LIGHT - np.array(depths)) + 0.5


class Workspace:
    """One thread's arrays, kept from frame to frame because fresh memory is slow."""

    _local = threading.local()

    def __init__(self, shape: tuple[int, int]) -> None:
        self.image = np.full(shape, LIGHT, np.uint8)
        self.smooth, self.seen = self.image.copy(), np.zeros(shape, np.uint8)
        self.sums = np.zeros(shape[1], np.uint16)
        self.words = np.zeros(shape[1] // 8, np.uint64)
        cells = (size // candidates.CELL + 1 for size in shape)
        self.owners = np.zeros((*cells, candidates.OWNERS), np.int32)
        self.algebra, self.profile = np.zeros(ALGEBRA), np.zeros(rim.PROFILE)
        self.line, self.gaps = np.zeros(outlines.CORNERS), np.zeros(outlines.CORNERS)
        self.few = np.zeros((3, rays.RAYS), np.float32)
        self.polygon = np.zeros((rays.RAY_ROWS, outlines.CORNERS), np.float32)
        self.resize(1 << 16)

    def resize(self, points: int) -> None:
        self.points = np.empty((points, 4))
        self.table = np.empty((points // 8, 6), np.int64)
        self.arcs = np.empty((points // 4, 2), np.int64)
        self.candidates = np.zeros((points // 32, rays.CANDIDATE_COLUMNS))
        self.rays = np.zeros((points // 32, rays.RAY_ROWS, rays.RAYS), np.float32)

    @classmethod
    def for_this_thread(cls, frame_shape: tuple[int, ...]) -> "Workspace":
        if getattr(cls._local, "frame_shape", None) != frame_shape:
            cls._local.frame_shape, cls._local.space = frame_shape, cls(padded_shape(frame_shape))
        return cls._local.space


def search(s: Workspace, blind: Array, optics: Optics) -> tuple[Array, Array, Array]:
    """The chosen candidates of the workspace's picture, best first, their measurements and their rays."""
    contours.smooth(s.image, s.sums, s.smooth)
    table, count = _propose(s, blind, optics)
    while count < 0:
        s.resize(2 * len(s.points))
        table, count = _propose(s, blind, optics)
    order, covered = np.empty(count, np.int64), np.zeros((count, rays.RAYS), np.uint8)
    count = selection.choose(s.candidates[:count], s.rays[:count], covered, np.empty(count), order)
    chosen, cast = _with_outlines(s, blind, optics, table, order[:count])
    measured = np.zeros((len(chosen), rim.MEASURE_COLUMNS))
    rim.measure(
        s.image, chosen, cast, optics.lens, optics.rim_share, measured, s.line, s.profile, s.gaps, s.algebra
    )
    return chosen, measured, cast


def _propose(s: Workspace, blind: Array, optics: Optics) -> tuple[Array, int]:
    """The contours, and the number of candidates; negative if the workspace was too small."""
    s.seen.fill(0)
    s.owners.fill(0)
    levels, dark = optics.levels, s.words.view(np.uint8)
    count = contours.trace(s.smooth, dark, s.words, blind, levels, s.seen, s.points, s.table)
    if count < 0:
        return s.table, count
    table = s.table[:count]
    # Contours near half of full contrast are the likeliest to give an object at the first try.
    table = table[np.argsort(np.abs(levels - 115)[table[:, LEVEL]], kind="stable")]
    return table, candidates.propose(
        s.image, blind, s.points, table, optics.lens or 1.0, optics.least_step, s.owners, s.candidates,
        s.rays, s.arcs, s.few, s.line, s.algebra,
    )  # fmt: skip


def _with_outlines(
    s: Workspace, blind: Array, optics: Optics, table: Array, order: Array
) -> tuple[Array, Array]:
    """The chosen ellipses and their rays, with deformed objects in place of their parts."""
    points, table = _unexplained(s.points, table, optics.least_outline)
    rows = np.concatenate([order, np.zeros(len(table), np.int64)])
    chosen, cast, count = s.candidates[rows], s.rays[rows], len(order)
    if len(table):
        table = table[np.argsort(-table[:, AREA], kind="stable")]
        count = outlines.keep_whole(
            s.image, blind, points, table, optics.lens or 1.0, optics.least_step, chosen, cast, count,
            s.polygon, np.empty(len(rows)), s.gaps, s.line,
        )  # fmt: skip
    selection.drop_inner_detail(chosen[:count], optics.least_step)
    kept = np.flatnonzero(chosen[:count, rays.KIND] != rays.GONE)
    return chosen[kept], cast[kept]


def _unexplained(points: Array, table: Array, least: float) -> tuple[Array, Array]:
    """The contours that may be deformed objects. One shaped like a C, as a broken rim is, adds its hull."""
    table = table[
        (table[:, OPEN] > 0) & (table[:, AREA] > least / 3) & (table[:, CUT] < 0.4 * table[:, COUNT])
    ]
    slender, end = (
        table[:, COUNT] ** 2 / table[:, AREA],
        int((table[:, START] + table[:, COUNT]).max(initial=0)),
    )
    hulls: list[Array] = []
    rows = []
    for row in np.flatnonzero(slender > 40):
        start, count, level, area, cut, _ = table[row].tolist()
        hull = cv2.convexHull(points[start : start + count, :2].astype(np.float32))
        room = cv2.contourArea(hull)
        if area < 0.8 * room:
            table[row, OPEN] = contours.HOLLOW
        if area < 0.68 * room and room > least and cv2.arcLength(hull, True) ** 2 < 19 * room:
            rows.append([end + _HULL * len(hulls), _HULL, level, int(room), cut, contours.HULL])
            hulls.append(_evenly(hull[:, 0]))
    table = table[(table[:, AREA] > least) & (slender < 150)]
    return (
        (np.concatenate([points[:end], *hulls]), np.concatenate([table, rows])) if hulls else (points, table)
    )


def _evenly(corners: Array) -> Array:
    ring = np.concatenate([corners, corners[:1]]) @ np.array([1, 1j])
    along = np.concatenate([[0], np.abs(ring[1:] - ring[:-1]).cumsum()])
    even, points = np.interp(np.arange(_HULL) * (along[-1] / _HULL), along, ring), np.zeros((_HULL, 4))
    points[:, 0], points[:, 1] = even.real, even.imag
    return points
