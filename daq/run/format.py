"""What a run folder holds. The writer and the reader both take their layout from here."""

import hashlib
import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal

import numpy as np

from daq.errors import DaqError

FORMAT = "phasebench-run"
VERSION = 1
HEADER = "run.json"
EVENTS = "events.jsonl"
LOCK = "writer.lock"

#: "utc" stamps name an instant; "local" ones are a logger's wall clock, zone unknown; "none" has no date.
Stamps = Literal["utc", "local", "none"]


class RunError(DaqError):
    """A run folder that cannot be written or read."""


@dataclass(frozen=True)
class Channel:
    """A column of readings, stored in its declared ``unit``: SI = stored x ``scale`` + ``offset``.

    Make one with `declare`. ``raw_unit`` is None if no raw signal is kept.
    """

    name: str
    unit: str = ""
    si_unit: str = ""
    scale: float = 1.0
    offset: float = 0.0
    raw_unit: str | None = None
    description: str = ""

    @classmethod
    def declare(
        cls,
        name: str,
        unit: str = "",
        *,
        difference: bool = False,
        raw_unit: str | None = None,
        description: str = "",
    ) -> "Channel":
        """A channel in ``unit``. One that is not understood is kept as text, and never converted."""
        return cls(name, unit, *_to_si(unit, difference), raw_unit, description)

    def to_si(self, values: Any) -> Any:
        return values * self.scale + self.offset

    def from_si(self, values: Any) -> Any:
        return (values - self.offset) / self.scale


@lru_cache(maxsize=256)
def _to_si(unit: str, difference: bool) -> tuple[str, float, float]:
    from daq.units import si_unit, to_si

    try:
        zero, one, many = (float(to_si(x, unit, difference=difference)) for x in (0.0, 1.0, 1024.0))
        scale = float(f"{(many - zero) / 1024:.15g}")
        if math.isclose(one, zero + scale, rel_tol=1e-9):  # a logarithmic unit is left alone
            return si_unit(unit), scale, zero
    except (DaqError, OverflowError):
        pass
    return unit, 1.0, 0.0


@dataclass(frozen=True)
class Stream:
    """Channels that are read together, as one instrument's are. ``interval`` is the planned one, in s."""

    name: str
    channels: Sequence[Channel]
    interval: float | None = None
    stamps: Stamps = "utc"

    def columns(self) -> list[tuple[str, str, str]]:
        """The (role, channel, heading) of each column of the stream's file. Position is what counts."""
        found = [("row", "", "row"), ("timestamp", "", "timestamp"), ("t", "", "t [s]")]
        found.append(("took", "", "took [s]"))
        for channel in self.channels:
            name = channel.name
            found.append(("value", name, _heading(name, channel.unit)))
            if channel.raw_unit is not None:
                found.append(("raw", name, _heading(f"{name} raw", channel.raw_unit)))
            found.append(("flags", name, _heading(f"{name} flags", "")))
        return found

    def heading_line(self) -> bytes:
        return (",".join(heading for _, _, heading in self.columns()) + "\n").encode()


def _heading(name: str, unit: str) -> str:
    text = " ".join((f"{name} [{unit}]" if unit else name).replace("\0", " ").split())
    if text.startswith(("=", "+", "-", "@")):  # or a spreadsheet would run it
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if re.search('[",]', text) else text


def stream_file(index: int, name: str) -> str:
    """The number keeps apart names that differ only in case, and disarms Windows' "aux" and "con"."""
    return f"readings/{index + 1}-{safe_name(name)}.csv"


def safe_name(name: str) -> str:
    return re.sub(r"[^\w-]+", "_", name)[:40]


@lru_cache(maxsize=1024)
def flag_words(text: str) -> str:
    """Text as words that need no quoting in a CSV cell."""
    words = (re.sub(r"[^\w.-]+", "-", word).strip("-") for word in text.lower().split())
    return " ".join(filter(None, words))


@dataclass(frozen=True)
class Event:
    """A line of the log: a fault, a reconnection, a note, a mark, the end. ``t`` is run time, in s."""

    kind: str
    text: str = ""
    t: float | None = None
    timestamp: str = ""
    data: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Mark:
    """A named stretch of the run, with the values (SI) that were set for it."""

    name: str
    start: float
    end: float
    values: Mapping[str, Any] = field(default_factory=dict)
    flags: str = ""


def file_record(path: Path | str) -> dict[str, Any]:
    """The name, size and SHA-256 of an input file."""
    path = Path(path)
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return {"name": path.name, "bytes": path.stat().st_size, "sha256": digest}


def to_json(value: Any, *, indent: int | None = None) -> bytes:
    text = json.dumps(_plain(value), ensure_ascii=False, indent=indent, allow_nan=False)
    return (text + "\n").encode(errors="replace")


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)


def read_header(folder: Path) -> tuple[dict[str, Any], dict[str, tuple[Stream, Path]]]:
    """The contents of run.json, and each stream with its file."""
    path = folder / HEADER
    if not path.is_file():
        if folder.is_file():
            raise RunError(f"{folder} is a file, not a run folder. Make a run of it with phasebench import.")
        problem = f"has no {HEADER}, so it is not a run folder" if folder.exists() else "does not exist"
        raise RunError(f"{folder} {problem}. Give a folder that phasebench acquire or import wrote.")
    try:
        header = json.loads(path.read_text(encoding="utf-8-sig"))
        if header["format"] != FORMAT:
            raise ValueError(f"its format is {header['format']!r}")
        if header["version"] > VERSION:
            raise RunError(
                f"{path} has format version {header['version']}, and this phasebench reads up to "
                f"{VERSION}. Upgrade phasebench."
            )
        streams = {}
        for index, item in enumerate(header["streams"]):
            channels = [_channel(entry) for entry in item["channels"]]
            stream = Stream(item["name"], channels, item["interval"], item["stamps"])
            streams[stream.name] = (stream, folder / stream_file(index, stream.name))
    except RunError:
        raise
    except (ValueError, KeyError, TypeError) as error:
        raise RunError(
            f"{path} is damaged ({type(error).__name__}: {error}). Restore it from a copy; "
            "the files in readings/ are plain CSV and can still be imported."
        ) from error
    return header, streams


def _channel(entry: Mapping[str, Any]) -> Channel:
    return Channel(**{key: value for key, value in entry.items() if key in Channel.__dataclass_fields__})


def read_events(folder: Path) -> tuple[list[Event], list[str]]:
    """The log's complete lines, and a warning for each that is damaged."""
    path = folder / EVENTS
    events, warnings = [], []
    lines = path.read_bytes().split(b"\n")[:-1] if path.exists() else []
    for number, line in enumerate(lines, 1):
        try:
            data = json.loads(line)
            kind, text, t, stamp = (data.pop(key) for key in ("kind", "text", "t", "timestamp"))
            events.append(Event(kind, text, t, stamp, data))
        except (ValueError, KeyError, TypeError, AttributeError):
            if line.strip():
                warnings.append(f"{path}, line {number}: damaged, and left out.")
    return events, warnings
