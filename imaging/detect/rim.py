"""The last fit of each chosen ellipse, and the correction of its edge for blur.

Blur moves a half-contrast edge inwards where the outline curves, and outwards where the rim is too thin
to reach its full darkness. Both follow from a model of the rim fitted to the mean profile across it.
"""

import math

import numpy as np

from imaging.detect.compiled import kernel, part
from imaging.detect.geometry import (
    Array,
    clear,
    ellipse_at,
    half_axes,
    improve,
    locate,
    on_outline,
    plausible,
    solve,
    store,
)
from imaging.detect.rays import (
    BLUR,
    CLUMP,
    COS,
    ELLIPSE,
    INNER,
    KIND,
    MISFIT,
    NX,
    NY,
    OUTER,
    RAYS,
    SIN,
    VOTE,
    WEIGHT,
    WIDTH,
    X,
    Y,
    sample,
    tolerance,
)

# Columns of a measurement, after its ellipse.
CONTRAST, FOCUS, VISIBLE, CORE, COVERED, THICKNESS, SOFT_X, SOFT_Y = range(5, 13)
MEASURE_COLUMNS = 13
PROFILE = 16
_OUTSIDE = 6  # samples of the profile that lie outside the edge
_Z = np.linspace(-4, 4, 129)
_STEP = np.array([math.erfc(z / math.sqrt(2)) / 2 for z in _Z])
_BELL = np.exp(-(_Z**2) / 2) / math.sqrt(2 * math.pi)


@part
def blurred_step(z: float) -> tuple[float, float]:
    """The normal distribution's upper tail and its density."""
    if not -4 < z < 3.999:
        return (1.0 if z < 0 else 0.0), 0.0
    place = 16 * (z + 4)
    i = int(place)
    share = place - i
    return _STEP[i] + share * (_STEP[i + 1] - _STEP[i]), _BELL[i] + share * (_BELL[i + 1] - _BELL[i])


@part
def _fit_rim(
    profile: Array, pitch: float, radius: float, blur: float, lens: float, usual: float, algebra: Array
) -> tuple[float, float, float, float]:
    """Fit two blurred steps to a profile: the outer one's place, its depth, the blur and the rim's width."""
    light, darkest = profile[PROFILE - 1], 0
    for k in range(PROFILE - _OUTSIDE):
        if profile[k] < profile[darkest]:
            darkest = k
    depth, back = light - profile[darkest], profile[0] - profile[darkest]
    scale = depth if depth > 1 else 1.0
    place, sigma, last = 0.0, blur, PROFILE - _OUTSIDE - 0.5
    thick = (last + 2) * pitch
    for k in range(darkest):
        if profile[k] > profile[darkest] + back / 2 and back > 0.08 * depth:
            thick = (last - k - 0.5) * pitch
    # Where the rim is thin, its width and the blur look alike, so the recording's blur has a say.
    pull = 0.04 * scale * scale / (lens * lens) if lens > 0 and usual == 0 and thick < 3.5 * blur else 0.0
    hold = 0.0
    if 0 < usual < 3 * lens and thick < 3.5 * blur:
        hold, thick, gain = 0.05 * scale * scale, usual, 1 + 2 * lens * lens / (usual * usual)
        depth, back = depth * math.sqrt(gain), back + depth * (math.sqrt(gain) - 1)
    for _ in range(8):
        clear(algebra, np.int64(6))
        for k in range(PROFILE):
            at = (k - last) * pitch
            if at < -0.8 * radius:
                continue
            z1, z2 = (at - place) / sigma, (at - place + thick) / sigma
            (s1, b1), (s2, b2) = blurred_step(z1), blurred_step(z2)
            b1, b2 = depth * b1 / sigma, back * b2 / sigma
            row = (
                1.0,
                -s1,
                s2,
                b2 - b1,
                -b2,
                b2 * z2 - b1 * z1,
                profile[k] - (light - depth * s1 + back * s2),
            )
            for i in range(6):
                for j in range(i, 7):
                    algebra[i, j] += row[i] * row[j]
        for i in range(6):
            algebra[i, i] += 1e-3 if i < 3 else 2e-4 * scale * scale / (sigma * sigma)
        algebra[4, 4] += hold
        algebra[4, 6] += hold * (usual - thick)
        algebra[5, 5] += pull
        algebra[5, 6] += pull * (lens - sigma)
        solve(algebra, np.int64(6))
        change = abs(algebra[3, 6]) + abs(algebra[4, 6]) + 2 * abs(algebra[5, 6])
        damp = 1.0 if change < sigma else sigma / change
        damp = damp if damp * algebra[4, 6] > -0.4 * thick else -0.4 * thick / algebra[4, 6]
        light, depth, back = (
            light + damp * algebra[0, 6],
            depth + damp * algebra[1, 6],
            back + damp * algebra[2, 6],
        )
        place, thick, sigma = (
            place + damp * algebra[3, 6],
            thick + damp * algebra[4, 6],
            sigma + damp * algebra[5, 6],
        )
        back = back if back > 0 else 0.0
        if depth > light:  # a rim cannot stop more than all the light
            depth, back = light, back - (depth - light)
        if change < 0.02:
            break
    if not (abs(place) < 1.2 * blur and depth > 0):
        return 0.0, scale / light, blur, 0.0
    return place, depth / light, sigma, thick


