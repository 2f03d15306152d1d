"""Prepare a mode's detector from a few frames, as `imaging.detect.prepare_detector` does for a swarm."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from imaging.detect.objects import Objects, Reason
from imaging.detect.options import DetectOptions
from imaging.errors import ImagingError
from imaging.modes.edges import Edges, Picture, choose_smoothing, smooth
from imaging.modes.rounds import find_rounds
from imaging.modes.strobe import find_ellipses, flash_numbers, order_exposures

MODES = ("strobe", "slide", "foam", "wet-foam", "dry-foam")

_LEAST_SIDE = 16
_WALL_SMOOTHING = 0.8


@dataclass(frozen=True)
class ModeDetector:
    """A pure, thread-safe, picklable function from a picture to its objects, rejected ones included."""

    mode: str
    options: DetectOptions
    smoothing: float
    gain: Picture | None = None
    mask: NDArray[np.bool_] | None = None
    warnings: tuple[str, ...] = ()

    @property
    def settings(self) -> dict[str, Any]:
        """What was chosen from the sample, fit for JSON."""
        return {"mode": self.mode, "polarity": self.options.polarity, "smoothing": self.smoothing}

    def __call__(self, frame: NDArray[Any]) -> Objects:
        picture = self.flatten(frame) * np.float32(-1 if self.options.polarity == "bright" else 1)
        objects = self._cells(picture) if self.mode == "dry-foam" else self._outlined(picture)
        self._apply_limits(objects)
        return order_exposures(objects) if self.mode == "strobe" else objects

    def flatten(self, frame: NDArray[Any]) -> Picture:
        picture = np.asarray(frame, np.float32)
        return picture if self.gain is None else picture * self.gain

    def _cells(self, picture: Picture) -> Objects:
        from imaging.modes.cells import find_cells

        objects, labels = find_cells(picture, self.smoothing)
        if self.mask is not None and len(objects):
            objects["reason"][np.unique(labels[~self.mask]) - 1] = Reason.EDGE
        return self._centred_in_mask(objects)

    def _outlined(self, picture: Picture) -> Objects:
        from imaging.modes.rims import measure_rims, to_objects

        edges = Edges.of(picture, self.smoothing)
        rims = measure_rims(edges, find_ellipses(edges) if self.mode == "strobe" else find_rounds(edges))
        objects = to_objects(rims)
        if not len(objects):
            return objects
        limit = self.options.max_blur or 3 * float(np.percentile(objects["focus"], 30))
        objects["reason"][objects["focus"] > limit] = Reason.OUT_OF_FOCUS
        points = np.rint(rims.outlines.rays()[0]).astype(int)
        within = np.clip(points, 0, np.array(picture.shape[::-1]) - 1)
        cut = (points != within).any(axis=2)
        if self.mask is not None:
            cut |= ~self.mask[within[..., 1], within[..., 0]]
        objects["reason"][cut.any(axis=1)] = Reason.EDGE
        return self._centred_in_mask(objects)

    def _centred_in_mask(self, objects: Objects) -> Objects:
        if self.mask is None:
            return objects
        rows, columns = self.mask.shape
        x, y = np.clip(objects["x"], 0, columns - 1), np.clip(objects["y"], 0, rows - 1)
        return objects[self.mask[np.rint(y).astype(int), np.rint(x).astype(int)]]

    def _apply_limits(self, objects: Objects) -> None:
        options = self.options
        for fails, reason in (
            (objects["d_area"] < options.min_diameter, Reason.TOO_SMALL),
            (objects["d_area"] > (options.max_diameter or np.inf), Reason.TOO_LARGE),
            (objects["contrast"] < (options.min_contrast or 0), Reason.OUT_OF_FOCUS),
        ):
            objects["reason"][fails & (objects["reason"] == Reason.NONE)] = reason


def prepare_mode(
    mode: str,
    sample: Sequence[NDArray[Any]],
    options: DetectOptions | None = None,
    *,
    background: NDArray[Any] | None = None,
    mask: NDArray[Any] | None = None,
) -> ModeDetector:
    """Choose the smoothing, the polarity and, for ``foam``, wet or dry, from the sample's middle frame.

    ``background`` is a picture of the empty scene and ``mask`` is non-zero where to measure.
    """
    if mode not in MODES:
        raise ImagingError(f"There is no mode {mode!r}; choose from {', '.join(MODES)}.")
    frame = sample[len(sample) // 2]
    if min(frame.shape) < _LEAST_SIDE:
        raise ImagingError(f"The {mode} mode needs a picture of at least {_LEAST_SIDE} pixels a side.")
    for name, picture in (("background", background), ("mask", mask)):
        if picture is not None and picture.shape != frame.shape:
            raise ImagingError(f"The {name} is not the size of the frames. Take it with the same settings.")
    blank = ModeDetector(
        mode, options or DetectOptions(), 0.0, _gain(background), None if mask is None else mask != 0
    )
    picture = blank.flatten(frame)
    blank = replace(blank, smoothing=choose_smoothing(picture))
    trials = []
    if mode not in ("foam", "dry-foam"):
        trials = _outline_trials(blank, frame)
    elif mode == "foam":
        trials = _outline_trials(replace(blank, mode="wet-foam"), frame)
    if mode in ("foam", "dry-foam"):
        trials = _wet_or_dry(trials, blank, frame)
    detector, objects = max(trials, key=_merit)
    return replace(detector, warnings=_warnings(detector.mode, objects))


Trial = tuple[ModeDetector, Objects]


def _gain(background: NDArray[Any] | None) -> Picture | None:
    if background is None:
        return None
    light = smooth(np.asarray(background, np.float32), 0.7)
    top = max(float(light.max()), 1e-30)
    return np.asarray(cv2.divide(top, np.maximum(light, 0.05 * top)), np.float32)


def _with_polarity(detector: ModeDetector, polarity: Any) -> ModeDetector:
    return replace(detector, options=replace(detector.options, polarity=polarity))


def _outline_trials(blank: ModeDetector, frame: NDArray[Any]) -> list[Trial]:
    polarities = ("dark", "bright") if blank.options.polarity == "auto" else (blank.options.polarity,)
    detectors = [_with_polarity(blank, polarity) for polarity in polarities]
    return [(detector, detector(frame)) for detector in detectors]


def _covered(objects: Objects) -> float:
    return float(np.square(objects["d_area"][objects["reason"] == Reason.NONE]).sum())


def _merit(trial: Trial) -> float:
    """The wrong polarity finds the objects' middles, which are smaller; back-lit is the likelier."""
    detector, objects = trial
    return _covered(objects) * (1.0 if detector.options.polarity == "dark" else 0.9)


