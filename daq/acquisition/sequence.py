"""Carry out a campaign's steps, one after another."""

import math
from collections.abc import Callable, Container, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from daq.acquisition.conversion import convert_burst
from daq.acquisition.safety import TrippedError
from daq.acquisition.steps import BurstRequest, Steady, Step, taken_again
from daq.errors import DaqError
from daq.links.errors import InstrumentError
from daq.run.format import Mark

if TYPE_CHECKING:
    from daq.acquisition.session import Session

_ATTEMPTS = 5
_BETWEEN_ATTEMPTS = 2.0
_DIRECTIONS = {"+": 1, "+1": 1, "-": -1, "-1": -1}


class _Spoilt(Exception):
    """The conditions of the step no longer hold: an interlock tripped, an output changed or the PC slept."""


class Sequencer:
    def __init__(self, session: "Session", steps: Sequence[Step]) -> None:
        self._session, self._steps = session, steps
        self._clock, self._log = session.clock, session.journal.log
        #: For the display: the step, what it is doing, and any question for the operator.
        self.step = self.phase = self.prompt = ""
        #: The latest value of everything that a step has set by hand, and when anything last changed.
        self.values: dict[str, Any] = {}
        self.changed = session.clock.now()
        #: The outputs that the present step has in hand.
        self.outputs: list[str] = []
        self._answer: str | None = None
        self._listening = False
        self._calm = self._upsets()

    def answer(self, text: str) -> None:
        if not self._listening:
            raise DaqError("Nothing is waiting for 'next'.")
        self._answer = text

    def run(self, done: int = 0) -> bool:
        """Take the steps after the first ``done``. False if a trip that nobody can clear prevented that."""
        for index, step in list(enumerate(self._steps))[done:]:
            self.step = f"{step.name} (step {index + 1} of {len(self._steps)})"
            again = index == done
            while True:
                taken = taken_again(self._steps, index, self._session.bench.outputs) if again else step
                if self._session.switched_off:
                    self._await_operator()
                if not self._await_clearing():
                    return False
                self.outputs = [name for name in taken.set if name in self._session.bench.outputs]
                try:
                    self._take(index, taken)
                    break
                except (_Spoilt, TrippedError):
                    self._log("step-abandoned", f"{step.name} was interrupted, and leaves no mark")
                    again = True
        self.step = self.phase = ""
        return True

    def _await_clearing(self) -> bool:
        session = self._session
        if session.safety.tripped and not session.attended:
            self.phase = "abandoned after a trip"
            return False
        while session.safety.tripped:
            self.outputs = []  # removing the cause may take one of them, such as a coolant
            self.phase = "halted until the interlock is cleared"
            session.pause(math.inf)
        return True

    def _await_operator(self) -> None:
        """After "off", only the operator may bring the heater back."""
        self.phase = "halted"
        self._session.safety.switch_off()  # again, in case this thread was sending a value at that moment
        self.outputs = []
        self._ask("The outputs are off. Type next to start the step again", guarded=False)
        self._session.switched_off = False

    def _take(self, index: int, step: Step) -> None:
        session, flags = self._session, []
        self._calm = self._upsets()
        self._log("step", f"{self.step} begins", step=index)
        direction = self._apply(step, self._steps[index].set)
        self.phase = "settling"
        settled = self._clock.now() + step.settle
        if not self._wait(settled, skippable=True):
            flags.append("wait-skipped")
        if step.steady and not self._await_steady(step.steady):
            flags.append("not-steady")
        self.phase = "holding"
        start, faults = session.fresh_from(), session.faults
        self._wait(start)
        for request in step.bursts:
            if not self._burst(step, request, direction):
                flags.append("burst-failed")
        self._wait(start + step.hold)
        end = max(start + step.hold, self._clock.now() if step.bursts else 0.0)
        session.finish_sweeps(end)
        self._guard()
        if session.faults > faults:
            flags.append("instrument-fault")
        if self.changed > start:
            flags.append("output-changed")
        session.add_mark(
            Mark(step.name, start, end, dict(self._steps[index].set), " ".join(dict.fromkeys(flags))),
            step=index,
        )

    def _apply(self, step: Step, own: Container[str]) -> int | None:
        """Do what is done by hand first: cooling water before a heater."""
        session, direction = self._session, None
        self.phase = "setting"
        by_hand = {name: value for name, value in step.set.items() if name not in session.bench.outputs}
        new = {name: value for name, value in by_hand.items() if self.values.get(name, self) != value}
        request = step.prompt or "Set " + ", ".join(self._show(*item) for item in (new or by_hand).items())
        if step.prompt and (inherited := [self._show(*item) for item in new.items() if item[0] not in own]):
            request += f" (and, as before, {', '.join(inherited)})"
        if session.simulation:
            for name, value in by_hand.items():
                session.simulation.set(name, value)
        if step.ask_direction:
            while direction is None:
                direction = _DIRECTIONS.get(
                    self._ask(f"{request}, then type + or - for the flow's direction")
                )
        elif not session.simulation and (new or step.prompt):
            self._ask(f"{request}, then type next")
        self.values |= by_hand
        for name, value in step.set.items():
            if name in session.bench.outputs:
                self._drive(name, value)
        if step.set:
            self.changed = self._clock.now()
        return direction

    def _show(self, name: str, value: Any) -> str:
        channel = self._session.bench.channels.get(name)
        if not isinstance(value, int | float):
            return f"{name} to {value}"
        return f"{name} to {channel.show(value)}" if channel else f"{name} to {value:g} (SI)"

    def _ask(self, question: str, *, guarded: bool = True) -> str:
        self._answer, self._listening, self.prompt = None, True, question
        self._log("prompt", question)
        try:
            while self._answer is None:
                self._session.pause(math.inf)
                if guarded:
                    self._guard()
            return self._answer
        finally:
            self._listening, self.prompt = False, ""

    def _drive(self, name: str, value: float) -> None:
        safety = self._session.safety
        self._wait(math.inf, until=lambda: safety.ready(name))
        for attempt in range(1, _ATTEMPTS + 1):
            try:
                safety.drive(name, value)
                return
            except InstrumentError as error:
                if attempt == _ATTEMPTS:
                    raise DaqError(
                        f"{name} could not be set, so the campaign has stopped. {error}"
                    ) from error
                self._log("fault", str(error), reason=error.reason)
                self._wait(self._clock.now() + _BETWEEN_ATTEMPTS)

    def _await_steady(self, steady: Steady) -> bool:
        session, began = self._session, self._clock.now()
        give_up = began + steady.timeout
        # Only readings from after the change count, or the old steady state would pass at once.
        look = max(began, self.changed + steady.window)
        self.phase = "waiting for steady state"
        while self._wait(min(look, give_up), skippable=True):
            bands = steady.bands.items()
            drifting = [name for name, band in bands if not session.trend(name, steady.window, band).steady]
            if not drifting:
                self._log("steady", f"steady after {self._clock.now() - began:.0f} s")
                return True
            self.phase = f"waiting for steady state: {', '.join(drifting)}"
            if self._clock.now() >= give_up:
                self._log("not-steady", f"still drifting after {steady.timeout:g} s: {', '.join(drifting)}")
                break
            look = self._clock.now() + steady.window / 12
        return False

    def _burst(self, step: Step, request: BurstRequest, direction: int | None) -> bool:
        session = self._session
        channel = session.bench.channels[request.channel]
        poller = session.pollers[channel.instrument]
        assert channel.input
        self._wait(math.inf, until=lambda: session.has_read(channel.sensor.needs))
        for _ in range(_ATTEMPTS):
            try:
                with poller.busy, poller.driver.ready():
                    t, stamp = self._clock.now(), self._clock.wall()
                    burst = poller.driver.burst(
                        channel.input.terminal, rate=request.rate, samples=request.samples
                    )
                break
            except InstrumentError as error:
                self._log("fault", f"burst failed: {error}", instrument=poller.name, reason=error.reason)
                self._wait(self._clock.now() + _BETWEEN_ATTEMPTS)
        else:
            return False
        latest = {name: session.histories[name].latest for name in channel.sensor.needs}
        values, flags, used = convert_burst(
            session.bench, channel, t, np.asarray(burst.values), burst.rate, latest
        )
        self._guard()
        metadata = {**request.metadata, **({} if direction is None else {"direction": direction})}
        about = {
            "clocked": burst.clocked,
            "step": step.name,
            "flags": flags,
            "others": used,
            "metadata": metadata,
        }
        session.journal.flush(session.writer)
        event = session.writer.burst(channel.name, t, burst.rate, burst.values, values, stamp=stamp, **about)
        session.journal.announce(event)
        if self._clock.virtual:
            self._wait(t + len(values) / burst.rate)
        return True

    def _wait(
        self, deadline: float, *, until: Callable[[], bool] = lambda: False, skippable: bool = False
    ) -> bool:
        """False if the operator cut the wait short."""
        deadline = deadline if math.isinf(deadline) else round(deadline, 6)
        self._answer, self._listening = None, skippable
        try:
            while self._clock.now() < deadline and not until() and self._answer is None:
                self._session.pause(deadline)
                self._guard()
            return self._answer is None
        finally:
            self._listening = False

    def _upsets(self) -> tuple[float, ...]:
        return self._session.safety.trips, self._session.timekeeper.woke, self._session.switched_off

    def _guard(self) -> None:
        self._session.timekeeper.look()
        if self._upsets() != self._calm:
            raise _Spoilt
