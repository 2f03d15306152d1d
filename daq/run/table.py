"""One table from instruments that were read at different times."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from daq.run.format import RunError
from daq.run.rows import Rows

if TYPE_CHECKING:
    from numpy.typing import NDArray

_OWN_COLUMNS = ("timestamp", "t", "flags")


def build_table(
    streams: Sequence[Rows],
    order: Sequence[str],
    *,
    si: bool,
    raw: bool,
    flags: bool,
    tolerance: float | None,
) -> pd.DataFrame:
    if tolerance is None:
        tolerance = min([0.5, *(rows.stream.interval / 2 for rows in streams if rows.stream.interval)])
        tolerance = tolerance if all(rows.stream.interval for rows in streams if len(rows)) else 0.0
    if not tolerance >= 0:
        raise RunError(f"the tolerance must be zero or more seconds, not {tolerance}.")
    streams = sorted(streams, key=len, reverse=True)
    t, places = align([rows.column("t") for rows in streams], tolerance)
    columns: dict[str, object] = {}
    units = {"t": "s"}
    if dated := [(r, place) for r, place in zip(streams, places, strict=True) if r.stream.stamps != "none"]:
        stamps = np.full(len(t), np.datetime64("NaT", "ns"), "datetime64[ns]")
        for rows, place in reversed(dated):
            stamps[place] = rows.column("timestamp")
        index = pd.DatetimeIndex(stamps)
        columns["timestamp"] = index.tz_localize("UTC") if dated[0][0].stream.stamps == "utc" else index
    columns["t"] = t
    remarks = np.full(len(t), "", object)
    homes = {c.name: (c, r, p) for r, p in zip(streams, places, strict=True) for c in r.stream.channels}

    def add(name: str, unit: str, place: np.ndarray, values: np.ndarray, *, own: bool) -> None:
        while name in _OWN_COLUMNS or name in columns or (not own and name in homes):
            name, own = name + "_", False
        column = np.full(len(t), np.nan)
        column[place] = values
        columns[name], units[name] = column, unit

    for name in order:
        channel, rows, place = homes[name]
        values = rows.column("value", name)
        if si:
            values = channel.to_si(values)
        add(name, channel.si_unit if si else channel.unit, place, values, own=True)
        if raw and channel.raw_unit is not None:
            add(f"{name}_raw", channel.raw_unit, place, rows.column("raw", name), own=False)
        if flags:
            words = rows.column("flags", name)
            label = "_".join(name.split())
            for i in np.flatnonzero(words.astype(bool)):
                remarks[place[i]] += "".join(f" {label}:{word}" for word in words[i].split())
    if flags:
        columns["flags"] = [text[1:] for text in remarks]
    frame = pd.DataFrame(columns, copy=False)
    frame.attrs["units"] = units
    return frame


def align(times: Sequence["NDArray[np.float64]"], tolerance: float) -> tuple[np.ndarray, list[np.ndarray]]:
    """The times of the table's rows, and the row of each stream's every sample.

    A sample joins the nearest row made by an earlier stream, if that is within ``tolerance`` and no
    nearer sample of its own stream wants it. Otherwise it starts a row. None is dropped or used twice.
    """
    if len(times) == 1:  # keep a file's own order, even if its clock ran backwards
        return times[0], [np.arange(len(times[0]))]
    t = np.empty(0)
    places = []
    for own in times:
        place = np.full(len(own), -1)
        if len(t) and len(own):
            order = np.argsort(t, kind="stable")
            after = np.searchsorted(t[order], own)
            left, right = order[np.maximum(after - 1, 0)], order[np.minimum(after, len(t) - 1)]
            nearest = np.where(np.abs(t[left] - own) <= np.abs(t[right] - own), left, right)
            gap = np.abs(t[nearest] - own)
            close = np.flatnonzero(gap <= tolerance)
            close = close[np.argsort(gap[close], kind="stable")]
            winners = close[np.unique(nearest[close], return_index=True)[1]]
            place[winners] = nearest[winners]
        alone = place < 0
        place[alone] = len(t) + np.arange(alone.sum())
        t = np.concatenate([t, own[alone]])
        places.append(place)
    order = np.argsort(t, kind="stable")
    rank = np.argsort(order)
    return t[order], [rank[place] for place in places]
