"""Round, dark-rimmed objects that touch: drops on a slide, and the bubbles of a wet foam.

Any clean arc of an outer edge proposes a circle. Nothing has to be cut apart or filled, so a thin rim,
a bright middle and the gaps between neighbours need no rules of their own.
"""

import cv2
import numpy as np

from imaging.modes.edges import Edges, Floats, sample
from imaging.modes.outlines import Outlines, distinct, join, refine

_ARC_LENGTHS = (8, 16, 32, 64, 128, 256, 512)
_SLACK = 0.015
_LEAST_SUPPORT = 0.33
_DEPTHS = np.linspace(0.08, 0.9, 12)  # below the outline, as shares of the radius
_LIKENESS = 0.85


def find_rounds(edges: Edges) -> Outlines:
    centre, radius = _arcs(edges)
    first = distinct(centre, radius, 0.15)
    found = Outlines.guess(centre[first], radius[first, None, None] * np.eye(2))
    found = refine(edges, found, (0.2,), slack=_SLACK, circles=True)
    found = found[(found.support > 0.1) & (found.shape[:, 0, 0] > 1)]
    found = found[np.argsort(-found.support, kind="stable")]
    found = found[distinct(found.centre, found.radius, 0.1)]
    found = refine(edges, found, (0.1, 0.04, 0), slack=_SLACK, circles=True)
    found = _stretched(edges, found)
    # A few edge pixels fit a tiny circle by chance, so more of one must be seen.
    enough = np.maximum(
        _LEAST_SUPPORT, np.minimum(2.5 * edges.smoothing / np.maximum(found.radius, 0.1), 0.8)
    )
    usable = (found.shape[:, 0, 0] > 1) & (found.support > 0.12) & _rim_is_closed(edges, found)
    clear = usable & (found.support >= enough) & (found.strength > edges.threshold)
    kept = _without_rivals(found[clear])
    hemmed_in = found[usable & ~clear & (found.radius > 4 * edges.smoothing)]
    return _without_rivals(join([kept, hemmed_in[_look_alike(edges, hemmed_in, kept)]]), first=len(kept))


def _stretched(edges: Edges, found: Outlines) -> Outlines:
    """A large drop may be out of round. It becomes an ellipse if that finds much more of its edge."""
    doubtful = (found.radius > 8 * edges.smoothing) & (found.support > 0.2) & (found.support < 0.8)
    if not doubtful.any():
        return found
    circles = found[doubtful]
    ellipses = refine(edges, circles, (0.3, 0.2, 0.1, 0.04, 0), slack=_SLACK, circles=False)
    major, minor, _ = ellipses.axes()
    better = (ellipses.seen.mean(axis=1) > np.maximum(circles.support + 0.2, 0.65)) & (minor > 0.6 * major)
    return join([found[~doubtful], circles[~better], ellipses[better]])


def _arcs(edges: Edges) -> tuple[Floats, Floats]:
    """Circles fitted to stretches of edge that curve round their dark side, the longest first."""
    chains = [c[:, 0] for c in cv2.findContours(edges.ridges(), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE)[0]]
    chains = [chain for chain in chains if len(chain) >= _ARC_LENGTHS[0]]
    centres, radii = [np.zeros((0, 2))], [np.zeros(0)]
    if not chains:
        return centres[0], radii[0]
    points, normals = edges.locate(np.concatenate(chains))
    ends = np.cumsum([len(chain) for chain in chains])
    for length in reversed(_ARC_LENGTHS):
        starts = [
            np.arange(end - len(c), end - length + 1, length // 2)
            for c, end in zip(chains, ends, strict=True)
        ]
        index = np.concatenate(starts)[:, None] + np.arange(0, length, max(length // 16, 1))
        p, n = points[index], normals[index]
        # On a circle p = centre + radius * n, which is linear in both.
        dp, dn = p - p.mean(axis=1, keepdims=True), n - n.mean(axis=1, keepdims=True)
        turning = np.square(dn).sum(axis=(1, 2))
        radius = (dp * dn).sum(axis=(1, 2)) / np.maximum(turning, 1e-9)
        explained = radius**2 * turning / np.maximum(np.square(dp).sum(axis=(1, 2)), 1e-9)
        good = (radius > 1.2) & (explained > 0.9) & (turning > 0.03 * index.shape[1])
        radius = radius[good] / np.sqrt(explained[good])
        centres.append(p[good].mean(axis=1) - radius[:, None] * n[good].mean(axis=1))
        radii.append(radius)
    return np.concatenate(centres), np.concatenate(radii)


def _rim_is_closed(edges: Edges, found: Outlines) -> Floats:
    """A neighbour hides the edge of a rim but not its darkness, which must go all the way round."""
    steps = np.tile(edges.smoothing * np.array([-2, -1.3, -0.6, 2]), (len(found), 1))
    values = sample(edges.picture, *found.across(steps))
    inside, count = values[..., :3].min(axis=2), np.maximum(found.seen.sum(axis=1), 1)
    rim, outside = ((v * found.seen).sum(axis=1) / count for v in (inside, values[..., 3]))
    bright = (inside > (rim + 0.75 * (outside - rim))[:, None]) & found.in_frame & ~found.seen
    return bright.sum(axis=1) <= 0.15 * found.in_frame.sum(axis=1)


def _look_alike(edges: Edges, doubtful: Outlines, sure: Outlines) -> Floats:
    """Neighbours may hide most of an edge, but the rings within are those of any other bubble."""
    if len(sure) < 5 or not len(doubtful):
        return np.zeros(len(doubtful), bool)

    def rings(outlines: Outlines) -> Floats:
        values = sample(edges.picture, *outlines.across(-outlines.radius[:, None] * _DEPTHS))
        values -= values.mean(axis=(1, 2), keepdims=True)
        return values / np.maximum(values.std(axis=(1, 2), keepdims=True), 1e-30)

    usual = np.median(rings(sure[np.argsort(-sure.radius)[: len(sure) // 2]]).mean(axis=1), axis=0)
    return (rings(doubtful) * usual).mean(axis=(1, 2)) > _LIKENESS * max(float(usual.std()), 0.5)


def _without_rivals(found: Outlines, first: int = 0) -> Outlines:
    """Of circles that lie mostly within one another, keep one of the ``first``, or that with most edge."""
    radius = found.radius
    order = np.lexsort((-found.seen.mean(axis=1) * found.strength * radius, np.arange(len(found)) >= first))
    alive = np.ones(len(found), bool)
    kept = []
    for i in order:
        if alive[i]:
            kept.append(i)
            distance = np.hypot(*(found.centre - found.centre[i]).T)
            alive &= distance > np.maximum(radius, radius[i]) - 0.3 * np.minimum(radius, radius[i])
    return found[np.array(kept, int)]
