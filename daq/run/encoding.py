"""Rows as CSV text. Numbers get the shortest digits that read back exactly."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime, timedelta
from functools import lru_cache
from math import isfinite
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from daq.run.format import RunError, Stamps, Stream, flag_words

#: The reason stored for a missing value whose source gave none.
NO_REASON = "missing"
_BLOCK_ROWS = 25_000


@lru_cache(maxsize=8)
def _iso_second(second: int) -> str:
    return (datetime(1970, 1, 1) + timedelta(seconds=second)).isoformat()


def iso_stamp(nanoseconds: int, stamps: Stamps) -> str:
    second, rest = divmod(nanoseconds, 1_000_000_000)
    return f"{_iso_second(second)}.{rest:09d}{'Z' if stamps == 'utc' else ''}"


def encode_row(
    stream: Stream,
    t: float,
    stamp: int | None,
    took: float | None,
    values: Sequence[float],
    raw: Sequence[float] | None,
    flags: Sequence[str] | None,
) -> str:
    """A line without its row number and its end."""
    count = len(stream.channels)
    raw = [np.nan] * count if raw is None else raw
    flags = [""] * count if flags is None else flags
    if not (len(values) == len(raw) == len(flags) == count and isfinite(t)):
        raise RunError(f"a row of {stream.name!r} needs a time and {count} values, not {len(values)}.")
    cells = [
        "" if stamp is None or stream.stamps == "none" else iso_stamp(stamp, stream.stamps),
        repr(float(t)),
        "" if took is None else f"{took:.4f}",
    ]
    for channel, value, signal, words in zip(stream.channels, values, raw, flags, strict=True):
        good = isfinite(value)
        cells.append(repr(float(value)) if good else "")
        if channel.raw_unit is not None:
            cells.append(repr(float(signal)) if isfinite(signal) else "")
        cells.append((words and flag_words(words)) or ("" if good else NO_REASON))
    return ",".join(cells)


def encode_blocks(
    stream: Stream,
    first_row: int,
    t: ArrayLike,
    stamps: ArrayLike | None,
    took: ArrayLike | None,
    values: Mapping[str, ArrayLike],
    raw: Mapping[str, ArrayLike],
    flags: Mapping[str, Any],
) -> Iterator[tuple[bytes, int]]:
    """Whole columns as blocks of lines, each with its count."""
    import pyarrow as pa
    from pyarrow import csv

    times = np.asarray(t, float)
    count = len(times)
    names = {channel.name for channel in stream.channels}
    if set(values) != names or not {*raw, *flags} <= names or not np.isfinite(times).all():
        raise RunError(f"rows of {stream.name!r} need finite times and the columns {sorted(names)}.")
    columns = [pa.array(np.arange(first_row, first_row + count)), _stamps(stamps, stream.stamps, count)]
    columns += [_numbers(times, count), _numbers(took, count)]
    for channel in stream.channels:
        value = np.asarray(values[channel.name], float)
        columns.append(_numbers(value, count))
        if channel.raw_unit is not None:
            columns.append(_numbers(raw.get(channel.name), count))
        columns.append(_flags(flags.get(channel.name), ~np.isfinite(value)))
    if any(len(column) != count for column in columns):
        raise RunError(f"the columns of {stream.name!r} must all have {count} rows, as its times do.")
    table = pa.table(columns, names=[str(i) for i in range(len(columns))])
    options = csv.WriteOptions(include_header=False, quoting_style="none")

    def encode(start: int) -> tuple[bytes, int]:
        block, sink = table.slice(start, _BLOCK_ROWS), pa.BufferOutputStream()
        csv.write_csv(block, sink, options)
        return sink.getvalue().to_pybytes(), block.num_rows

    starts = range(0, count, _BLOCK_ROWS)
    with ThreadPoolExecutor(4) as pool:
        for index in range(0, len(starts), 4):
            yield from pool.map(encode, starts[index : index + 4])


def _numbers(values: ArrayLike | None, count: int) -> Any:
    import pyarrow as pa

    if values is None:
        return pa.nulls(count, pa.float64())
    array = np.asarray(values, float)
    return pa.array(array, mask=~np.isfinite(array))


def _stamps(stamps: ArrayLike | None, kind: Stamps, count: int) -> Any:
    import pyarrow as pa
    import pyarrow.compute as pc

    if stamps is None or kind == "none":
        return pa.nulls(count, pa.string())
    text = pa.array(np.asarray(stamps, "datetime64[ns]"), from_pandas=True).cast(pa.string())
    text = pc.replace_substring(text, " ", "T")
    return pc.binary_join_element_wise(text, "Z", "") if kind == "utc" else text


def _flags(given: Any, missing: np.ndarray) -> Any:
    import pyarrow as pa

    words = {"": 0, NO_REASON: 1}
    codes = missing.astype(np.int32)
    if given is not None and not isinstance(given, Mapping):
        cells = np.asarray(given, object)
        if len(cells) != len(missing):
            return pa.nulls(len(cells))
        places = np.flatnonzero(cells.astype(bool))
        texts = cells[places]
    else:
        places, texts = np.fromiter(given or (), np.intp), np.array(list((given or {}).values()), object)
    coded = pa.array(texts, pa.string(), from_pandas=True).fill_null("").dictionary_encode()
    known = [words.setdefault(flag_words(text), len(words)) for text in coded.dictionary.to_pylist()]
    own = np.array(known, np.int32)[coded.indices.to_numpy()]
    codes[places[own > 0]] = own[own > 0]
    return pa.array(list(words)).take(pa.array(codes))
