"""A small simulated recording whose drops are known."""

import numpy as np

from imaging.synthetic import Ellipses, render, uneven_light, write_video

SHAPE = (240, 200)
FPS, EXPOSURE = 500.0, 2e-4
X, Y, D, STEP = np.array([[40, 40, 18, 4], [100, 60, 30, 6], [160, 200, 24, -5]], float).T


def frames(count=20, seed=0):
    light = uneven_light(SHAPE)
    for frame in range(count):
        drops = Ellipses(X, Y + STEP * frame, D, D, dy=STEP * FPS * EXPOSURE)
        yield render(SHAPE, drops, light=light, rng=1000 * seed + frame)


def write_clip(path, count=20, seed=0):
    return write_video(path, frames(count, seed), FPS, EXPOSURE)
