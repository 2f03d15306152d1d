"""An instrument's raw readings as its channels' values."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from daq.acquisition.trends import History, Sample
from daq.bench import Bench, BenchChannel
from daq.drivers.base import Reading

#: The reason for a missing value at the start of a rate's window, which is no fault.
FILLING = "filling-window"
_NO_READING = Reading(math.nan)


class Converter:
    """Converts the sweeps of one instrument, in order, and adds them to the channels' histories."""

    def __init__(self, bench: Bench, instrument: str, histories: Mapping[str, History]) -> None:
        self._bench, self._histories = bench, histories
        self.channels = bench.channels_of(instrument)
        self._names = [channel.name for channel in self.channels]
        self._wired = [channel.name for channel in self.channels if channel.input]
        self._laws = {
            name: bench.channels[name].sensor.converter() for name in bench.order if name in self._names
        }
        needed = (name for channel in self.channels for name in channel.sensor.needs)
        self._foreign = [name for name in dict.fromkeys(needed) if name not in self._names]

    def has_references(self) -> bool:
        return all(self._histories[name].latest for name in self._foreign)

    def convert(self, t: float, readings: Sequence[Reading]) -> tuple[list[Sample], list[float]]:
        """From a reading for each input to a sample and a raw signal for each channel."""
        raw = dict(zip(self._wired, readings, strict=True))
        values = {name: _recent(self._bench, name, self._histories[name].latest, t) for name in self._foreign}
        samples = {}
        for name, law in self._laws.items():
            value, reason, flags = law(t, raw.get(name, _NO_READING), values)
            values[name] = value
            samples[name] = Sample(t, value, f"{reason} {flags}".strip())
            self._histories[name].add(samples[name])
        return [samples[name] for name in self._names], [
            raw.get(name, _NO_READING).value for name in self._names
        ]


def _recent(bench: Bench, name: str, sample: Sample | None, t: float) -> float:
    """Another instrument's last value, unless it has missed more than one turn since."""
    interval = bench.instrument_of(name).interval or 0.0
    return sample.value if sample and t - sample.t <= 2 * interval + 2 else math.nan


def convert_burst(
    bench: Bench,
    channel: BenchChannel,
    t: float,
    raw: np.ndarray,
    rate: float,
    others: Mapping[str, Sample | None],
) -> tuple[np.ndarray, str, dict[str, float]]:
    """Every sample converted, the words that any of them earned, and the other channels' values used."""
    used = {name: _recent(bench, name, sample, t) for name, sample in others.items()}
    converted = channel.sensor.convert(raw, used, t + np.arange(len(raw)) / rate)
    return converted.values, converted.flags, used
