"""What simulated sensors measure."""

import math
from typing import Any, Protocol

import numpy as np

from daq.bench import Bench, BenchChannel

_ROOM = 293.15
_HEATER_OHMS = 20.0
#: Raw signals that most sensors give at some time, by SI unit. The first that converts cleanly is taken.
_SIGNALS = {
    "V": (2.0, 1.5, 3.0, 1.0, 5.0, 0.5, 0.05, 0.001),
    "A": (0.012, 1.0),
    "ohm": (108.0, 1080.0),
    "Hz": (100.0, 10.0, 1000.0),
    "1/s": (100.0, 10.0),
    "Pa": (101_325.0,),
    "Pa(g)": (10_000.0,),
    "kg": (0.1,),
    "kg/s": (1e-4, -1e-4),
    **dict.fromkeys(("m^3/s", "m3/s", "Sm3/s", "Nm3/s"), (1e-6,)),
    **dict.fromkeys(("m^3", "m3"), (1e-3,)),
}


class Plant(Protocol):
    """The rig itself. Values are SI, and ``t`` is run time in s."""

    def value(self, channel: str, t: Any) -> Any:
        """What a perfect sensor would read. For a burst, ``t`` is an array."""

    def set(self, name: str, value: Any, t: float) -> None:
        """An output now delivers this, or a step has set it by hand."""


class StillPlant:
    """For a bench with no model: every channel stays at a plausible value until something sets it."""

    def __init__(self, bench: Bench) -> None:
        self._bench = bench
        self._values: dict[str, float] = {}
        for name in bench.order:
            given = bench.channels[name].simulated_value
            self._values[name] = self._plausible(bench.channels[name]) if given is None else given
        for name in bench.outputs:
            self.set(name, 0.0, 0.0)

    def value(self, channel: str, t: Any) -> Any:
        return self._values[channel] + np.zeros(np.shape(t))

    def set(self, name: str, value: Any, t: float) -> None:
        if not isinstance(value, int | float):
            return
        if name in self._values:
            self._values[name] = value
        if output := self._bench.outputs.get(name):
            delivered = {output.terminal: value}
            if output.terminal in ("voltage", "current"):
                volts = value if output.terminal == "voltage" else value * _HEATER_OHMS
                delivered = {
                    "voltage": volts,
                    "current": volts / _HEATER_OHMS,
                    "power": volts**2 / _HEATER_OHMS,
                }
            for channel in self._bench.channels_of(output.instrument):
                if (
                    channel.input
                    and channel.input.terminal in delivered
                    and channel.sensor.sensor == "direct"
                ):
                    self._values[channel.name] = delivered[channel.input.terminal]

    def _plausible(self, channel: BenchChannel) -> float:
        value = _ROOM if channel.is_temperature else 1.0
        if channel.si_unit != "K":
            for raw in _SIGNALS.get(channel.sensor.law_unit, (1.0,)):
                t = np.linspace(0.0, 1e4, 3)
                signal = raw * (t if channel.sensor.cumulative else np.ones(3))
                found = channel.sensor.convert(signal, self._values, t)
                if math.isfinite(found.values[-1]) and not found.words[-1]:
                    value = float(found.values[-1])
                    break
        locks = [lock for lock in self._bench.interlocks if lock.channel == channel.name]
        low = max((lock.below for lock in locks if lock.below is not None), default=-math.inf)
        high = min((lock.above for lock in locks if lock.above is not None), default=math.inf)
        if low < value < high:
            return value
        if math.isfinite(high - low):
            return (low + high) / 2
        limit, side = (low, 1) if math.isfinite(low) else (high, -1)
        return limit + side * (5.0 if channel.is_temperature else 0.2 * abs(limit) or 1.0)
