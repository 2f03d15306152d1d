"""A table that a person or a spreadsheet laid out: titles, a heading, rows, and remarks among them."""

import re

import numpy as np
import pyarrow.compute as pc

from daq.tables.cells import Cells, Evidence, Notation, is_value, no_value
from daq.tables.grid import Body, Grid
from daq.tables.headings import Heading, find_heading, split_headings
from daq.tables.options import TableError
from daq.tables.table import Column, Table, pad
from daq.units import is_unit, tidy_unit

SUMMARY = (
    r"(?i)^(?:(?:grand |sub)?totals?|sum|summe|mean|average|avg\.?|median|std\.? ?dev\.?|std|stdev|"
    r"standard deviation|mittelwert|moyenne|平均値?|合計|標準偏差):?$"
)
_EXTREME = r"(?i)^(?:min|max|minimum|maximum|count|最大値?|最小値?):?$"


def read_plain(grid: Grid) -> Table:
    heading = find_heading(grid)
    for line, row in grid.head.items():
        if line < heading.line and len(row) >= len(heading.cells) > 1 and all(map(is_value, row)):
            grid.warnings.append(f"{grid.place(line)}: numbers above the heading are left out.")
            break
    body = grid.body(heading.first_data_line, len(heading.cells))
    _drop_remarks(grid, heading, body)
    _check_widths(grid, heading, body)
    names = split_headings(pad(heading.cells, len(body.columns)), heading.units)
    columns = [
        Column(name or f"column {index + 1}", unit, cells)
        for index, ((name, unit), cells) in enumerate(zip(names, body.columns, strict=True))
        if name or cells.filled.any()
    ]
    for column in columns:
        _lift_unit(column)
    kind = "xlsx" if grid.typed else "table"
    return Table(grid.path, columns, body.lines, kind, warnings=grid.warnings, options=grid.options)


def _lift_unit(column: Column) -> None:
    """Read a column such as 5 mm, 7 mm as numbers, if its cells and its heading agree on the unit."""
    is_text = column.cells.is_text
    if not is_text.any():
        return
    first = re.fullmatch(
        r"[-+−]?[\d.,]+(?:[eE][-+]?\d+)?(?:\s+|(?=[%°℃]))(\D.*)", column.cells.cell(is_text.argmax())
    )
    if not first or not is_unit(first[1]):
        return
    if tidy_unit(column.unit) != tidy_unit(first[1]) and (
        column.unit or (column.cells.filled != is_text).any()
    ):
        return
    bare = pc.replace_substring_regex(column.cells.strings(), rf"[\s\x{{a0}}]*\Q{first[1]}\E$", "")
    evidence = Evidence.of(bare.drop_null()[:2000].to_pylist())
    if evidence.mark is None and "," in evidence.doubtful:
        return
    cells = Cells.parse(bare, Notation(evidence.mark or "."))
    if all(no_value(cells.cell(row)) for row in np.flatnonzero(cells.is_text)):
        column.cells, column.unit = cells, column.unit or first[1]


def _drop_remarks(grid: Grid, heading: Heading, body: Body) -> None:
    """Leave out comments, footnotes, a spreadsheet's averages and repeats of the heading."""
    if not len(body.lines):
        return
    numeric = [c for c in body.columns if (~np.isnan(c.values)).sum() >= max(c.is_text.sum(), 1)]
    has_number = np.zeros(len(body.lines), bool)
    for column in numeric:
        has_number |= ~np.isnan(column.values)
    first = next((column for column in body.columns if column.filled.any()), body.columns[0])
    summary = first.matches(SUMMARY)
    if summary.any() or any(first is column for column in numeric):
        summary |= first.matches(_EXTREME)
    summary &= summary.sum() < len(summary) and summary.sum() <= 12
    named = not any(first is column for column in numeric) and first.matches(r"^#\d").any()
    commented = first.matches(r"^(?:#|//)") & ~first.matches(r"^#[A-Z/0]+[!?]?$") & (not named)
    drop = summary | commented
    reported = list(np.flatnonzero(summary | (commented & has_number)))
    wordy = np.zeros(len(drop), bool)
    for column in numeric or body.columns:
        wordy |= column.is_text
    for index in np.flatnonzero(~has_number & ~drop & (wordy | first.is_text))[:20_000] if numeric else ():
        row = body.row(index)
        words = [cell for cell in row if cell and not no_value(cell)]
        if any(row[: len(own)] == own for own in (heading.cells, heading.units) if own):
            drop[index] = True
        elif any(map(is_value, words)) and not first.cell(index).endswith(":") and is_value(words[0]):
            continue
        elif len(words) > 1 and len(numeric) > 1 and all(_is_word(c.cell(index)) for c in numeric):
            if has_number[index:].any():
                raise TableError(
                    f"{grid.place(body.lines[index])}: a second heading, unlike the one in line "
                    f"{heading.line}. Keep one table in a file, or one on a sheet."
                )
            drop[index] = True
            reported.append(index)
        elif len(words) == 1 and words[0] == first.cell(index) and len(heading.cells) > 1:
            drop[index] = True
            reported.append(index)
    for index in sorted(reported)[:5]:
        text = first.cell(index)[:40]
        grid.warnings.append(
            f"{grid.place(body.lines[index])}: {text!r} is not a row of data, and is left out."
        )
    if len(reported) > 5:
        grid.warnings.append(f"{grid.path}: {len(reported) - 5} more such rows are left out.")
    body.keep(~drop)


def _is_word(cell: str) -> bool:
    return bool(re.search(r"[^\W\d]", cell)) and not no_value(cell)


def _check_widths(grid: Grid, heading: Heading, body: Body) -> None:
    """A row with too many or too few cells may have its values under the wrong names."""
    if grid.typed or not len(body.lines):
        return
    width = len(heading.cells)
    written = grid.data[grid.offset(heading.line) : grid.offset(heading.line + 1)]
    room = max(
        width, written.count(grid.delimiter.encode()) + 1 if written.rstrip(b"\n")[-1:] in b",;\t" else 0
    )
    for column in body.columns[room:]:
        if len(rows := np.flatnonzero(~np.isnan(column.values))):
            raise TableError(
                f"{grid.place(body.lines[rows[0]])} has {body.widths[rows[0]]} cells, but the heading in "
                f"line {heading.line} has {width}. Name every column; a decimal comma or a thousands "
                "separator needs quotes around its number, or semicolons between the cells."
            )
    last = max((i for i, c in enumerate(body.columns[:width]) if not np.isnan(c.values).all()), default=0)
    if len(short := np.flatnonzero(body.widths <= last)):
        grid.warnings.append(
            f"{grid.place(body.lines[short[0]])}: {len(short)} row(s) have fewer cells than the heading. "
            "Their last columns are taken as missing; check that no value has slipped to the left."
        )
