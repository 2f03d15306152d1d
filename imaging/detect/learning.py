"""Learn from a few frames everything that the user would otherwise have to tune."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from imaging.detect import rays, rim
from imaging.detect.background import (
    FEWEST_FRAMES,
    Background,
    lamp_of,
    noise_of,
    objects_are_bright,
    over_time,
)
from imaging.detect.detector import SwarmDetector, binned
from imaging.detect.flat import LIGHT, flat_field
from imaging.detect.geometry import Array
from imaging.detect.motion import INTERPOLATION, THIN, learn_smear, learn_thin_rims
from imaging.detect.options import DetectOptions
from imaging.detect.search import Optics, search

Frames = Sequence[NDArray[Any]]

_MANY_DEPTHS = (22, 45, 70, 95, 120, 150, 180)
_FEW_DEPTHS = (45, 100, 182)
_ENOUGH_OBJECTS = 100
_FIRST_LOOK = 1600  # px; a picture much larger is binned until its sharpness is known
_SHARPEST = 0.9  # px of blur; a binned recording that is sharper has lost detail
_SOFTEST = 2.2  # px of blur; a softer recording is binned, which loses nothing and lowers the noise


@dataclass(frozen=True)
class _Trial:
    """What a detector makes of the first few frames."""

    detector: SwarmDetector
    frames: list[tuple[Array, Array]]  # working pictures, each with the measurements of its sound objects
    blind: Array
    sound: Array  # those measurements together
    doubted: float  # the share of the outlines that are not sound, large ones counting for more

    @property
    def weights(self) -> Array:
        """Large, dark objects have the most say."""
        return (self.sound[:, 2] + self.sound[:, 4]) * self.sound[:, rim.CONTRAST] ** 2

    def usual(self, column: int, quantile: float = 0.5) -> float:
        if not len(self.sound):
            return 0.0
        return float(
            np.quantile(self.sound[:, column], quantile, weights=self.weights, method="inverted_cdf")
        )

    @property
    def area(self) -> float:
        return float(np.square(self.sound[:, 2] + self.sound[:, 4]).sum()) / max(len(self.frames), 1)


def learn(
    sample: Frames, options: DetectOptions, background: NDArray[Any] | None, mask: NDArray[Any] | None
) -> SwarmDetector:
    def attempt(bright: bool, binning: int) -> _Trial:
        return _try(_first_detector(sample, options, background, mask, bright, binning), sample)

    shape = sample[0].shape
    binning = max(1, round(np.sqrt(sample[0].size) / _FIRST_LOOK))
    bright = options.polarity == "bright"
    trial = attempt(bright, binning)
    if options.polarity == "auto" and objects_are_bright([binned(frame, 1) for frame in sample]):
        rival = attempt(True, binning)  # among dark objects it finds only their cores, which are smaller
        if rival.area >= trial.area:
            bright, trial = True, rival
    for _ in range(2):
        blur = trial.usual(rim.FOCUS, 0.25)
        better = max(1, min(round(binning * blur / 1.2), min(shape) // 120))
        if better == binning or _SHARPEST < blur < _SOFTEST:
            break
        binning, trial = better, attempt(bright, better)
    detector = _informed(trial) if len(trial.sound) else trial.detector
    if options.max_blur:
        detector = replace(detector, max_blur=options.max_blur / binning)
    if options.min_contrast:
        detector = replace(detector, least_contrast=options.min_contrast)
    return replace(_quicker(detector, sample), warnings=tuple(_warnings(trial, detector, len(sample))))


def _informed(trial: _Trial) -> SwarmDetector:
    """The detector, told what the recording's sound objects are like."""
    detector, blur, core = trial.detector, trial.usual(rim.FOCUS, 0.25), trial.usual(rim.CORE)
    optics = replace(detector.optics, lens=blur, rim_share=_rim_share(trial, blur))
    smear = learn_smear(trial.frames, trial.blind, detector.grain / LIGHT)
    if smear:
        blur = float(np.sqrt(smear.look[3] ** 2 + INTERPOLATION))
        optics = replace(optics, least_outline=optics.least_outline + 40 * smear.length**2)
    thin_rims, rims = None, optics.rim_share * (trial.sound[:, 2] + trial.sound[:, 4]) / 2
    if not smear and optics.rim_share and np.mean(rims < THIN * blur) > 0.1:
        thin_rims = learn_thin_rims(trial.frames, trial.blind, detector.grain / LIGHT)
    return replace(
        detector,
        thin_rims=thin_rims,
        optics=optics,
        smear=smear,
        max_blur=max(2.6 * blur, 2.2),
        least_contrast=0.3 * trial.usual(rim.CONTRAST),
        usual_core=min(core, 1.0) if core > 0.4 else 0.0,
    )


def _warnings(trial: _Trial, detector: SwarmDetector, frames: int) -> Iterator[str]:
    if trial.doubted > 0.55:
        yield (
            "Few of the outlines are those of whole, back-lit drops or bubbles, so the sizes and counts "
            "cannot be trusted. Look at the overlays. Light the scene from behind, leave out walls and "
            "texture with --roi or --mask, or try another --mode."
        )
    radius = (trial.usual(2, 0.8) + trial.usual(4, 0.8)) / 2
    if 0 < detector.optics.rim_share * radius < 2.2 * detector.optics.lens:
        yield (
            "The objects' rims are hardly thicker than the blur, so every diameter is uncertain by about "
            f"{detector.optics.lens * detector.binning:.1f} px. Use more magnification or a sharper lens."
        )
    if detector.origin == "each frame" and not detector.options.keep_static:
        why = "There are too few frames" if frames < FEWEST_FRAMES else "The frames differ too much"
        yield (
            f"{why} to tell what stands still, so dirt and parts of the rig may be taken for objects. "
            "Give a picture of the empty scene with --background."
        )


