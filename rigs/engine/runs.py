"""A point's stretch of a run: where it is steady, and what each channel read there."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from daq import units
from daq.errors import DaqError
from daq.run import Run
from daq.run.format import Mark
from reduction import steady
from reduction.errors import ReductionError
from reduction.uncertainty import Measured, Term
from rigs.campaign import ChannelSource, PointEntry
from rigs.engine.point import ALL, SCATTER, Point, as_terms
from rigs.errors import RigError
from rigs.variables import Variable

Array = NDArray[np.float64]
Window = tuple[float, float]


@dataclass
class Recording:
    """A run as a rig sees it: channels under the names of its inputs, in SI."""

    run: Run
    inputs: Mapping[str, Variable]
    renamed: Mapping[str, ChannelSource] = field(default_factory=dict)
    tolerances: Mapping[str, float] = field(default_factory=dict)
    min_duration: float | None = None

    def channel(self, name: str) -> str:
        return self.renamed[name].channel if name in self.renamed else name

    @cached_property
    def logged(self) -> list[str]:
        """The inputs that the run reads as time goes on. A name in ``[channels]`` must be one."""
        found = [name for name in self.inputs if name in self.renamed or name in self.run.channels]
        return [name for name in found if self.series(name)[0].size]

    def series(self, name: str) -> tuple[Array, Array]:
        channel = self.run.channel(self.channel(name))
        t, values = self.run.series(channel.name)
        variable, given = self.inputs.get(name), self.renamed[name].unit if name in self.renamed else None
        if variable is None and given is None:
            return t, values
        if given and channel.unit and units.is_unit(channel.unit) and given != channel.unit:
            raise RigError(
                f"{self.run.path}: {channel.name} is logged in {channel.unit}. Remove its unit from "
                "[channels]."
            )
        unit = given or channel.unit
        variable = variable or Variable(unit)
        try:
            return t, units.convert(
                channel.from_si(values), unit, variable.si_unit, difference=not variable.is_temperature
            )
        except DaqError as error:
            remedy = (
                f"In the campaign, under [channels], write {name} = "
                f'{{ channel = "{channel.name}", unit = "..." }}.'
            )
            raise RigError(
                f"{self.run.path}, channel {channel.name} as {name}: "
                f"{error if unit else 'it has no unit. ' + remedy}"
            ) from None

    @cached_property
    def plateaus(self) -> list[Window]:
        """Where every logged input is steady at once."""
        if not self.logged:
            return []
        series = {name: self.series(name) for name in self.logged}
        tolerances = {name: value for name, value in self.tolerances.items() if name in series}
        found = steady.find_plateaus(series, min_duration=self.min_duration, tolerances=tolerances)
        return [(plateau.start, plateau.end) for plateau in found]

    def summary(self, name: str, window: Window) -> steady.Summary:
        return steady.summarise(*self.within(name, window)[:2], tolerance=self.tolerances.get(name))

    def mark(self, name: str) -> Mark | None:
        """The last of that name, since a point that was repeated was repeated for a reason."""
        return next((mark for mark in reversed(self.run.marks) if mark.name == name), None)

    def within(self, name: str, window: Window) -> tuple[Array, Array, NDArray[np.bool_]]:
        t, values = self.series(name)
        inside = (t >= window[0]) & (t <= window[1])
        return t[inside], values[inside], inside


@dataclass(frozen=True)
class Log:
    """``window`` is the point's steady stretch, in run time; ``chosen`` says how it was found."""

    point: Point
    recording: Recording
    window: Window
    chosen: str
    entry: PointEntry

    def has(self, name: str) -> bool:
        return self.recording.channel(name) in self.recording.run.channels

    def series(self, name: str) -> tuple[Array, Array]:
        """Run time and SI values within the window."""
        return self.recording.within(name, self.window)[:2]

    def mean(self, name: str, window: Window | None = None) -> Measured | None:
        """A channel's mean, with its scatter and its sensor's errors. Whatever is amiss flags the point."""
        window = window or self.window
        _, values, inside = self.recording.within(name, window)
        if not self._report_faults(name, values, inside):
            return None
        summary = self.recording.summary(name, window)
        if summary.drifting:
            self.point.flag(
                "drifting",
                f"{name} drifts within the window. Choose a later window, or wait longer.",
                doubts=[name],
            )
        if summary.stuck and summary.mean:  # a meter with no flow through it reads exactly zero
            self.point.flag("stuck", f"{name} does not change at all within the window. Check its sensor.")
        if summary.spikes:
            self.point.flag(
                "spikes",
                f"{summary.spikes} of the {values.size} readings of {name} are spikes, and are left out "
                "of its mean.",
            )
        scatter = (
            [Term(self._scatter(name, window), summary.u, summary.dof)] if math.isfinite(summary.u) else []
        )
        return Measured(float(summary.mean), (*scatter, *self._systematic(name, window)))

    def slope(self, name: str) -> Measured | None:
        """A channel's rate of change, such as a flow from a balance, with its scatter alone."""
        t, values, inside = self.recording.within(name, self.window)
        if not self._report_faults(name, values, inside):
            return None
        slope, u, dof = steady.slope(t, values)
        return Measured(float(slope), (Term(self._scatter(name, self.window), u, dof),))

    def traverse(self, name: str) -> "list[Station]":
        """The positions of the campaign's traverse of that name that the run holds; none if there is none."""
        entry = next((entry for entry in self.entry.traverse if entry.name == name), None)
        if entry is None:
            return []
        stations = []
        for index, written in enumerate(entry.positions):
            step, position = self.entry.step_name(entry, index), float(units.to_si(written, entry.unit))
            station = self._burst(step, position) if entry.rate else self._held(step, position, entry.channel)
            if station:
                stations.append(station)
        if len(stations) < len(entry.positions):
            self.point.flag(
                "short-traverse",
                f"The run has {len(stations)} of the {len(entry.positions)} positions of traverse {name}.",
            )
        return stations

    def _held(self, step: str, position: float, channel: str) -> "Station | None":
        mark = self.recording.mark(step)
        mean = self.mean(channel, (mark.start, mark.end)) if mark else None
        if mark is None or mean is None:
            return None
        window = (mark.start, mark.end)
        return Station(position, mean, self.recording.within(channel, window)[1], window)

    def _burst(self, step: str, position: float) -> "Station | None":
        run = self.recording.run
        burst = next((burst for burst in reversed(run.bursts) if burst.step == step), None)
        if burst is None:
            return None
        values = burst.values
        if burst.flags:
            self.point.flag(
                "traverse-readings", f"Some readings of {burst.channel} are flagged: {burst.flags}."
            )
        if np.isfinite(values).sum() < 2:
            return None
        sign = burst.metadata.get("direction", 1)
        summary = steady.summarise(np.arange(values.size) / burst.rate, values)
        mean = float(np.nanmean(values))  # the tails of turbulence are no spikes
        known: dict[str, Any] = {**burst.others, burst.channel: mean}
        errors = as_terms(run.bench.error_terms(burst.channel, known)) if run.bench else ()
        terms = [term.scaled(sign) for term in errors]
        scatter = Term(f"{SCATTER}{burst.channel} ({step})", summary.u, summary.dof)
        return Station(position, Measured(sign * mean, (scatter, *terms)), sign * values)

    def _scatter(self, name: str, window: Window) -> str:
        return f"{SCATTER}{name} ({self.point.name}{'' if window == self.window else f', {window[0]:.0f} s'})"

    def _systematic(self, name: str, window: Window) -> tuple[Term, ...]:
        return as_terms(self.recording.run.error_terms(self.recording.channel(name), *window))

    def _report_faults(self, name: str, values: Array, inside: NDArray[np.bool_]) -> bool:
        """Whether enough readings are left to use."""
        words = self.recording.run.flags(self.recording.channel(name))[inside]
        good = np.isfinite(values)
        reasons = _tally(words[~good])
        if good.sum() < 3:
            self.point.flag(
                "no-readings",
                f"{name} has {good.sum()} usable readings in the window{reasons}; it needs three.",
            )
            return False
        if not good.all():
            message = f"{name} lacks {(~good).sum()} of its {good.size} readings{reasons}."
            self.point.flag("missing-readings", message, doubts=[name] if good.mean() < 0.8 else [])
        if remarks := _tally(words[good]):
            self.point.flag("flagged-readings", f"Readings of {name} carry flags{remarks}.", doubts=[name])
        return True