def _wet_or_dry(wet: list[Trial], blank: ModeDetector, frame: NDArray[Any]) -> list[Trial]:
    """A foam is wet if circles account for most of what its cells cover."""
    from imaging.modes.cells import walls_are_bright

    polarity = blank.options.polarity
    if polarity == "auto":
        polarity = "bright" if walls_are_bright(blank.flatten(frame)) else "dark"
    smoothing = max(_WALL_SMOOTHING, blank.smoothing / 1.5)
    dry = replace(_with_polarity(blank, polarity), mode="dry-foam", smoothing=smoothing)
    cells = dry(frame)
    if wet and _covered(max(wet, key=_merit)[1]) > 0.6 * _covered(cells):
        return wet
    return [(dry, cells)]


def _warnings(mode: str, objects: Objects) -> tuple[str, ...]:
    count = int((objects["reason"] == Reason.NONE).sum())
    if mode != "strobe":
        return () if count else (f"The {mode} mode found nothing to measure. Check --roi and --polarity.",)
    if count < 2:
        return (
            f"Found {count} exposure(s) of the bubble, and a speed needs two. Check --roi and --polarity.",
        )

    on_path = np.isin(objects["reason"], (Reason.NONE, Reason.EDGE))
    missed = int(flash_numbers(objects).max()) + 1 - int(on_path.sum())
    notes = []
    if missed:
        notes.append(
            f"{missed} flash(es) seem to have left no exposure, and are counted as gaps in the track."
        )
    if (objects["reason"] == Reason.UNRESOLVED).any():
        notes.append("Some exposures lie off the path: there may be a second bubble. Choose one with --roi.")
    return tuple(notes)
