"""Find the heading of a table that may have titles above it, and split each name from its unit."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from daq.tables.cells import is_value, no_value, rearm
from daq.tables.grid import Grid
from daq.tables.options import TableError
from daq.units import is_unit

_LONGEST_HEADING = 200
_BRACKETS = str.maketrans("［］（）【】〔〕", "[]()[][]")
_TIME_LAYOUT = re.compile(
    r"(?i)[ymdhs]{1,4}(?:[-/.: ]+[ymdhsf0]{1,6}){2,}|hh?:mm|mm:ss|utc|date|time|units?:?|単位"
)


@dataclass(frozen=True)
class Heading:
    line: int
    cells: list[str]
    units: list[str]  # from a row of units, if there is one
    first_data_line: int


def split_heading(heading: str) -> tuple[str, str]:
    """The name and unit in ``T [K]``, ``T (°C)``, ``T / K`` or ``T °C``."""
    text = rearm(" ".join(unicodedata.normalize("NFC", heading).split()))
    if len(text) > _LONGEST_HEADING:
        return text, ""
    plain = text.translate(_BRACKETS)
    if found := re.fullmatch(r"(.*?\S)[ _]?\[([^\[\]]*)\]", plain):
        if not re.fullmatch(r"\d+", found[2]) or found[2] == "1":  # T[0] is an index
            return text[: found.end(1)], found[2].strip()
        return text, ""
    if re.match(r"(?:ln|log|log10|exp|sqrt|sin|cos|tan)\([^()]*\)$", plain):
        return text, ""
    for pattern in (r"(.*?\S)[ _]?\((.+)\)", r"(.*?\S) / (.+)", r"(.*?\S)(?: in |, ?|[ /_])([°℃℉º].?)"):
        for start in [0, *(at for at, letter in enumerate(plain) if letter == "(")]:
            found = re.compile(pattern).fullmatch(plain, start)
            if found and is_unit(found[2]) and found[2] != "1":
                return text[: found.end(1)], found[2].strip()
    return text, ""


def split_headings(cells: Sequence[str], units: Sequence[str] = ()) -> list[tuple[str, str]]:
    """Names and units for a whole heading, with those of a row of units."""
    pairs = [split_heading(cell) for cell in cells]
    # T (in) beside T (out), or T (A) beside T (B), has a label and not a unit.
    labelled = {found[1] for name, _ in pairs if (found := re.fullmatch(r"(.{0,200}?) ?\([^()]+\)", name))}
    for index, (name, unit) in enumerate(pairs):
        below = _unbracket(units[index]) if index < len(units) else ""
        if cells[index].endswith(")") and (below or name in labelled):
            name, unit = (name, unit) if unit == below else (" ".join(cells[index].split()), "")
        pairs[index] = name, unit or below
    return pairs


def _unbracket(cell: str) -> str:
    text = rearm(cell).translate(_BRACKETS).strip()
    if _TIME_LAYOUT.fullmatch(text) and text.lower().startswith(("unit", "単位")):
        return ""
    return text[1:-1].strip() if text[:1] + text[-1:] in ("[]", "()") else text


def find_heading(grid: Grid) -> Heading:
    rows = grid.head
    if not rows:
        raise TableError(f"{grid.path} is empty. Check that it is the right file, and that it was saved.")
    line = grid.options.header_line
    if line is None:
        line = _heading_line(grid)
    elif line not in rows:
        raise TableError(f"{grid.place(line)} holds no heading. Check --header-line, which counts from 1.")
    below = grid.following(line)
    units = rows[below] if below in rows and _is_units(rows[below]) else []
    if len(units) == 1 < len(rows[line]) and not is_value(rows.get(grid.following(below), [""])[0]):
        units = []  # a point's name with nothing beside it
    cells = [re.sub(r"^#+\s*(?=[^\W\d])", "", rows[line][0]), *rows[line][1:]]
    return Heading(line, cells, units, grid.following(below) if units else below)


def _is_units(row: Sequence[str]) -> bool:
    cells = [cell for cell in row if cell]
    if any(is_value(cell) and cell != "1" for cell in cells) or set(cells) <= {"1"}:
        return False
    known = [
        c for c in cells if c[0] in "[［" or is_unit(_unbracket(c)) or _TIME_LAYOUT.fullmatch(_unbracket(c))
    ]
    if "1" in cells and all(cell == "1" or no_value(cell) or len(cell) == 1 for cell in known):
        return False
    if all(len(cell) == 1 for cell in cells):  # U, N, V are symbols, though two could be units
        return len(known) == len(cells)
    return len(known) > len(cells) / 2


@dataclass(frozen=True)
class _Layout:
    """The columns that hold values further down, by which a row is told to be data or a heading."""

    columns: list[int]

    @classmethod
    def of(cls, rows: Iterable[list[str]]) -> "_Layout":
        valued = [row for row in rows if any(map(is_value, row))]
        valued = [row for row in valued if not row[0].startswith("#")] or valued
        late = valued[len(valued) // 2 :][-50:]
        counts = Counter(i for row in late for i, cell in enumerate(row) if is_value(cell))
        return cls([i for i, count in counts.items() if count >= len(late) / 2] or list(counts))

    def cells(self, row: list[str]) -> list[str]:
        return [row[i] for i in self.columns if i < len(row) and row[i] and not no_value(row[i])]

    def is_data(self, row: list[str], heading: list[str]) -> bool:
        """Under a whole ``heading`` one value is enough, so that a mistyped row is not taken for another."""
        cells = self.cells(row)
        values = sum(map(is_value, cells))
        if not values or re.match(r"#(?!\d)", row[0]):
            return False
        whole = len(heading) >= max(len(row), max(self.columns) + 1) and not any(map(is_value, heading))
        return values > len(cells) / 2 or (whole and not _is_units(row))

    def names_columns(self, row: list[str]) -> bool:
        if len(row) <= max(self.columns) and any(map(is_value, row)):
            return False  # a setting above the table, such as Rate,10
        named, wanted = len(self.cells(row)), len(self.columns)
        return named > wanted / 2 or (named >= max(wanted - 1, 1) and not row[0])


def _heading_line(grid: Grid) -> int:
    """The row of names above the first long stretch of rows that hold values."""
    rows = grid.head
    layout = _Layout.of(rows.values())
    if not layout.columns:
        return max(rows, key=lambda line: sum(map(bool, rows[line])))
    stretches: dict[int, int] = {}
    above: list[int] = []
    current = 0
    for line, row in rows.items():
        if not layout.is_data(row, rows.get(above[-1] if above else current, [])):
            commented = row[0].startswith("#") and current and len(row) <= len(rows[current])
            above += [line] if layout.names_columns(row) and not commented else []
            continue
        narrow = above and len(rows[above[-1]]) <= max(layout.columns) < len(row)
        if narrow and not current and not all(map(is_value, layout.cells(row))):
            above = [line]  # time,101,102 under some settings
            continue
        if above:
            has_units = len(above) > 1 and _is_units(rows[above[-1]]) and _could_head(rows, *above[-2:])
            current, above = above[-2 if has_units else -1], []
        if current:
            stretches[current] = stretches.get(current, 0) + sum(map(is_value, row))
            if stretches[current] > 100 * len(layout.columns):
                break
    if not stretches:
        first = next((line for line, row in rows.items() if layout.is_data(row, [])), min(rows))
        return _numbered_heading(grid, layout.columns, first)
    enough = min(max(stretches.values()), 2 * len(layout.columns) + 1)
    first = next(line for line, values in stretches.items() if values >= enough)
    return next(line for line in stretches if rows[line] == rows[first])


def _could_head(rows: dict[int, list[str]], upper: int, lower: int) -> bool:
    names = rows[upper]
    return len(names) >= len(rows[lower]) and not any(map(is_value, names)) and not names[0].endswith(":")


def _numbered_heading(grid: Grid, columns: Sequence[int], line: int) -> int:
    """A heading such as ``time,101,102``, or else the reason that there is none."""
    row = grid.head[line]
    words = [row[i] for i in columns if i < len(row) and row[i] and not is_value(row[i])]
    if any(not no_value(word) for word in words):
        return line
    if grid.delimiter == "," and line != min(grid.head) and not grid.typed:
        cause = "has more cells than any heading above it. If its commas are decimal marks, save the file "
        raise TableError(f"{grid.place(line)} {cause}with semicolons between cells; or give --header-line.")
    raise TableError(
        f"{grid.place(line)}: the numbers start here, with no heading above them. Add a line that names each "
        "column, such as T_in [degC], or give --header-line."
    )
