"""What a user may say about a table that the file leaves in doubt, and the limits on its size."""

from collections.abc import Mapping
from dataclasses import dataclass

from daq.errors import DaqError

MOST_BYTES = 2_000_000_000
MOST_COLUMNS = 5_000
MOST_CELLS = 250_000_000
MOST_LINE_BYTES = 1_000_000
MOST_WORKBOOK_BYTES = 1_500_000_000  # unpacked

DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "bar": "|", "space": " "}
DECIMALS = {"point": ".", "comma": ","}
DATE_ORDERS = {"day-first": "dmy", "month-first": "mdy", "year-first": "ymd"}


class TableError(DaqError):
    """A table that cannot be read or written."""


@dataclass(frozen=True)
class Options:
    """None leaves a matter to be found from the file."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    dates: str | None = None
    sheet: str | None = None
    header_line: int | None = None


def choose(option: str, given: str | None, choices: Mapping[str, str]) -> str | None:
    """What an option's word stands for. The character itself will also do."""
    if given is None or given in choices.values():
        return given
    if given.lower() not in choices:
        raise TableError(f"--{option} cannot be {given!r}. Choose from: {', '.join(choices)}.")
    return choices[given.lower()]