def _first_detector(
    sample: Frames, options: DetectOptions, given: NDArray[Any] | None, mask: NDArray[Any] | None, bright: bool,
    binning: int,
) -> SwarmDetector:  # fmt: skip
    """A detector that knows the light and the noise, but nothing yet of the objects."""
    sign = np.float32(-1 if bright else 1)
    frames = [binned(frame, binning) * sign for frame in sample]
    middle = frames[len(frames) // 2]
    noise = noise_of(middle)
    if mask is not None:
        mask = binned((mask != 0).astype(np.uint8), binning) > 0.99
    origin, background = "frames", None
    if given is not None:
        picture = binned(given, binning) * sign
        origin, background = "picture", Background(picture, lamp_of(picture, noise))
        noise = float(np.hypot(noise, noise_of(picture)))
    elif not options.keep_static:
        background = over_time(frames, noise)
    if background is None:
        lamp = lamp_of(middle, noise)
        origin, background = "each frame", Background(lamp, lamp)
    peak = None
    if bright:
        peak = max(*(float((background.picture - frame).max()) for frame in frames), 10 * noise, 1e-9)
    flat = flat_field(background, noise, mask, peak)
    gains = np.abs(flat.gain[flat.probes])
    grain = max(noise * float(np.quantile(gains, 0.75)) if len(gains) else 0.0, 0.4)
    faintest = 0.5 * options.min_contrast * LIGHT if options.min_contrast else max(8.0, 2.2 * grain)
    optics = Optics(min(faintest, 0.9 * LIGHT), max(5.0, 2.5 * grain), _MANY_DEPTHS)
    shared = flat if origin != "each frame" or len(frames) == 1 else None
    return SwarmDetector(sample[0].shape, options, binning, peak, noise, grain, origin, shared, mask, optics)


def _try(detector: SwarmDetector, sample: Frames) -> _Trial:
    frames, blind, weights = [], np.zeros((0, 0), np.uint8), np.zeros(2)
    for number in np.argsort(np.arange(len(sample)) * 0.618034 % 1):
        if lit := detector.flatten(sample[number]):
            space, blind = lit[0], lit[1].blind
            chosen, measured = search(space, blind, detector.optics)
            size, whole = measured[:, 2] + measured[:, 4], chosen[:, rays.UNSEEN] == 0
            whole &= size > 4.5 * measured[:, rim.FOCUS]
            sound = whole & (detector.trust(chosen, measured) > 0.4) & (chosen[:, rays.KIND] != rays.CLUMP)
            weights += (size[whole & ~sound] ** 1.5).sum(), (size[whole] ** 1.5).sum()
            frames.append((space.image.copy(), measured[sound & (measured[:, rim.COVERED] < 0.5)]))
            if sum(len(rows) for _, rows in frames) > _ENOUGH_OBJECTS:
                break
    rows = np.concatenate([np.zeros((0, rim.MEASURE_COLUMNS)), *(rows for _, rows in frames)])
    return _Trial(detector, frames, blind, rows, weights[0] / max(weights[1], 1e-9))


def _rim_share(trial: _Trial, blur: float) -> float:
    """A rim's thickness over the radius, or 0. Rims scale, so those of large objects speak for the rest."""
    radii, turns = np.linspace(0, 1, 41), np.exp(2j * np.pi * np.arange(24) / 24)[:, None]
    u, v = (radii * turns).real, (radii * turns).imag
    objects = [(image, row) for image, rows in trial.frames for row in rows if row[rim.FOCUS] < 1.5 * blur]
    objects.sort(key=lambda item: -item[1][2] - item[1][4])
    shares = []
    for image, row in objects[: min(20, len(objects) // 5 + 1)]:
        x, y, p, q, r = row[:5]
        places = (np.float32(x + p * u + q * v), np.float32(y + q * u + r * v))
        profile = cv2.remap(image, *places, cv2.INTER_LINEAR).mean(axis=0)
        darkest = int(profile.argmin())
        if row[rim.CORE] < 0.3 or not darkest:
            shares.append(0.0)
        elif row[rim.THICKNESS]:
            shares.append(2 * row[rim.THICKNESS] / (p + r))
        else:
            inward = np.maximum.accumulate(profile[darkest::-1])
            shares.append(1 - np.interp((inward[0] + inward[-1]) / 2, inward, radii[darkest::-1]))
    return float(np.median(shares)) if shares and np.mean(np.array(shares) > 0) > 0.7 else 0.0


def _quicker(detector: SwarmDetector, sample: Frames) -> SwarmDetector:
    """Trace fewer contours if that finds the same objects."""
    if len(sample) < 10:
        return detector
    quick = replace(detector, optics=replace(detector.optics, depths=_FEW_DEPTHS))
    counts = np.zeros(2)
    for frame in sample[::3]:
        counts += [(one(frame)["reason"] == 0).sum() for one in (detector, quick)]
        if counts[0] > _ENOUGH_OBJECTS:
            break
    return quick if counts[1] >= 0.98 * counts[0] else detector
