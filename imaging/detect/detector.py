"""Measure one frame with what was learnt about its recording."""

from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from imaging.detect import rays, rim
from imaging.detect.background import Background, lamp_of
from imaging.detect.flat import LIGHT, PAD, FlatField, flat_field, padded_shape
from imaging.detect.geometry import Array
from imaging.detect.motion import Smear, unsmear
from imaging.detect.objects import OBJECT_DTYPE, Flag, Objects, Reason, spheroid_diameter
from imaging.detect.options import DetectOptions
from imaging.detect.search import Optics, Workspace, search
from imaging.errors import ImagingError


def binned(frame: NDArray[Any], factor: int) -> NDArray[Any]:
    """The frame as the compiled code takes it, with squares of ``factor`` pixels averaged."""
    if frame.dtype not in (np.uint8, np.uint16):
        frame = np.nan_to_num(frame.astype(np.float32), posinf=0, neginf=0).clip(0)
    if factor == 1:
        return np.ascontiguousarray(frame)
    rows, cols = (size // factor for size in frame.shape)
    whole = frame[: rows * factor, : cols * factor].astype(np.float32)
    return cv2.resize(whole, (cols, rows), interpolation=cv2.INTER_AREA)


@dataclass(frozen=True)
class SwarmDetector:
    """Lengths in ``optics``, ``smear`` and ``max_blur`` are in binned pixels."""

    shape: tuple[int, ...]
    options: DetectOptions
    binning: int
    peak: float | None  # how far bright objects rise above the background; None for dark objects
    noise: float  # in the binned frames' levels
    grain: float  # in the working picture's
    origin: str  # of the background
    flat: FlatField | None  # None if each frame is to give its own
    mask: NDArray[np.bool_] | None
    optics: Optics
    max_blur: float = np.inf
    smear: Smear | None = None
    warnings: tuple[str, ...] = ()

    @property
    def settings(self) -> dict[str, Any]:
        return {
            "polarity": "dark" if self.peak is None else "bright",
            "background": self.origin,
            "binning": self.binning,
            "noise": round(self.grain / LIGHT, 4),
            "min_contrast": round(self.optics.faintest / LIGHT, 4),
            "blur": round(self.optics.lens * self.binning, 2) or None,
            "max_blur": round(self.max_blur * self.binning, 2) if np.isfinite(self.max_blur) else None,
            "smear": round(self.smear.length * self.binning, 1) if self.smear else None,
        }

    def flatten(self, frame: NDArray[Any]) -> tuple[Workspace, Array] | None:
        """This thread's workspace, holding the working picture, and where it is blind. None if unlit."""
        if frame.shape != self.shape:
            raise ImagingError(f"A frame has the shape {frame.shape}, but the recording's is {self.shape}.")
        frame, flat = binned(frame, self.binning), self.flat
        if flat is None:
            lamp = lamp_of(frame.astype(np.float32) * (1 if self.peak is None else -1), self.noise)
            flat = flat_field(Background(lamp, lamp), self.noise, self.mask, self.peak)
        space = Workspace.for_this_thread(frame.shape, padded_shape(frame.shape))
        return (space, flat.blind) if flat.apply(frame, space.image) else None

    def __call__(self, frame: NDArray[Any]) -> Objects:
        lit = self.flatten(frame)
        if lit is None:
            return np.zeros(0, OBJECT_DTYPE)
        space, blind = lit
        chosen, measured = search(space, blind, self.optics)
        moved, doubtful = np.zeros(len(chosen)), chosen[:, rays.KIND] == rays.CLUMP
        if self.smear and len(chosen):
            moved, doubtful, kept = unsmear(
                space.image, blind, chosen, measured, self.smear, self.grain / LIGHT
            )
            chosen, measured, moved, doubtful = chosen[kept], measured[kept], moved[kept], doubtful[kept]
        objects, cut = self._describe(measured, moved), chosen[:, rays.UNSEEN] > 0
        objects["d_volume"] *= np.cbrt(chosen[:, rays.VOLUME_GAIN])
        objects["flags"][chosen[:, rays.KIND] == rays.DEFORMED] |= Flag.DEFORMED.value
        reason, d = objects["reason"], objects["d_area"]
        reason[doubtful] = Reason.UNRESOLVED
        reason[d > (self.options.max_diameter or np.inf)] = Reason.TOO_LARGE
        reason[measured[:, rim.FOCUS] > self.max_blur] = Reason.OUT_OF_FOCUS
        reason[d < self.options.min_diameter] = Reason.TOO_SMALL
        reason[cut] = Reason.EDGE
        return objects

    def _describe(self, measured: Array, moved: Array) -> Objects:
        objects, k = np.zeros(len(measured), OBJECT_DTYPE), self.binning
        x, y, p, q, r = measured[:, :5].T
        mean, spread = k * (p + r), k * np.hypot(p - r, 2 * q)
        major, minor = mean + spread, np.maximum(mean - spread, 0.1)
        objects["x"], objects["y"] = (x - PAD + 0.5) * k - 0.5, (y - PAD + 0.5) * k - 0.5
        objects["major"], objects["minor"], objects["angle"] = major, minor, np.arctan2(2 * q, p - r) / 2
        objects["d_area"], objects["d_volume"] = np.sqrt(major * minor), spheroid_diameter(major, minor)
        objects["contrast"], objects["focus"] = measured[:, rim.CONTRAST], k * measured[:, rim.FOCUS]
        objects["visible"], objects["core"] = measured[:, rim.VISIBLE], measured[:, rim.CORE]
        objects["rim"], objects["smear"] = k * measured[:, rim.THICKNESS], k * moved
        objects["flags"] = (measured[:, rim.COVERED] > 0) * Flag.OVERLAPPED.value + (
            moved > 0
        ) * Flag.BLUR_CORRECTED.value
        return objects
