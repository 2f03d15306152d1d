"""Pictures for the detector's tests, drawn without the package's own renderer: by counting sub-pixels."""

import cv2
import numpy as np

FINE = 4


def ellipse(x, y, major, minor=None, angle=0.0):
    """A shape is a function of x and y that is below 1 inside, and 0 in the middle."""
    cos, sin = np.cos(angle), np.sin(angle)

    def shape(u, v):
        u, v = u - x, v - y
        return 2 * np.hypot((u * cos + v * sin) / major, (v * cos - u * sin) / (minor or major))

    shape.box = x, y, major / 2
    return shape


def cap(x, y, radius, height):
    """The top ``height`` of a circle whose highest point is at x, y."""

    def shape(u, v):
        return 1 - np.minimum(radius - np.hypot(u - x, v - y - radius), y + height - v) / (height / 2)

    shape.box = x, y + height / 2, radius
    return shape


def lobed(x, y, d, lobes, depth):
    def shape(u, v):
        return 2 * np.hypot(u - x, v - y) / d / (1 + depth * np.cos(lobes * np.arctan2(v - y, u - x)))

    shape.box = x, y, d / 2 * (1 + depth)
    return shape


# A look gives the share of the light that passes at each relative distance from the middle.
def bubble(r):
    return np.where(r < 0.4, 0.8, 0.12)


def solid(r):
    return np.full(r.shape, 0.1)


def faint_rim(r):
    return np.where(r < 0.8, 0.98, 0.7)


def soft_core(r):
    return 0.1 + 0.8 * np.exp(-((r / 0.35) ** 2))


def shadow(size, shapes, look=bubble, blur=0.8, move=(0.0, 0.0)):
    """The share of the light that reaches each pixel, while the shapes travel ``move`` px."""
    fine = np.ones((size[0] * FINE, size[1] * FINE), np.float32)
    for shape in shapes:
        x, y, reach = shape.box
        left, top = (max(int((c - reach - 1) * FINE), 0) for c in (x, y))
        patch = fine[top : max(int((y + reach + 2) * FINE), 0), left : max(int((x + reach + 2) * FINE), 0)]
        v, u = np.ogrid[top : top + patch.shape[0], left : left + patch.shape[1]]
        r = shape((u + 0.5) / FINE - 0.5, (v + 0.5) / FINE - 0.5)
        patch *= np.where(r < 1, look(r), 1)
    if any(move):
        half = int(np.hypot(*move) * FINE / 2) + 1
        path = np.rint(half + np.outer(move, np.linspace(-0.5, 0.5, 999)) * FINE).astype(int)
        kernel = np.zeros((2 * half + 1,) * 2, np.float32)
        np.add.at(kernel, (path[1], path[0]), 1 / 999)
        fine = cv2.filter2D(fine, -1, kernel, borderType=cv2.BORDER_REPLICATE)
    coarse = cv2.resize(fine, size[::-1], interpolation=cv2.INTER_AREA)
    return cv2.GaussianBlur(coarse, (0, 0), blur)


def expose(passed, light=200.0, noise=2.0, seed=0, dtype=np.uint8):
    """A frame under a lamp that is a third dimmer in one corner."""
    y, x = np.ogrid[0 : 1 : passed.shape[0] * 1j, 0 : 1 : passed.shape[1] * 1j]
    frame = passed * light * (1 - 0.2 * x**2 - 0.13 * y)
    frame = frame + np.random.default_rng(seed).normal(0, noise, passed.shape)
    if np.issubdtype(dtype, np.integer):
        frame = np.rint(frame).clip(0, np.iinfo(dtype).max)
    return frame.astype(dtype)


def scatter(size, diameters, seed=0, flatness=(1.0, 1.0)):
    """Rows of x, y, major, minor, angle, each object in a cell of its own."""
    rng, pitch = np.random.default_rng(seed), int(1.3 * max(diameters) + 14)
    cells = [
        (x, y) for y in range(0, size[0] - pitch + 1, pitch) for x in range(0, size[1] - pitch + 1, pitch)
    ]
    rows = []
    for d, cell in zip(diameters, rng.permutation(cells)[: len(diameters)], strict=True):
        root = np.sqrt(rng.uniform(*flatness))
        x, y = cell + pitch / 2 + rng.uniform(-1, 1, 2) * (pitch - d / root - 10) / 2
        rows.append((x, y, d / root, d * root, rng.uniform(-1.5, 1.5)))
    return np.array(rows)


def counted(objects):
    return objects[objects["reason"] == 0]


def paired(objects, rows):
    """The counted objects in the order of the truth's rows, which they must match one to one."""
    found = counted(objects)
    assert len(found) == len(rows)
    order = np.hypot(found["x"] - rows[:, :1], found["y"] - rows[:, 1:2]).argmin(axis=1)
    assert len(set(order)) == len(rows)
    return found[order]
