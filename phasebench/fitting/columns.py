"""A table's columns in SI, each with its uncertainty."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from daq import units
from daq.errors import DaqError
from daq.tables import Table, TableError

Array = NDArray[np.float64]
Warn = Callable[[str], None]

_DIFFERENCE = re.compile(r"^d_?t|[δ∆]|delta|lmtd|\w ?[-−] ?t", re.IGNORECASE)
_HINT = re.compile(r"diff|superheat|subcool|rise|drop$", re.IGNORECASE)
_TEMPERATURE = re.compile(r"^t|temp", re.IGNORECASE)


class Quantity(NamedTuple):
    """``u`` is NaN where the table gives none. ``unit`` is that of the values."""

    values: Array
    u: Array
    unit: str
    difference: bool


def read_quantity(table: Table, name: str, warn: Warn, *, weighted: bool) -> Quantity:
    values, written = table.numbers(name), table.units[name]
    unit, difference = written, False
    if written and not units.is_unit(written):
        warn(
            f"{table.path}: the unit of {name}, {written!r}, is unknown, "
            "so its numbers are used as they stand."
        )
    elif written:
        unit, difference = units.si_unit(written), _is_difference(table, name, warn)
        values = np.asarray(units.to_si(values, written, difference=difference))
    spread = _spread_column(table, name, warn) if weighted else None
    u = _spread(table, spread, name, values, unit) if spread else np.full(values.size, np.nan)
    return Quantity(values, u, unit, difference)


def _is_difference(table: Table, name: str, warn: Warn) -> bool:
    """Only a unit with a shifted zero needs to know, and the column's name must then say."""
    written = table.units[name]
    if units.to_si(0.0, written) == units.to_si(0.0, written, difference=True):
        return False
    # T_drop may be a drop's temperature, and T_riser that of a pipe.
    hinted, absolute = bool(_HINT.search(name)), bool(_TEMPERATURE.search(name))
    if _DIFFERENCE.search(name) or (hinted and not absolute):
        warn(f"{name} is taken as a temperature difference, so its zero is not shifted.")
        return True
    remedy = f"If it is a difference, head it {name} [delta_{units.tidy_unit(written)}]"
    if hinted or not absolute:
        raise TableError(
            f"{table.path}: {name} [{written}] could be a temperature or a difference of two. "
            f"{remedy}; if not, {'T_1' if hinted else 'T_' + name} [{written}]."
        )
    warn(f"{name} is taken as a temperature, and fitted in kelvin. {remedy}.")
    return False


def _spread_column(table: Table, name: str, warn: Warn) -> str | None:
    found = table.find(f"u_{name}") or table.find(f"u {name}")
    if found and found[0] == "U" and not all(column == column.upper() for column in table.units):
        warn(
            f"{table.path}: {found} is not used. If it is the standard uncertainty of {name}, "
            f"head it u_{name}."
        )
        return None
    if found and found[2:] != name and found[2:] in table.units:
        return None  # u_d belongs to d, not to D
    if not found and (expanded := table.find(f"U95_{name}")):
        warn(
            f"{table.path}: {expanded} is not used. Weights come from a standard uncertainty, "
            f"headed u_{name}."
        )
    return found


def _spread(table: Table, column: str, name: str, values: Array, unit: str) -> Array:
    u, written, own = table.numbers(column), table.units[column], table.units[name]
    if (negative := np.flatnonzero(u < 0)).size:
        raise TableError(
            f"{table.place(negative[0])}: {column} is negative. Give a standard uncertainty, or none."
        )
    if written == "%" and own != "%":
        if own and units.is_unit(own) and units.to_si(0.0, own):
            raise TableError(f"{table.path}: give {column} in K. A percentage of a temperature is ambiguous.")
        return u / 100 * np.abs(values)
    if own and not units.is_unit(own) and written in ("", own):
        return u
    if not written:
        if own and not math.isclose(units.to_si(1.0, own, difference=True), 1):
            raise TableError(
                f"{table.path}: {column} has no unit, though {name} is in {own}. Head it {column} [{own}]."
            )
        return u
    try:
        return np.asarray(units.convert(u, written, unit, difference=True))
    except DaqError as error:
        raise TableError(f"{table.path}, column {column}: {error}") from None


def words(table: Table, name: str) -> list[list[str]]:
    """The words in each cell of a column, and none if there is no such column."""
    column = table.find(name)
    cells = table.frame[column] if column else [None] * len(table.lines)
    return [cell.split() if isinstance(cell, str) else [] for cell in cells]