@dataclass(frozen=True)
class Station:
    """One position of a traverse: the mean there, and every reading, signed by the flow's direction.

    ``window`` is when the probe was logged there, for the means of other channels; a burst has none.
    """

    position: float
    mean: Measured
    readings: Array
    window: Window | None = None


def _tally(cells: Iterable[str]) -> str:
    counts = Counter(word for cell in cells for word in str(cell or "").split())
    return f" ({', '.join(f'{word} × {count}' for word, count in counts.most_common(3))})" if counts else ""


def attach(point: Point, recording: Recording, entry: PointEntry, place: str) -> None:
    """Find the point's window, and give it the mean of each input that the run logged."""
    point.simulated |= recording.run.simulated
    found = _window(point, recording, entry, place)
    if found is None:
        return
    point.log = Log(point, recording, *found, entry)
    for name in recording.logged:
        if name in entry.values:
            continue
        point.values.pop(name, None)  # a sensor that failed is not replaced by a constant
        try:
            if (mean := point.log.mean(name)) is not None:
                point.values[name] = mean
        except ReductionError as error:
            point.flag("no-readings", f"{name}: {error}")
    for event in recording.run.events:
        if event.kind in ("tripped", "resumed", "suspended") and found[0][0] <= (event.t or 0) <= found[0][1]:
            point.flag("interrupted", f"Within the window, at {event.t:.0f} s: {event.text}", doubts=[ALL])


