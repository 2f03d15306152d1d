"""Times, values and trends as short text."""

import math
from collections.abc import Sequence

from daq.run.format import Event

_BLOCKS, _PLAIN_BLOCKS = "▁▂▃▄▅▆▇█", "_.-~^"


def elapsed(seconds: float) -> str:
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{second:02d}"


def figure(value: float) -> str:
    return f"{value:#.6g}".removesuffix(".") if math.isfinite(value) else "-"


def sparkline(values: Sequence[float], *, plain: bool = False) -> str:
    """A character for each value, from the lowest to the highest; a space for a missing one."""
    blocks, good = _PLAIN_BLOCKS if plain else _BLOCKS, [value for value in values if math.isfinite(value)]
    low, span = min(good, default=0.0), max(good, default=0.0) - min(good, default=0.0)
    steps = (len(blocks) - 1) / span if span > 1e-12 * abs(low) else 0.0
    return "".join(blocks[round((value - low) * steps)] if math.isfinite(value) else " " for value in values)


def printable(text: str) -> str:
    """A note or an instrument's reply must not be able to steer the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def event_line(event: Event) -> str:
    text = event.text
    if event.kind == "mark":
        data = event.data
        text = f"marked {text!r} from {elapsed(data['start'])} to {elapsed(data['end'])} {data['flags']}"
    elif event.kind == "note":
        text = f"note: {text}"
    return printable(f"{elapsed(event.t or 0)}  {text}".rstrip())
