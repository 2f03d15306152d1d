"""Take a known motion smear out of measured outlines."""

import numpy as np
from numpy.typing import ArrayLike

from imaging.detect.objects import Flag, Objects


def correct_blur(objects: Objects, dx: ArrayLike, dy: ArrayLike) -> Objects:
    """A copy of ``objects`` as they would be without moving ``dx``, ``dy`` px during the exposure.

    Objects whose smear is NaN are left as they are.
    """
    out = objects.copy()
    length = np.broadcast_to(np.hypot(dx, dy), out.shape)
    known = length > 0
    gain = 1 + 0.03 * np.minimum(length[known] / out["d_area"][known], 1) ** 3
    for name in ("major", "minor", "d_area", "d_volume"):
        out[name][known] *= gain
    out["flags"][known] |= Flag.BLUR_CORRECTED.value
    return out
