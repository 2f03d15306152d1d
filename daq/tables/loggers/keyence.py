"""Keyence NR-500 and NR-600 (Wave Logger): a header of settings, readings, then the user's marks."""

import re

from daq.tables.grid import Grid
from daq.tables.loggers.common import lacking, logged_table, one_stamp, readings, seconds, written_clock
from daq.tables.options import Options
from daq.tables.table import Column, Table, pad


def read_keyence(grid: Grid) -> Table | None:
    if grid.find("#BeginHeader") is None:
        return None
    line = grid.find("#EndHeader")
    if line is None:
        raise lacking(grid, "Keyence", "line #EndHeader")
    names = grid.head[line]
    body = readings(grid, line + 1, len(names), stop=b"#BeginMark")
    units = pad(["", *grid.setting("単位", "Unit", "Units")], len(names))
    labels = pad(["", *grid.setting("波形名", "Waveform name", "Wave name")], len(names))
    fine = re.search(r"\(([μµum])s\)", "".join(names[1:2]), re.I)
    columns = [
        Column(names[i], units[i], body.columns[i], labels[i]) for i in range(2 if fine else 1, len(names))
    ]
    fraction = seconds(grid, body, 1) / (1e3 if fine[1] == "m" else 1e6) if fine else None
    table = logged_table(
        grid, "keyence", columns, body.lines, written_clock(grid, body, [0], fraction, usual="ymd")
    )
    _add_marks(grid, table)
    return table


def _add_marks(grid: Grid, table: Table) -> None:
    """Each is a channel, a comment, a value, a unit and a time."""
    start = grid.data.rfind(b"\n#BeginMark")
    if start < 0 or table.clock is None or table.clock.stamps is None:
        return
    marks = Grid(grid.path, grid.data[start + 1 :], grid.delimiter, Options())
    for line, row in marks.head.items():
        if len(row) > 4 and row[1] and re.fullmatch(r"\d{4}/\d\d/\d\d \d\d:\d\d:\d\d", row[4]):
            when = one_stamp(marks, line, row[4])
            assert when is not None  # the pattern has a date
            at = int((table.clock.stamps < when).sum())
            table.notes.append((min(at, len(table.lines) - 1), f"{row[0]}: {row[1]}"))