def _window(point: Point, recording: Recording, entry: PointEntry, place: str) -> tuple[Window, str] | None:
    run = recording.run
    if entry.window:
        start, end = (Variable("s").parse(value, f"{place}: window") for value in entry.window)
        if not start < min(end, run.duration):
            raise RigError(
                f"{place}: the window {start:g} to {end:g} s is empty. The run lasts {run.duration:.0f} s."
            )
        return (start, end), "given"
    if entry.plateau:
        if entry.plateau > len(recording.plateaus):
            raise RigError(
                f"{place}: {run.path} has no plateau {entry.plateau}. {_listed(recording.plateaus)}"
            )
        return recording.plateaus[entry.plateau - 1], f"plateau {entry.plateau}"
    if mark := recording.mark(entry.name):
        return _marked(point, recording, mark)
    if run.marks and run.header.get("steps"):
        point.flag(
            "not-acquired", f"{run.path} has no mark {entry.name!r}. Acquire the point, or give it a window."
        )
        return None
    if not recording.plateaus:
        point.flag(
            "not-steady",
            "The run has no steady stretch, so its last quarter is used. Give a window.",
            doubts=[ALL],
        )
        return (0.75 * run.duration, run.duration), "last quarter"
    if len(recording.plateaus) > 1:
        message = f"The last is used; choose one with plateau = N. {_listed(recording.plateaus)}"
        point.flag("several-plateaus", message, doubts=[ALL])
    return recording.plateaus[-1], f"plateau {len(recording.plateaus)}"


def _marked(point: Point, recording: Recording, mark: Mark) -> tuple[Window, str]:
    """The marked stretch, or the steady part of it if the whole is not steady."""
    for word in mark.flags.split():
        point.flag(word, "The point was marked so when it was acquired.", doubts=[ALL])
    window = (mark.start, mark.end)
    if mark.end > mark.start and not _drifts(recording, window):
        return window, "marked"
    if mark.end == mark.start:
        around = [(start, end) for start, end in recording.plateaus if start <= mark.end <= end]
        return (around[0], "plateau at the mark") if around else (window, "marked")
    parts = [(max(start, mark.start), min(end, mark.end)) for start, end in recording.plateaus]
    best = max(parts, key=_length, default=None)
    if best and _length(best) >= _length(window) / 3 and not _drifts(recording, best):
        return best, "steady part of the mark"
    return window, "marked"


def _length(window: Window) -> float:
    return window[1] - window[0]


def _drifts(recording: Recording, window: Window) -> bool:
    read = [name for name in recording.logged if np.isfinite(recording.within(name, window)[1]).sum() >= 3]
    return any(recording.summary(name, window).drifting for name in read)


def _listed(plateaus: Sequence[Window]) -> str:
    listed = "; ".join(f"{n}: {start:.0f} to {end:.0f} s" for n, (start, end) in enumerate(plateaus, 1))
    return f"Its plateaus are {listed}." if listed else "It has none; give a window."


def entries_of(recording: Recording, warn: Callable[[str], None]) -> list[PointEntry]:
    """The points of a run that comes with no campaign: its marks, or else its plateaus."""
    run, name = recording.run, recording.run.path.resolve().name
    if not recording.logged:
        raise RigError(
            f"{run.path} has no channel named like an input ({', '.join(recording.inputs)}). "
            "Map its channels under [channels] in a campaign file, and reduce that."
        )
    traversed = {burst.step for burst in run.bursts}
    marks = {mark.name: mark for mark in run.marks if mark.name not in traversed}
    if marks:
        return [PointEntry(name=mark) for mark in marks]
    if len(recording.plateaus) < 2:
        return [PointEntry(name=name)]
    warn(f"{run.path} has no marks, so each of its {len(recording.plateaus)} plateaus is a point.")
    return [PointEntry(name=f"{name} {n}", plateau=n) for n in range(1, len(recording.plateaus) + 1)]
