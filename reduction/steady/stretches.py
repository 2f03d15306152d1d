"""Cuts one channel into the stretches over which it holds its level."""

import itertools
from dataclasses import dataclass

import numpy as np

from reduction.steady import faults
from reduction.steady.noise import Array

Span = tuple[float, float]

_BLOCKS = 8  # in the shortest plateau
_WANDER = 20.0  # the range of a plateau's block means, in their short-term standard deviations


@dataclass(frozen=True)
class Channel:
    """Readings with the missing ones and the spikes taken out."""

    t: Array
    values: Array
    step: float
    tolerance: float | None

    def floor(self, values: Array) -> float:
        return faults.negligible(values, self.step) if self.tolerance is None else self.tolerance

    def within(self, span: Span) -> tuple[Array, Array]:
        chosen = slice(np.searchsorted(self.t, span[0]), np.searchsorted(self.t, span[1], "right"))
        return self.t[chosen], self.values[chosen]

    def drifts(self, span: Span) -> bool:
        t, values = self.within(span)
        return values.size > 0 and faults.drifts(t, values, self.floor(values))


class Cutter:
    """Splits at the likeliest change until each piece is steady, then rejoins what belongs together."""

    def __init__(self, channel: Channel, shortest: float) -> None:
        self.channel = channel
        n = channel.t.size
        interval = float(np.median(np.diff(channel.t))) or (channel.t[-1] - channel.t[0]) / n
        size = max(1, int(shortest / _BLOCKS / interval))
        self.edges = np.linspace(0, n, max(n // size, 1) + 1).astype(int)
        self.blocks = faults.block_means(channel.values, self.edges.size - 1)
        self.fewest = max(2, min(_BLOCKS - 2, int(shortest / interval) - 1))
        self.wander = max(
            _WANDER * _short_term_noise(self.blocks, _BLOCKS),
            3 * _short_term_noise(channel.values, _BLOCKS * size),
        )

    def spans(self) -> list[Span]:
        pieces: list[tuple[int, int, bool]] = []
        for start, end in self._split():
            if pieces and self._steady(start, pieces[-1][1]):
                pieces[-1] = start, pieces[-1][1], True
                while len(pieces) > 1 and self._steady(start, pieces[-2][1]):
                    pieces[-2:] = [(start, pieces[-2][1], True)]
            else:
                pieces.append((start, end, self._steady(start, end)))
        kept = [
            self._trimmed(start, end)
            for start, end, steady in pieces
            if steady and end - start >= self.fewest
        ]
        return sorted(self._clear_of_steps(start, end) for start, end in kept)

    def _span(self, start: int, end: int) -> Span:
        return float(self.channel.t[self.edges[start]]), float(self.channel.t[self.edges[end] - 1])

    def _clear_of_steps(self, start: int, end: int) -> Span:
        """A block's mean hides the one or two readings of a step that fall at its edge."""
        t, values = self.channel.within(self._span(start, end))
        offsets = np.abs(values - np.median(values))
        inside = t[offsets <= max(7 * np.median(offsets), self.channel.floor(values))]
        return float(inside[0]), float(inside[-1])

    def _steady(self, start: int, end: int) -> bool:
        blocks = self.blocks[start:end]
        spread = np.ptp(blocks)
        if spread <= self.channel.floor(blocks):
            return True
        return bool(spread <= self.wander) and not self.channel.drifts(self._span(start, end))

    def _split(self) -> list[tuple[int, int]]:
        """The pieces from last to first, since a plateau grows backwards from its settled end."""
        done, waiting = [], [(0, self.blocks.size)]
        while waiting:
            start, end = waiting.pop()
            if end - start < 2 or self._steady(start, end):
                done.append((start, end))
                continue
            blocks = self.blocks[start:end]
            before = np.arange(1, blocks.size)
            gain = np.cumsum(blocks - blocks.mean())[:-1] ** 2 / (before * before[::-1])
            cut = start + 1 + int(gain.argmax())
            waiting += itertools.pairwise((start, cut, end))
        return done

    def _trimmed(self, start: int, end: int) -> tuple[int, int]:
        """Without the last of the approach, or the first of the departure."""
        blocks = self.blocks[start:end]
        settled = blocks[blocks.size // 2 :]
        level, floor = np.median(settled), self.channel.floor(blocks)
        noise = max(1.4826 * np.median(np.abs(settled - level)), self.wander / _WANDER)
        offsets = (blocks - level) * np.sign(blocks[0] - level)
        arrived = offsets <= max(noise / 2, floor / 4)
        staying = np.abs(offsets) <= max(4 * noise, floor)
        # The next change begins below the noise, so one block more is given up before it.
        departure = int(staying[::-1].argmax()) + (end < self.blocks.size)
        start += min(int(arrived.argmax()), blocks.size // 2)
        return start, max(end - departure, start + 1)


def _short_term_noise(values: Array, length: int) -> float:
    """The scatter about a straight line in the quieter windows, which are the ones clear of any change."""
    length = min(length, values.size)
    if length < 3:
        return 0.0
    windows = values[: values.size // length * length].reshape(-1, length)
    x = np.arange(length) - (length - 1) / 2
    residuals = windows - windows.mean(axis=1, keepdims=True) - np.outer(windows @ x / (x @ x), x)
    return float(np.quantile(np.sqrt((residuals**2).sum(axis=1) / (length - 2)), 0.4))
