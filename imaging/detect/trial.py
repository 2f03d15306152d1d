"""Try a detector on the first few frames, and sum up the objects that are beyond doubt."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from imaging.detect import rays, rim
from imaging.detect.detector import SwarmDetector
from imaging.detect.flat import PAD
from imaging.detect.geometry import Array
from imaging.detect.search import search

Frames = Sequence[NDArray[Any]]

ENOUGH_OBJECTS = 100


@dataclass(frozen=True)
class Trial:
    """What a detector makes of the first few frames."""

    detector: SwarmDetector
    frames: list[tuple[Array, Array]]  # working pictures, each with the measurements of its sound objects
    blind: Array
    sound: Array  # those measurements together
    doubted: float  # the share of the outlines that are not sound, large ones counting for more
    deformed: float  # and that are no ellipses
    walled: float  # the share of all outlines that something standing in the view cuts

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
    def large_radius(self) -> float:
        return (self.usual(2, 0.8) + self.usual(4, 0.8)) / 2

    @property
    def area(self) -> float:
        """Of a frame's sound objects; no single one, such as a lit window, can outweigh a swarm."""
        sizes = np.minimum(self.sound[:, 2] + self.sound[:, 4], 200)
        return float(sizes @ sizes) / max(len(self.frames), 1)


def try_detector(detector: SwarmDetector, sample: Frames) -> Trial:
    frames, blind, weights = [], np.zeros((0, 0), np.uint8), np.zeros(4)
    for number in np.argsort(np.arange(len(sample)) * 0.618034 % 1):
        if lit := detector.flatten(sample[number]):
            space, blind = lit[0], lit[1].blind
            chosen, measured, _ = search(space, blind, detector.optics)
            size, whole = measured[:, 2] + measured[:, 4], chosen[:, rays.UNSEEN] == 0
            whole &= size > 4.5 * measured[:, rim.FOCUS]
            sound = whole & (detector.trust(chosen, measured) > 0.4) & (chosen[:, rays.KIND] != rays.CLUMP)
            weight = np.minimum(size, 100) ** 1.5
            room = np.minimum(measured[:, :2], blind.shape[::-1] - measured[:, :2]).min(axis=1) - size
            walled, deformed = (
                (chosen[:, rays.UNSEEN] > 0) & (room > 2 * PAD),
                chosen[:, rays.KIND] == rays.DEFORMED,
            )
            weights += np.array([whole & ~sound, whole & deformed, whole, walled]) @ weight
            frames.append((space.image.copy(), measured[sound & (measured[:, rim.COVERED] < 0.5)]))
            if sum(len(rows) for _, rows in frames) > ENOUGH_OBJECTS:
                break
    rows = np.concatenate([np.zeros((0, rim.MEASURE_COLUMNS)), *(rows for _, rows in frames)])
    doubted, odd, uncut, cut = weights.tolist()
    shares = {"doubted": doubted / (uncut + 1e-9), "deformed": odd / (uncut + 1e-9)}
    return Trial(detector, frames, blind, rows, walled=cut / (cut + uncut + 1e-9), **shares)


def rim_share(trial: Trial, blur: float) -> float:
    """A rim's thickness over the radius, or 0. Rims scale, so those of large objects speak for the rest."""
    radii, turns = np.linspace(0, 1, 41), np.exp(2j * np.pi * np.arange(24) / 24)[:, None]
    u, v = (radii * turns).real, (radii * turns).imag
    objects = [(image, row) for image, rows in trial.frames for row in rows if row[rim.FOCUS] < 1.5 * blur]
    objects.sort(key=lambda item: -item[1][2] - item[1][4])
    shares = []
    for image, row in objects[: min(20, len(objects) // 5 + 1)]:
        x, y, p, q, r = row[:5]
        across, down = np.array([x + p * u + q * v, y + q * u + r * v], np.float32)
        profile = cv2.remap(image, across, down, cv2.INTER_LINEAR).mean(axis=0)
        darkest = int(profile.argmin())
        if row[rim.CORE] < 0.3 or not darkest:
            shares.append(0.0)
        elif row[rim.THICKNESS]:
            shares.append(2 * row[rim.THICKNESS] / (p + r))
        else:
            inward = np.maximum.accumulate(profile[darkest::-1])
            shares.append(1 - np.interp((inward[0] + inward[-1]) / 2, inward, radii[darkest::-1]))
    return float(np.median(shares)) if shares and np.mean(np.array(shares) > 0) > 0.7 else 0.0
