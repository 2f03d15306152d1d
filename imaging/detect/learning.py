"""Learn from a few frames everything that the user would otherwise have to tune."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from imaging.detect import rays, rim
from imaging.detect.background import Background, lamp_of, noise_of, objects_are_bright, over_time
from imaging.detect.detector import SwarmDetector, binned
from imaging.detect.flat import LIGHT, flat_field
from imaging.detect.geometry import Array
from imaging.detect.motion import learn_smear
from imaging.detect.options import DetectOptions
from imaging.detect.search import Optics, search

Frames = Sequence[NDArray[Any]]

_MANY_DEPTHS = (22, 45, 70, 95, 120, 150, 180)
_FEW_DEPTHS = (45, 100, 182)
_ENOUGH_OBJECTS = 100
_SOFTEST = 2.2  # px of blur; a softer recording is binned, which loses nothing and lowers the noise


def learn(
    sample: Frames, options: DetectOptions, background: NDArray[Any] | None, mask: NDArray[Any] | None
) -> SwarmDetector:
    bright = options.polarity == "bright" or (
        options.polarity == "auto" and objects_are_bright([binned(f, 1) for f in sample])
    )
    detector = _first_detector(sample, options, background, mask, bright, 1)
    trials = _trials(detector, sample)
    blur = _lens(trials)
    if blur > _SOFTEST and min(detector.shape) > 100 * blur:
        detector = _first_detector(sample, options, background, mask, bright, round(blur / 1.2))
        trials = _trials(detector, sample)
        blur = _lens(trials)
    if not blur:
        return replace(detector, max_blur=(options.max_blur or np.inf) / detector.binning)
    sound = np.concatenate([measured for _, _, measured in trials])
    optics = replace(detector.optics, lens=blur, rim_share=_rim_share(sound, blur))
    smear = learn_smear(
        [(image, measured) for image, _, measured in trials], trials[0][1], detector.grain / LIGHT
    )
    if smear:
        blur = float(np.hypot(smear.look[3], 0.41))
        optics = replace(optics, least_outline=optics.least_outline + 40 * smear.length**2)
    max_blur = options.max_blur / detector.binning if options.max_blur else max(2.6 * blur, 2.0)
    detector = replace(detector, optics=optics, smear=smear, max_blur=max_blur)
    return _quicker(detector, sample)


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
    faintest = options.min_contrast * LIGHT if options.min_contrast else max(8.0, 2.2 * grain)
    optics = Optics(min(faintest, 0.9 * LIGHT), max(5.0, 2.5 * grain), _MANY_DEPTHS)
    shared = flat if origin != "each frame" or len(frames) == 1 else None
    return SwarmDetector(sample[0].shape, options, binning, peak, noise, grain, origin, shared, mask, optics)


def _trials(detector: SwarmDetector, sample: Frames) -> list[tuple[Array, Array, Array]]:
    """Working pictures with their blind places and the measurements of their soundest objects."""
    trials, count = [], 0
    for number in np.argsort(np.arange(len(sample)) * 0.618034 % 1):
        if lit := detector.flatten(sample[number]):
            space, blind = lit
            chosen, measured = search(space, blind, detector.optics)
            sound = (
                (chosen[:, rays.UNSEEN] == 0)
                & (measured[:, rim.VISIBLE] > 0.6)
                & (measured[:, rim.COVERED] < 0.5)
            )
            sound &= measured[:, 2] + measured[:, 4] > 4.5 * measured[:, rim.FOCUS]
            sound &= chosen[:, rays.KIND] != rays.CLUMP
            trials.append((space.image.copy(), blind, measured[sound]))
            count += sound.sum()
            if count > _ENOUGH_OBJECTS:
                break
    return trials


def _lens(trials: list[tuple[Array, Array, Array]]) -> float:
    """The blur of the sharper objects; large, dark ones have the most say. Zero if there are none."""
    rows = np.concatenate([np.zeros((0, rim.MEASURE_COLUMNS)), *(measured for _, _, measured in trials)])
    if not len(rows):
        return 0.0
    weights = (rows[:, 2] + rows[:, 4]) * rows[:, rim.CONTRAST] ** 2
    return float(np.quantile(rows[:, rim.FOCUS], 0.25, weights=weights, method="inverted_cdf"))


def _rim_share(sound: Array, blur: float) -> float:
    """Rims scale with their objects, so those thick enough to be measured speak for the thin ones."""
    radius = (sound[:, 2] + sound[:, 4]) / 2
    large = (
        (radius >= np.quantile(radius, 0.8)) & (sound[:, rim.FOCUS] < 1.5 * blur) & (sound[:, rim.CORE] > 0.3)
    )
    return float(np.median(sound[large, rim.THICKNESS] / radius[large])) if large.any() else 0.0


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
