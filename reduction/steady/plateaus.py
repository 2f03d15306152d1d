"""Finds where all the channels of a log are steady at once."""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from reduction.errors import ReductionError
from reduction.steady import faults
from reduction.steady.noise import Array
from reduction.steady.stretches import Channel, Cutter, Span


class Plateau(NamedTuple):
    start: float
    end: float


def find_plateaus(
    series: Mapping[str, tuple[ArrayLike, ArrayLike]],
    *,
    min_duration: float | None = None,
    tolerances: Mapping[str, float] | None = None,
) -> list[Plateau]:
    """The steady stretches of a log, in order. Each channel has its own times, in seconds.

    min_duration: by default the least of five minutes, a twentieth of the log and a sixth of the usual time
        between changes of setting, but at least 16 readings of the fastest channel.
    tolerances: by channel, a change that never counts as drift. See `summarise` for the default.

    Spikes and missing readings do not end a plateau; `summarise` reports them.
    """
    tolerances = tolerances or {}
    if unknown := [name for name in tolerances if name not in series]:
        raise ReductionError(
            f"There is a tolerance for {unknown[0]}, but the channels are {', '.join(series)}."
        )
    logged = {name: faults.readings(*pair) for name, pair in series.items()}
    cleaned = {name: _cleaned(t, values, tolerances.get(name)) for name, (t, values) in logged.items()}
    channels = [channel for channel in cleaned.values() if channel is not None]
    if not channels:
        return []
    times = np.unique(np.concatenate([t for t, _ in logged.values()]))
    interval = min(float(np.median(np.diff(np.unique(channel.t)))) for channel in channels)
    shortest = min_duration
    if shortest is None:
        usual = min((times[-1] - times[0]) / 20, _usual_hold(channels, times) / 6, 300.0)
        shortest = max(usual, 15 * interval)
    if not shortest > 0:
        raise ReductionError(f"The shortest plateau must last longer than zero, not {shortest:g} s.")
    spans = _unbroken(times, max(shortest, 3 * interval))
    for channel in channels:
        spans = _common(spans, _allowed(channel, shortest))
    settled = [found for span in spans if (found := _settled(channels, span, shortest))]
    plateaus = []
    for pieces in _states(channels, settled, shortest):
        level = [span for span in pieces if not _on_a_ramp(channels, span)]
        if candidates := level or [span for span in pieces if _length(span) >= 3 * shortest]:
            plateaus.append(Plateau(*max(reversed(candidates), key=_length)))
    return plateaus


def _cleaned(t: Array, values: Array, tolerance: float | None) -> Channel | None:
    t, values = t[np.isfinite(values)], values[np.isfinite(values)]
    if t.size < 4 or t[0] == t[-1]:
        return None
    step = faults.resolution(values)
    good = ~faults.find_spikes(values, step)
    # A signal that settles at zero has no size of its own to judge a change by.
    return Channel(t[good], values[good], max(step, 1e-4 * float(np.ptp(values[good]))), tolerance)


def _usual_hold(channels: Sequence[Channel], times: Array) -> float:
    """The median time between the moments at which some channel sets off abruptly."""
    onsets: list[tuple[float, float]] = []
    reach = 4
    for channel in channels:
        t, values = (faults.block_means(row, 4000) for row in (channel.t, channel.values))
        changes = np.abs(values[reach:] - values[:-reach])
        if changes.size > reach:
            large = max(12 * float(np.quantile(changes, 0.4)), 3 * channel.floor(values))
            found = np.flatnonzero((changes[reach:] > large) & (changes[reach:] > 4 * changes[:-reach]))
            onsets += zip(t[found + reach], t[found + 2 * reach], strict=True)
    moments, busy_until = [times[0]], -np.inf
    for start, end in sorted(onsets):
        if start > busy_until:
            moments.append(start)
        busy_until = max(busy_until, end)
    return float(np.median(np.diff([*moments, times[-1]])))


def _length(span: Span) -> float:
    return span[1] - span[0]


