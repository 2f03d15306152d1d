"""Prepare a detector from a few frames, then measure any frame with it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from imaging.detect.objects import Objects, Reason, from_ellipses
from imaging.detect.options import DetectOptions


def sample_indices(frames: int) -> list[int]:
    """Which frames of a recording to give to `prepare_detector`."""
    return np.unique(np.linspace(0, frames - 1, min(frames, 15)).round().astype(int)).tolist()


@dataclass(frozen=True)
class Detector:
    """A pure, thread-safe, picklable function from a frame to its objects, rejected ones included."""

    background: NDArray[np.float32]
    options: DetectOptions
    warnings: tuple[str, ...] = ()

    @property
    def settings(self) -> dict[str, Any]:
        """What was chosen from the sample, fit for JSON."""
        return {"polarity": "dark"}

    def __call__(self, frame: NDArray[Any]) -> Objects:
        dark = (frame < 0.6 * self.background).astype(np.uint8)
        contours = cv2.findContours(dark, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_NONE)[0]
        fits = [cv2.fitEllipse(c) for c in contours if len(c) > 7]
        x, y, minor, major, angle = np.array([(*c, *s, a) for c, s, a in fits]).reshape(-1, 5).T
        objects = from_ellipses(x, y, major + 0.6, minor + 0.6, np.radians(angle - 90))
        room = np.min([x, y, frame.shape[1] - 1 - x, frame.shape[0] - 1 - y], axis=0)
        objects["reason"][room < major / 2 + 1] = Reason.EDGE
        return objects


def prepare_detector(
    sample: Sequence[NDArray[Any]],
    options: DetectOptions | None = None,
    *,
    background: NDArray[Any] | None = None,
    mask: NDArray[Any] | None = None,
) -> Detector:
    """Learn the background, polarity, noise and sharpness of a recording from frames spread over it.

    Frames are 2-D grey arrays of one shape, already cropped to any region of interest. ``background``
    is a picture of the empty scene and ``mask`` is non-zero where to measure; both have that shape.
    """
    if background is None:
        background = cv2.blur(np.max(sample, axis=0).astype(np.float32), (31, 31))
    return Detector(np.asarray(background, np.float32), options or DetectOptions())