@part
def _mark_clear(i: int, chosen: Array, rays: Array, room: Array) -> float:
    """Set each ray's distance to the nearest other object. Returns the share of the outline inside one."""
    e = ellipse_at(chosen, i)
    for k in range(RAYS):
        room[k] = 1e3
    a = half_axes(e)[0] + 3 * chosen[i, BLUR]
    for j in range(len(chosen)):
        apart = a + 0.75 * (chosen[j, 2] + chosen[j, 4])
        if (
            j != i
            and chosen[j, KIND] != CLUMP
            and abs(chosen[j, 0] - e[0]) < apart
            and abs(chosen[j, 1] - e[1]) < apart
        ):
            other = ellipse_at(chosen, j)
            for k in range(RAYS):
                x, y, _, _ = on_outline(e, COS[k], SIN[k])
                off = locate(other, x, y)[0]
                room[k] = off if off < room[k] else room[k]
    covered = 0.0
    for k in range(RAYS):
        covered += (room[k] < 0) / RAYS
    return covered


@kernel
def measure(
    image: Array,
    chosen: Array,
    rays: Array,
    lens: float,
    rim_share: float,
    out: Array,
    room: Array,
    profile: Array,
    algebra: Array,
) -> None:
    """Fill ``out`` for each of the ``chosen`` candidates. ``lens`` is the recording's blur, or 0 if unknown."""
    for i in range(len(chosen)):
        e, own, blur = ellipse_at(chosen, i), rays[i], chosen[i, BLUR]
        out[i, COVERED] = _mark_clear(i, chosen, own, room)
        visible = free = 0
        for k in range(RAYS):
            visible += own[VOTE, k] > 0
            free += own[VOTE, k] > 0 and room[k] > 2.5 * blur
        for k in range(RAYS):
            clean = room[k] > 2.5 * blur or free < 5
            own[WEIGHT, k] = (1.0 if clean else 0.1) if own[VOTE, k] > 0 else 0.0
        for _ in range(2 if chosen[i, KIND] == ELLIPSE else 0):
            better = improve(e, own, 1.3 * tolerance(e) + 0.3 * blur, 0.01, algebra)
            e = better if plausible(better, 1e9) else e
        pitch, used = 0.55 * blur if blur > 0.9 else 0.5, 0
        for j in range(PROFILE):
            profile[j] = 0.0
        steep = soft_x = soft_y = mean_x = mean_y = 1e-9
        for k in range(RAYS):
            if own[WEIGHT, k] == 1:
                used += 1
                x, y, nx, ny = on_outline(e, COS[k], SIN[k])
                if chosen[i, MISFIT] > 0.15 * blur:
                    x, y, nx, ny = own[X, k], own[Y, k], own[NX, k], own[NY, k]
                slope = (own[OUTER, k] - own[INNER, k]) / own[WIDTH, k]
                twice_x, twice_y = nx * nx - ny * ny, 2 * nx * ny
                steep, soft_x, soft_y = steep + slope, soft_x - slope * twice_x, soft_y - slope * twice_y
                mean_x, mean_y = mean_x + twice_x, mean_y + twice_y
                for j in range(PROFILE):
                    at = (j - (PROFILE - _OUTSIDE - 0.5)) * pitch
                    profile[j] += sample(image, x + at * nx, y + at * ny)
        for j in range(PROFILE):
            profile[j] /= used + 1e-9
        out[i, SOFT_X] = soft_x / steep + mean_x / (used + 1e-9)
        out[i, SOFT_Y] = soft_y / steep + mean_y / (used + 1e-9)
        a, b = half_axes(e)
        place, contrast, sigma, thick = _fit_rim(
            profile, pitch, b, blur, lens, rim_share * (a + b) / 2, algebra
        )
        grow_a = place + 0.5 * sigma * sigma * a / (b * b + 0.5 * sigma * sigma)
        grow_b = place + 0.5 * sigma * sigma * b / (a * a + 0.5 * sigma * sigma)
        gain = (a + grow_a - b - grow_b) / (a - b + 1e-9)
        size, stretch = (a + grow_a + b + grow_b) / 2, gain * (e[2] - e[4]) / 2
        store(out, i, (e[0], e[1], size + stretch, gain * e[3], size - stretch))
        light = profile[PROFILE - 1]
        out[i, CONTRAST], out[i, FOCUS], out[i, VISIBLE], out[i, THICKNESS] = (
            contrast,
            sigma,
            visible / RAYS,
            thick,
        )
        out[i, CORE] = 1 - (light - sample(image, e[0], e[1])) / (contrast * light + 1e-9)