def _unbroken(times: Array, longest_gap: float) -> list[Span]:
    """Nothing is known of the rig while nothing was logged."""
    parts = np.split(times, np.flatnonzero(np.diff(times) > longest_gap) + 1)
    return [(float(part[0]), float(part[-1])) for part in parts]


def _allowed(channel: Channel, shortest: float) -> list[Span]:
    """Where the channel is steady, or has nothing to say because it has not started or has failed."""
    spans = Cutter(channel, shortest).spans()
    t = np.concatenate([[-np.inf], channel.t, [np.inf]])
    silent = np.flatnonzero(np.diff(t) > max(shortest, 5 * float(np.median(np.diff(channel.t)))))
    joined: list[Span] = []
    for start, end in sorted([*spans, *((float(t[n]), float(t[n + 1])) for n in silent)]):
        # A silence continues the stretch before it, or leads into the first; it never bridges two levels.
        if (
            joined
            and start <= joined[-1][1]
            and ((start, end) not in spans or joined[-1] == (-np.inf, start))
        ):
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        else:
            joined.append((start, end))
    return joined


def _common(first: Sequence[Span], second: Sequence[Span]) -> list[Span]:
    found, i, j = [], 0, 0
    while i < len(first) and j < len(second):
        start, end = max(first[i][0], second[j][0]), min(first[i][1], second[j][1])
        if start < end:
            found.append((start, end))
        i, j = (i + 1, j) if first[i][1] < second[j][1] else (i, j + 1)
    return found


def _settled(channels: Sequence[Channel], span: Span, shortest: float) -> Span | None:
    """As much of the span's end as no channel drifts in."""
    start, end = span
    while end - start >= shortest:
        if not any(channel.drifts((start, end)) for channel in channels):
            return start, end
        start += (end - start) / 6
    return None


def _straight(channel: Channel, wide: Span, *steady: Span) -> bool:
    """Whether the channel keeps as close to one line over ``wide`` as to its level where it is steady."""
    t, values = channel.within(wide)
    if t.size < 4:
        return True
    noise = max((part.std() for span in steady if (part := channel.within(span)[1]).size), default=0.0)
    return bool(faults.line(t, values)[1].std() <= 1.2 * noise + channel.floor(values) / 6)


def _on_a_ramp(channels: Sequence[Channel], span: Span) -> bool:
    """A short enough piece of any ramp is lost in the noise, but its surroundings lie on the same line."""
    around = span[0] - _length(span), span[1] + _length(span)

    def slopes_alike(channel: Channel) -> bool:
        t, values = channel.within(span)
        if t.size < 4 or not channel.drifts(around):
            return False
        own, wider = faults.line(t, values)[0], faults.line(*channel.within(around))[0]
        return own * wider > 0.4 * wider**2 and abs(own) * _length(span) > channel.floor(values) / 2

    return all(_straight(channel, around, span) for channel in channels) and any(map(slopes_alike, channels))


def _states(channels: Sequence[Channel], spans: Sequence[Span], shortest: float) -> list[list[Span]]:
    """Slow wander cuts one operating point into pieces. They belong together unless something stepped."""
    groups = [[span] for span in spans[:1]]
    for before, after in itertools.pairwise(spans):
        near = after[0] - before[1] <= max(shortest, min(_length(before), _length(after)) / 2)
        between = before[1] - shortest, after[0] + shortest
        logged = near or any(
            channel.within((before[1] + shortest / 2, after[0] - shortest / 2))[0].size
            for channel in channels
        )
        if logged and all(
            (near and not _differs(channel, before, after)) or _straight(channel, between, before, after)
            for channel in channels
        ):
            groups[-1].append(after)
        else:
            groups.append([after])
    return groups


def _differs(channel: Channel, before: Span, after: Span) -> bool:
    first, second = channel.within(before)[1], channel.within(after)[1]
    if not (first.size and second.size):
        return False
    wander = max(np.ptp(faults.block_means(values, 8)) for values in (first, second))
    noise = max(first.std(), second.std())
    return bool(abs(first.mean() - second.mean()) > 2 * max(wander, noise, channel.floor(first)))
