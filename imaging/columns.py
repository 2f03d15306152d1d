"""The columns of ``objects.csv``, ``rejected.csv`` and ``tracks.csv``."""

from collections.abc import Mapping

import numpy as np

from imaging.analysis import Analysis, track_ends, track_mean
from imaging.detect import Flag, Objects, flag_words, reason_words
from imaging.tables import Table, Words, rounded
from imaging.units import Units

Columns = dict[str, np.ndarray | Words]


def make_tables(
    analysis: Analysis,
    units: Units,
    corner: tuple[int, int],
    first_frame: int,
    times: np.ndarray | None,
    simulated: bool,
) -> dict[str, Table]:
    """``times`` are those of the frames, or None under a strobe, where the flashes tell the time."""
    objects, rejected, swarm = analysis.objects, analysis.rejected, analysis.swarm
    marks = {
        "merge": _marked(len(objects), analysis.events.merges),
        "split": _marked(len(objects), analysis.events.splits),
        "fused": analysis.events.fused,
    }
    seen: Columns = {"frame": analysis.frame + first_frame}
    if times is None:
        seen["flash"] = flash = swarm.instant - swarm.instant[track_ends(swarm.track)[0]][swarm.track]
    if units.interval:
        seen["t [s]"] = np.round(flash * units.interval if times is None else times[analysis.frame], 9)
    seen |= {"track": swarm.track} | _outline(objects, corner, units) | _velocity(swarm.velocity, units)
    seen |= {"weight": np.round(swarm.weight, 5), "flags": _flags(objects["flags"], marks, simulated)}

    reasons, codes = np.unique(rejected["reason"], return_inverse=True)
    lost: Columns = {"frame": analysis.rejected_frame + first_frame} | _outline(rejected, corner, units)
    lost |= {"reason": Words(codes, reason_words(reasons)), "flags": _flags(rejected["flags"], {}, simulated)}
    tracks = _tracks(analysis, marks, units, corner, first_frame, simulated)
    return {"objects": seen, "rejected": lost, "tracks": tracks}


def _marked(count: int, rows: np.ndarray) -> np.ndarray:
    marked = np.zeros(count, bool)
    marked[rows] = True
    return marked


def _pixels(values: np.ndarray, decimals: int = 3) -> np.ndarray:
    return np.round(values.astype(float), decimals) + 0.0


def _outline(objects: Objects, corner: tuple[int, int], units: Units) -> Columns:
    with np.errstate(all="ignore"):
        flatness = objects["minor"] / objects["major"]
    columns: Columns = {
        "x [px]": _pixels(objects["x"] + corner[0]),
        "y [px]": _pixels(objects["y"] + corner[1]),
        "major [px]": _pixels(objects["major"]),
        "minor [px]": _pixels(objects["minor"]),
        "angle [deg]": _pixels(np.degrees(objects["angle"]), 1),
        "d_area [px]": _pixels(objects["d_area"]),
        "d_volume [px]": _pixels(objects["d_volume"]),
    }
    if units.scale:
        columns["d [m]"] = rounded(objects["d_volume"] * units.scale)
    return columns | {
        "flatness": _pixels(flatness, 4),
        "contrast": _pixels(objects["contrast"]),
        "blur [px]": _pixels(objects["focus"], 2),
    }


def _velocity(velocity: np.ndarray, units: Units) -> Columns:
    unit, (vx, vy) = units.name(1, -1), rounded(velocity * units.factor(1, -1))
    return {f"vx [{unit}]": vx, f"vy [{unit}]": vy}


def _flags(bits: np.ndarray, marks: Mapping[str, np.ndarray], simulated: bool) -> Words:
    """The detector's words, then those of ``marks``."""
    packed = bits.astype(np.int64)
    for place, marked in enumerate(marks.values(), 16):
        packed |= marked.astype(np.int64) << place
    kinds, codes = np.unique(packed, return_inverse=True)
    cells = []
    for kind in kinds.tolist():
        words = flag_words(kind & 0xFFFF) + [
            word for place, word in enumerate(marks, 16) if kind >> place & 1
        ]
        cells.append(" ".join(filter(None, [*words, "simulated" if simulated else ""])))
    return Words(codes, cells)


def _tracks(
    analysis: Analysis, marks: Mapping[str, np.ndarray], units: Units, corner: tuple[int, int],
    first_frame: int, simulated: bool,
) -> Columns:  # fmt: skip
    swarm, track, frame = analysis.swarm, analysis.swarm.track, analysis.frame
    first, last = track_ends(track)
    frames, velocity = np.bincount(track), swarm.track_velocity[:, first]
    columns: Columns = {
        "track": np.arange(len(first)),
        "frames": frames,
        "first_frame": frame[first] + first_frame,
        "last_frame": frame[last] + first_frame,
        "x [px]": _pixels(np.bincount(track, swarm.place[0]) / frames + corner[0]),
        "y [px]": _pixels(np.bincount(track, swarm.place[1]) / frames + corner[1]),
        "d_area [px]": _pixels(track_mean(swarm.d_area, track, analysis.trust)),
        "d_volume [px]": _pixels(swarm.track_d[first]),
    }
    if units.scale:
        columns["d [m]"] = rounded(swarm.track_d[first] * units.scale)
    columns["flatness"] = _pixels(track_mean(swarm.flatness, track, analysis.trust), 4)
    columns |= _velocity(velocity, units)
    columns[f"speed [{units.name(1, -1)}]"] = rounded(np.hypot(*velocity) * units.factor(1, -1))
    for name, events in (("merged_into", analysis.events.merges), ("split_from", analysis.events.splits)):
        other = np.full(len(first), np.nan)
        other[track[events[:, :2]]] = track[events[:, 2:]]
        columns[name] = other

    bits = np.zeros(len(first), np.int64)  # a track has the detector's flags that most of its frames have
    for flag in Flag:
        bits |= flag.value * (np.bincount(track, analysis.objects["flags"] & flag.value > 0) > frames / 2)
    ever = {word: np.bincount(track, marked) > 0 for word, marked in marks.items()}
    ever["gap"] = swarm.instant[last] - swarm.instant[first] >= frames
    return columns | {"flags": _flags(bits, ever, simulated)}
