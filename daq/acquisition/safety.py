"""Outputs and the interlocks that guard them. Nothing here waits for the disk or the screen."""

import math
import threading
from collections.abc import Callable, Iterable, Mapping

from daq.acquisition.journal import Journal
from daq.acquisition.trends import Sample
from daq.bench import Bench, Interlock
from daq.clock import RunClock
from daq.drivers.base import Driver
from daq.errors import DaqError

#: Seconds until "off" is sent again to a latched output: after a failure, and after a success.
_RETRY, _REPEAT = 0.5, 5.0


class TrippedError(DaqError):
    """An output is latched off."""


def crossed(bench: Bench, interlock: Interlock, value: float) -> str:
    """How the value breaks the interlock's limits, or "" if it does not."""
    show = bench.channels[interlock.channel].show
    if interlock.above is not None and value > interlock.above:
        return f"{interlock.channel} is {show(value)}, above {show(interlock.above)}"
    if interlock.below is not None and value < interlock.below:
        return f"{interlock.channel} is {show(value)}, below {show(interlock.below)}"
    return ""


class Safety:
    """``spawn`` runs a job that may block on an instrument: in a thread, or at once on a virtual clock."""

    def __init__(
        self,
        bench: Bench,
        drivers: Mapping[str, Driver],
        clock: RunClock,
        journal: Journal,
        spawn: Callable[[Callable[[], None]], object],
    ) -> None:
        self._bench, self._drivers = bench, drivers
        self._clock, self._journal, self._spawn = clock, journal, spawn
        #: Why each latched interlock tripped, by its name.
        self.tripped: dict[str, str] = {}
        self.trips = 0
        #: The last value sent to each output; 0 once it is confirmed off.
        self.values: dict[str, float] = {}
        self._latest: dict[str, Sample] = {}
        self._last_good: dict[str, Sample] = {}
        self._armed = 0.0
        self._next_off: dict[str, float] = {}
        self._confirmed: dict[str, bool] = {}
        self._ended = False
        self._lock = threading.RLock()
        # Held from the look at the latch until the value is sent, so that "off" always comes after it.
        self._driving = {output.instrument: threading.Lock() for output in bench.outputs.values()}
        self._guards: dict[str, list[Interlock]] = {}
        for interlock in bench.interlocks:
            self._guards.setdefault(interlock.channel, []).append(interlock)

    def arm(self, latched: Mapping[str, str]) -> None:
        """Start the watch. What was latched when a resumed run ended is latched still."""
        self._armed = self._clock.now()
        for interlock in self._bench.interlocks:
            if interlock.name in latched:
                self._trip(interlock, "it was latched when the run was interrupted")

    def observe(self, channel: str, sample: Sample) -> None:
        if channel not in self._guards:
            return
        self._latest[channel] = sample
        if math.isfinite(sample.value):
            self._last_good[channel] = sample
            for interlock in self._guards[channel]:
                if why := crossed(self._bench, interlock, sample.value):
                    self._trip(interlock, why)

    def look(self) -> None:
        """Trip on a lost sensor, and keep latched outputs off. Call this often."""
        now = self._clock.now()
        for interlock in self._bench.interlocks:
            good, latest = self._last_good.get(interlock.channel), self._latest.get(interlock.channel)
            if (age := now - (good.t if good else self._armed)) > interlock.lost_after:
                reason = latest.flags if latest and latest is not good else "no reply"
                self._trip(
                    interlock, f"{interlock.channel} has given no good reading for {age:.1f} s ({reason})"
                )
        self._enforce()

    def ready(self, output: str) -> bool:
        """Whether every sensor that guards the output has been read."""
        instrument = self._bench.outputs[output].instrument
        guards = [lock for lock in self._bench.interlocks if instrument in self._instruments(lock.off)]
        return all(interlock.channel in self._last_good for interlock in guards)

    def drive(self, name: str, value: float) -> None:
        output = self._bench.outputs[name]
        output.check(value)
        with self._driving[output.instrument]:
            if self._ended or output.instrument in self._latched():
                raise TrippedError(f"{name} is latched off. Remove the cause, then clear the interlock.")
            if not self.ready(name):
                raise DaqError(f"{name} stays off until the sensors that guard it have given a reading.")
            self._drivers[output.instrument].set(output.terminal, value)
            self.values[name] = value
        self._journal.log("set", f"{name} set to {output.show(value)}", output=name, value=value)

    def clear(self) -> None:
        """Release the latches, if every cause has gone. Outputs stay off until they are set again."""
        with self._lock:
            if not self.tripped:
                raise DaqError("No interlock is latched.")
            for interlock in (lock for lock in self._bench.interlocks if lock.name in self.tripped):
                latest = self._latest.get(interlock.channel)
                fresh = latest and self._clock.now() - latest.t <= interlock.lost_after
                if not (latest and fresh and math.isfinite(latest.value)):
                    raise DaqError(f"Not cleared: {interlock.channel} still gives no good reading.")
                if why := crossed(self._bench, interlock, latest.value):
                    raise DaqError(f"Not cleared: {why}.")
            if unsure := [name for name in self._latched() if not self._confirmed.get(name)]:
                raise DaqError(f"Not cleared: {unsure[0]} has not yet confirmed that it is off.")
            self.tripped, self._next_off, self._confirmed = {}, {}, {}
        self._journal.log("cleared", "the interlocks were cleared; outputs stay off until they are set")

    def switch_off(self, *, final: bool = False, patience: float = 30.0) -> list[str]:
        """Turn off every output that is not to be kept, all at once. Returns the instruments in doubt."""
        self._ended |= final
        wanted = [name for name, output in self._bench.outputs.items() if output.on_exit == "off"]
        doubtful = self._instruments(wanted)

        def insist(instrument: str) -> None:
            if self._off(instrument, news=True) or self._off(instrument, news=True):
                doubtful.discard(instrument)

        jobs = [self._spawn(lambda name=name: insist(name)) for name in sorted(doubtful)]  # type: ignore[misc]
        for job in jobs:
            if isinstance(job, threading.Thread):
                job.join(patience)
        return sorted(doubtful)

    def _trip(self, interlock: Interlock, why: str) -> None:
        with self._lock:
            if interlock.name in self.tripped:
                return
            self.tripped = self.tripped | {interlock.name: why}
            self.trips += 1
            self._journal.log("tripped", f"interlock tripped: {why}", interlock=interlock.name)
        self._enforce()

    def _instruments(self, outputs: Iterable[str]) -> set[str]:
        return {self._bench.outputs[name].instrument for name in outputs}

    def _latched(self) -> set[str]:
        locks = [interlock for interlock in self._bench.interlocks if interlock.name in self.tripped]
        return self._instruments(name for interlock in locks for name in interlock.off)

    def _enforce(self) -> None:
        if not self.tripped or self._ended:
            return
        with self._lock:
            now = self._clock.now()
            due = sorted(name for name in self._latched() if self._next_off.get(name, now) <= now)
            self._next_off |= dict.fromkeys(due, math.inf)
        for name in due:
            self._spawn(lambda name=name: self._keep_off(name))  # type: ignore[misc]

    def _keep_off(self, instrument: str) -> None:
        done = self._off(instrument, news=False)
        with self._lock:
            if self.tripped:
                self._confirmed[instrument] = done
                self._next_off[instrument] = self._clock.now() + (_REPEAT if done else _RETRY)

    def _off(self, instrument: str, *, news: bool) -> bool:
        """``news`` logs the outcome even if it is the same as last time."""
        names = [name for name, output in self._bench.outputs.items() if output.instrument == instrument]
        before = self._confirmed.get(instrument)
        with self._driving[instrument]:
            if not news and instrument not in self._latched():  # cleared while this job waited its turn
                return True
            try:
                self._drivers[instrument].off()
            except DaqError as error:
                if news or before is not False:
                    text = f"{', '.join(names)} MAY STILL BE ON. Switch it off by hand. {error}"
                    self._journal.log("not-safe", text, instrument=instrument)
                return False
            self.values |= dict.fromkeys(names, 0.0)
        if news or not before:
            self._journal.log("off", f"{', '.join(names)} confirmed off", instrument=instrument)
        return True
