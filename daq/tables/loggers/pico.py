"""PicoLog 6: an unnamed column of times, then each channel's statistics."""

import re

from daq.tables.grid import Grid
from daq.tables.loggers.common import logged_table, readings
from daq.tables.table import Column, Table
from daq.tables.timing import find_clock

_HEADING = re.compile(r"(?i)(.* (?:Last|Ave\.?|Min\.?|Max\.?))(?: ?\((.*)\))?")


def read_picolog(grid: Grid) -> Table | None:
    rows = ((n, row) for n, row in grid.head.items() if not row[0] and row[-1].endswith(")"))
    line = next((n for n, row in rows if all(map(_HEADING.fullmatch, row[1:]))), None)
    if line is None:
        return None
    names = grid.head[line]
    body = readings(grid, line + 1, len(names))
    headings = filter(None, map(_HEADING.fullmatch, names[1:]))
    columns = [
        Column(found[1], found[2] or "", cells)
        for found, cells in zip(headings, body.columns[1:], strict=False)
    ]
    times = Table(
        grid.path,
        [Column("time", "", body.columns[0])],
        body.lines,
        warnings=grid.warnings,
        options=grid.options,
    )
    return logged_table(grid, "picolog", columns, body.lines, find_clock(times)[0])
