"""Run the compiled steps on one working picture."""

import threading
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.typing import NDArray

from imaging.detect import candidates, contours, outlines, rays, rim, selection
from imaging.detect.flat import LIGHT
from imaging.detect.geometry import ALGEBRA, Array

T = np.array([0.3, 0.3, 1.5, 0.2, 0.4, 0, 0, 0])


@dataclass(frozen=True)
class Optics:
    """What the search needs to know of a recording, in the working picture's levels and pixels."""

    faintest: float  # the least depth of an object
    least_step: float  # the least height of an edge on one ray
    depths: tuple[int, ...]  # below the light, of the contours that are traced
    lens: float = 0.0  # blur of the sharp objects; 0 while unknown
    rim_share: float = 0.0  # thickness of a rim over the radius; 0 while unknown
    least_outline: float = 150.0  # the area below which every object is taken for an ellipse

    @property
    def levels(self) -> NDArray[np.float64]:
        depths = [self.faintest, *(d for d in self.depths if d > 1.5 * self.faintest)]
        return np.floor(LIGHT - np.array(depths)) + 0.5


class Workspace:
    """One thread's arrays, kept from frame to frame because fresh memory is slow."""

    _local = threading.local()

    def __init__(self, shape: tuple[int, int]) -> None:
        self.image = np.full(shape, LIGHT, np.uint8)
        self.smooth, self.seen = np.zeros(shape, np.uint8), np.zeros(shape, np.uint8)
        self.words = np.zeros(shape[1] // 8, np.uint64)
        cells = (size // candidates.CELL + 1 for size in shape)
        self.owners = np.zeros((*cells, candidates.OWNERS), np.int32)
        self.algebra, self.line, self.profile = np.zeros(ALGEBRA), np.zeros(64), np.zeros(rim.PROFILE)
        self.few = np.zeros((3, rays.RAYS), np.float32)
        self.polygon = np.zeros((rays.RAY_ROWS, outlines.CORNERS), np.float32)
        self.gaps = np.zeros(outlines.CORNERS)
        self.resize(1 << 16)

    def resize(self, points: int) -> None:
        self.points = np.empty((points, 4))
        self.table = np.empty((points // 8, 6), np.int64)
        self.arcs = np.empty((points // 4, 2), np.int64)
        self.candidates = np.empty((points // 32, rays.CANDIDATE_COLUMNS))
        self.rays = np.empty((points // 32, rays.RAY_ROWS, rays.RAYS), np.float32)

    @classmethod
    def for_this_thread(cls, key: tuple[int, ...], shape: tuple[int, int]) -> "Workspace":
        if getattr(cls._local, "key", None) != key:
            cls._local.key, cls._local.space = key, cls(shape)
        return cls._local.space


def _propose(s: Workspace, blind: Array, optics: Optics) -> tuple[Array, int]:
    """The contours, and the number of candidates; negative if the workspace was too small."""
    s.seen.fill(0)
    s.owners.fill(0)
    levels = optics.levels
    count = contours.trace(
        s.smooth, s.words.view(np.uint8), s.words, blind, levels, s.seen, s.points, s.table
    )
    if count < 0:
        return s.table, count
    table = s.table[:count]
    # Contours near half of full contrast are the likeliest to give an object at the first try.
    table = table[np.argsort(np.abs(levels - 115)[table[:, contours.LEVEL]], kind="stable")]
    return table, candidates.propose(
        s.image, blind, s.points, table, optics.lens or 1.0, optics.least_step, s.owners, s.candidates,
        s.rays, s.arcs, s.few, s.line, s.algebra,
    )  # fmt: skip


def _with_outlines(
    s: Workspace, blind: Array, optics: Optics, table: Array, order: Array
) -> tuple[Array, Array]:
    """The chosen ellipses and their rays, less those that are parts of deformed objects, plus those objects."""
    area, length = table[:, contours.AREA], table[:, contours.COUNT]
    table = table[
        (table[:, contours.OPEN] > 0)
        & (area > optics.least_outline)
        & (table[:, contours.CUT] < 0.4 * length)
        & (length * length < 150 * area)
    ]
    rows = np.concatenate([order, np.zeros(len(table), np.int64)])
    chosen, cast, count = s.candidates[rows], s.rays[rows], len(order)
    if len(table):
        table = table[np.argsort(-table[:, contours.AREA], kind="stable")]
        count = outlines.keep_whole(
            s.image, blind, s.points, table, optics.lens or 1.0, optics.least_step, chosen, cast, count,
            s.polygon, np.empty(len(rows)), s.gaps, s.line,
        )  # fmt: skip
    selection.drop_inner_detail(chosen[:count], T)
    kept = np.flatnonzero(chosen[:count, rays.KIND] != rays.GONE)
    return chosen[kept], cast[kept]


def search(space: Workspace, blind: Array, optics: Optics) -> tuple[Array, Array]:
    """The chosen candidates of ``space.image``, best first, and their measurements."""
    cv2.GaussianBlur(space.image, (3, 3), 0, dst=space.smooth)
    table, count = _propose(space, blind, optics)
    while count < 0:
        space.resize(2 * len(space.points))
        table, count = _propose(space, blind, optics)
    rivals, cast = space.candidates[:count], space.rays[:count]
    order, covered = np.empty(count, np.int64), np.zeros((count, rays.RAYS), np.uint8)
    order = order[: selection.choose(rivals, cast, covered, np.empty(count), order, T)]
    chosen, cast = _with_outlines(space, blind, optics, table, order)
    out = np.zeros((len(chosen), rim.MEASURE_COLUMNS))
    rim.measure(
        space.image,
        chosen,
        cast,
        optics.lens,
        optics.rim_share,
        out,
        space.line,
        space.profile,
        space.algebra,
    )
    return chosen, out
