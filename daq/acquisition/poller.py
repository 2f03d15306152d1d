"""One instrument, read at its own rate."""

import math
import threading
from collections.abc import Callable, Mapping

from daq.acquisition.conversion import FILLING, Converter
from daq.acquisition.journal import Journal, Timekeeper
from daq.acquisition.trends import History, Sample
from daq.bench import Bench
from daq.clock import RunClock
from daq.drivers.base import Driver, Reading, missing
from daq.errors import DaqError
from daq.run.writer import RunWriter

#: Seconds between attempts to reach an instrument that has failed several times running.
_BACKOFF = 1.0
#: A slow log does not wait a whole interval to try again after one failure, but this many seconds.
_SECOND_TRY = 2.0
#: A channel's coming and going is logged at most this often, in seconds. Its rows have every detail.
_QUIET = 60.0


class Poller:
    """After the first, sweeps fall on multiples of the interval. One that is overtaken is skipped."""

    def __init__(
        self,
        name: str,
        bench: Bench,
        driver: Driver,
        *,
        clock: RunClock,
        journal: Journal,
        timekeeper: Timekeeper,
        writer: RunWriter,
        histories: Mapping[str, History],
        observe: Callable[[str, Sample], None],
    ) -> None:
        self.name, self.driver = name, driver
        self._clock, self._journal, self._timekeeper = clock, journal, timekeeper
        self._writer, self._histories, self._observe = writer, histories, observe
        self._converter = Converter(bench, name, histories)
        self._channels = self._converter.channels
        self.interval = bench.instruments[name].interval if self._channels else None
        #: When the next sweep is due. During a sweep it is still that sweep's time.
        self.due = clock.now() if self.interval else math.inf
        #: Held during a sweep or a burst, so that neither is timed while it waits for the other.
        self.busy = threading.Lock()
        self.faults = 0
        self._failures = 0
        self._reason = ""
        self._retry_at = -math.inf
        self._first, self._overran = True, False
        self._reported = {channel.name: (-math.inf, "") for channel in self._channels}

    def _tick_from(self, t: float) -> float:
        """The first multiple of the interval that is not before ``t``, give or take a twentieth."""
        assert self.interval is not None
        return round(math.ceil(t / self.interval - 0.05) * self.interval, 6)

    def run(self, stop: threading.Event, until: float) -> None:
        while self.due <= until and not stop.is_set():
            if (wait := self.due - self._clock.now()) > 0:
                stop.wait(min(wait, 0.5))  # a wait does not count the time that the computer sleeps
            else:
                self.sweep(stop)

    def sweep(self, stop: threading.Event) -> None:
        assert self.interval is not None
        with self.busy:
            t, stamp, readings = self._read()
            took = self._clock.now() - t
        self._timekeeper.look()
        if t < self._timekeeper.woke <= self._clock.now() and took > 1:  # before the sleep, or after it?
            readings = [missing("suspended")] * len(readings)
        if self._first and not self._clock.virtual:
            self._await_references(stop, min(self.interval, 2.0))
        self._first = False
        samples, raw = self._converter.convert(t, readings)
        for channel, sample in zip(self._channels, samples, strict=True):
            self._observe(channel.name, sample)
        self._writer.append(
            self.name,
            t,
            [channel.stored(sample.value) for channel, sample in zip(self._channels, samples, strict=True)],
            stamp=stamp,
            raw=raw,
            flags=[sample.flags for sample in samples],
            took=took,
        )
        self._report(t, samples)
        self._plan(took)

    def _read(self) -> tuple[float, int, list[Reading]]:
        t, stamp = self._clock.now(), self._clock.wall()
        if t < self._retry_at:
            return t, stamp, [missing(self._reason)] * len(self.driver.input_list)
        try:
            with self.driver.ready():  # that can take seconds, and the reading belongs after them
                t, stamp = self._clock.now(), self._clock.wall()
                readings = self.driver.read()
        except DaqError as error:
            self._failed(getattr(error, "reason", "driver-error"), str(error))
            readings = [missing(self._reason)] * len(self.driver.input_list)
        else:
            if self._failures:
                text = f"{self.name} answers again, after {self._failures} failed attempt(s)"
                self._journal.log("recovered", text, instrument=self.name)
            self._failures, self._reason = 0, ""
            self.faults += any("output-off" in reading.flags for reading in readings)
        for kind, text in self.driver.take_events():
            self._journal.log(kind, f"{self.name}: {text}", instrument=self.name)
        return t, stamp, readings

    def _failed(self, reason: str, text: str) -> None:
        if reason != self._reason:
            self._journal.log("fault", text, instrument=self.name, reason=reason)
        self._reason = reason
        self._failures += 1
        self.faults += 1
        if self._failures >= 3:
            self._retry_at = self._clock.now() + _BACKOFF

    def _await_references(self, stop: threading.Event, patience: float) -> None:
        """At the very start, a cold junction on another instrument may be a moment behind."""
        deadline = self._clock.now() + patience
        while self._clock.now() < deadline and not self._converter.has_references():
            if stop.wait(0.005):
                return

    def _report(self, t: float, samples: list[Sample]) -> None:
        if self._failures:
            return
        for channel, sample in zip(self._channels, samples, strict=True):
            reason = sample.flags.partition(" ")[0] if math.isnan(sample.value) else ""
            when, before = self._reported[channel.name]
            if bool(reason) != bool(before) and t - when >= _QUIET and reason != FILLING:
                self._reported[channel.name] = (t, reason)
                if reason:
                    self._journal.log(
                        "channel-lost", f"{channel.name} is missing: {reason}", channel=channel.name
                    )
                else:
                    self._journal.log(
                        "channel-back", f"{channel.name} is reading again", channel=channel.name
                    )

    def _plan(self, took: float) -> None:
        assert self.interval is not None
        now = self._clock.now()
        following = round((math.floor(self.due / self.interval + 1e-6) + 1) * self.interval, 6)
        due = max(following, self._tick_from(now))
        if self._failures == 1 and due - now > 2 * _SECOND_TRY:
            due = now + _SECOND_TRY
        elif due > following and took > self.interval and not (self._failures or self._overran):
            self._overran = True
            text = f"{self.name} took {took:.3g} s to read, but its interval is {self.interval:g} s"
            self._journal.log("overrun", f"{text}; sweeps that cannot start on time are skipped")
        self.due = due
