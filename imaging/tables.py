"""Result tables as plain columns, and their CSV files. Writing them needs no pandas, slow to load."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from imaging.errors import ImagingError

if TYPE_CHECKING:
    import pandas as pd

_TEXT = ("flags", "reason")
_WHOLE = ("frame", "track", "frames", "first_frame", "last_frame", "flash")


@dataclass(frozen=True)
class Words:
    """A text column: each row's index into a short list of cells."""

    codes: np.ndarray
    cells: Sequence[str]


Table = Mapping[str, np.ndarray | Words]


def rounded(values: np.ndarray, digits: int = 7) -> np.ndarray:
    """To the decimal place that leaves the column's largest value so many digits."""
    values = np.asarray(values, float)
    largest = np.abs(values[np.isfinite(values)]).max(initial=0.0)
    return np.round(values, digits - int(np.ceil(np.log10(largest)))) + 0.0 if largest > 1e-14 else values


def write_csv(table: Table, path: Path) -> None:
    import pyarrow as pa
    from pyarrow import csv

    columns = pa.Table.from_arrays([_arrow(column) for column in table.values()], names=list(table))
    with path.open("wb") as file:
        file.write((",".join(table) + "\n").encode("utf-8"))
        csv.write_csv(columns, file, csv.WriteOptions(include_header=False, quoting_style="none"))


def _arrow(column: np.ndarray | Words) -> Any:
    """Built from buffers, because ``pyarrow.array`` imports pandas."""
    import pyarrow as pa

    if isinstance(column, Words):
        cells = [cell.encode("utf-8") for cell in column.cells]
        offsets = np.cumsum([0, *map(len, cells)], dtype=np.int32)
        words = pa.Array.from_buffers(
            pa.string(), len(cells), [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(cells))]
        )
        return pa.DictionaryArray.from_arrays(_arrow(column.codes), words)
    column = np.ascontiguousarray(column)
    present = pa.py_buffer(np.packbits(np.isfinite(column), bitorder="little"))
    return pa.Array.from_buffers(
        pa.from_numpy_dtype(column.dtype), len(column), [present, pa.py_buffer(column)]
    )


def to_frame(table: Table) -> "pd.DataFrame":
    import pandas as pd

    def plain(column: np.ndarray | Words) -> Any:
        if isinstance(column, Words):
            return pd.Series(np.array(column.cells, object)[column.codes], dtype=str)
        return column

    return pd.DataFrame({name: plain(column) for name, column in table.items()})


def read_csv(path: Path) -> "pd.DataFrame":
    import pandas as pd

    try:
        names = pd.read_csv(path, nrows=0, encoding="utf-8-sig").columns
        if "flags" not in names:
            raise ValueError("it has no flags column")
        kinds = {name: str if name in _TEXT else "int64" if name in _WHOLE else float for name in names}
        frame = pd.read_csv(path, dtype=kinds, encoding="utf-8-sig")
    except (OSError, ValueError) as error:
        raise ImagingError(
            f"{path}: this is not the table that phasebench video wrote ({error}). Measure the recording "
            "again."
        ) from None
    return frame.fillna({name: "" for name in _TEXT if name in names})
