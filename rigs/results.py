"""Reduced points as figures and scripts read them, from memory or from a results folder."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from daq import units
from daq.tables import read_table
from rigs.catalogue import load_rig
from rigs.engine.log import Log
from rigs.engine.sheets import column_in_si, words_in
from rigs.engine.tabulate import BUDGET_COLUMNS, PREFIXES, SIMULATED
from rigs.errors import RigError
from rigs.figures.panel import Axis, Kind, Panel
from rigs.rig import Rig

FORMAT = 1
KIND = "phasebench-results"
TABLE, FITS, BUDGET, RECORD = "results.csv", "fits.json", "budget.csv", "provenance.json"
DETAILS, FIGURES, VIDEOS = "details", "figures", "videos"
DATA, TRUTH = "simulated-data", "truth.csv"
_TEXT = ("point", "flags", "doubtful", "unstated")

Array = NDArray[np.float64]
Rows = NDArray[np.bool_]


@dataclass
class Results:
    """``table`` has a row for each point, in SI under bare names; it is empty when there are no data.

    ``details`` holds the tables that a point keeps, such as a traverse, by kind and then by point.
    ``fits``, ``budget`` and ``record`` are the contents of fits.json, budget.csv and provenance.json.
    Only a demo has a ``truth``: a table like ``table``, of the values that the simulation started from.
    """

    rig: Rig
    table: pd.DataFrame = field(default_factory=lambda: pd.DataFrame({name: [] for name in _TEXT}, dtype=str))
    constants: Mapping[str, Any] = field(default_factory=dict)
    fits: Mapping[str, Any] = field(default_factory=dict)
    details: Mapping[str, Mapping[str, pd.DataFrame]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    simulated: bool = False
    budget: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=BUDGET_COLUMNS))
    record: dict[str, Any] = field(default_factory=dict, repr=False)
    folder: Path | None = None
    truth: pd.DataFrame | None = None
    logs: list[Log] = field(default_factory=list, repr=False)

    def __post_init__(self) -> None:
        self.constants = {**self.rig.constants, **self.constants}

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, name: str) -> Array:
        """A numeric column, or a constant for every row. What nobody gave is NaN."""
        if name in self.table:
            return np.array(self.table[name], dtype=float)
        return np.full(len(self), self.constants.get(name, np.nan), dtype=float)

    def text(self, name: str) -> NDArray[np.str_]:
        """A column of words, such as a regime, filled likewise."""
        default = str(self.constants.get(name, ""))
        cells = self.table[name].fillna("") if name in self.table else [""] * len(self)
        return np.array([str(cell) or default for cell in cells], dtype=str)

    def flagged(self, word: str, column: str = "flags") -> Rows:
        return np.array([word in cell.split() for cell in self.text(column)], dtype=bool)

    def doubted(self, *names: str) -> Rows:
        """The points at which any of these quantities is left out of fits."""
        return np.any([self.flagged(name, "doubtful") for name in (*names, "all")], axis=0)

    @property
    def origin(self) -> str:
        return "Simulated" if self.simulated else "Measured"

    def medians(self, names: Iterable[str], where: ArrayLike = True) -> dict[str, float]:
        """The conditions at which to draw a model for these points: the median of each positive quantity."""
        columns = {name: self[name][(self[name] > 0) & np.asarray(where, dtype=bool)] for name in names}
        return {name: float(np.median(values)) for name, values in columns.items() if values.size}

    def typical(self, name: str, default: float) -> float:
        """The median over the points, at which to draw a correlation; ``default`` if no point has a value."""
        values = self[name][np.isfinite(self[name])]
        return float(np.median(values)) if values.size else float(self.constants.get(name, default))

    def error(self, name: str) -> Array:
        """Two rows: the distances down and up to the ends of each point's 95 % interval."""
        half, value = self[f"U95_{name}"], self[name]
        down, up = value - self[f"low95_{name}"], self[f"high95_{name}"] - value
        return np.array([np.where(np.isnan(half), down, half), np.where(np.isnan(half), up, half)])

    def kept(self, kind: str) -> Mapping[str, pd.DataFrame]:
        """The detail tables of one kind, by point."""
        return self.details.get(kind, {})

    def axis(
        self, name: str, *, log: bool = False, limits: tuple[float | None, float | None] = (None, None)
    ) -> Axis:
        return Axis(name, self.rig.variables[name], log, limits)

    def panel(
        self,
        x: str,
        y: str,
        *,
        log: Literal["", "x", "y", "xy"] = "",
        x_limits: tuple[float | None, float | None] = (None, None),
        y_limits: tuple[float | None, float | None] = (None, None),
        title: str = "",
        note: str = "",
    ) -> Panel:
        """Empty axes for two of the rig's quantities."""
        return Panel(
            self.axis(x, log="x" in log, limits=x_limits),
            self.axis(y, log="y" in log, limits=y_limits),
            title,
            note,
        )

    def plot(
        self,
        panel: Panel,
        label: str = "",
        *,
        y: str = "",
        where: ArrayLike = True,
        group: int = 0,
        factor: float | Array = 1.0,
    ) -> None:
        """Add the points named by the panel's axes, or by ``y``, times ``factor``, with 95 % intervals.

        Points that are left out of fits are drawn open, and one that has only a lower bound as an arrow.
        """
        label = label or self.origin
        x, y = panel.x.name, y or panel.y.name
        chosen = np.broadcast_to(np.asarray(where, dtype=bool), len(self))
        doubtful = self.doubted(x, y)
        values, errors = self[y] * factor, self.error(y) * factor
        kinds: dict[Kind, Any] = {"points": chosen & ~doubtful, "open points": chosen & doubtful}
        for kind, rows in kinds.items():
            panel.points(
                self[x][rows],
                values[rows],
                label,
                x_error=self.error(x)[:, rows],
                y_error=errors[:, rows],
                group=group,
                kind=kind,
            )
        bound = chosen & np.isnan(values)
        panel.points(
            self[x][bound], (self[f"low95_{y}"] * factor)[bound], label, group=group, kind="lower bounds"
        )

    def plot_by(self, panel: Panel, column: str, labels: Mapping[str, str], **options: Any) -> Panel:
        """`plot` a series for each word of a column, such as a regime, and one for any other points."""
        words = self.text(column)
        for group, (word, label) in enumerate(labels.items()):
            self.plot(panel, label, where=words == word, group=group, **options)
        self.plot(panel, "Other points", where=~np.isin(words, list(labels)), group=len(labels), **options)
        return panel

    def plot_fit(
        self, panel: Panel, key: str, label: str = "Fit", *, group: int = 0, **others: float
    ) -> None:
        """Add a fitted law over the span of its points. ``others`` sets its other variables."""
        fit = self.fits.get(key, {})
        xs: list[float] = []
        ys: list[float] = []
        for branch in fit.get("branches", [fit]):
            if "coefficient" in branch:
                x = np.geomspace(*branch["ranges"][panel.x.name])
                at = {**others, panel.x.name: x}
                y = branch["coefficient"] * np.ones_like(x)
                for name, exponent in branch["exponents"].items():
                    y = y * (at[name] if name in at else self.typical(name, np.nan)) ** exponent
                xs += [*x, np.nan]
                ys += [*y, np.nan]
        panel.line(xs, ys, label, group=group, dash=1)


def alike(rows: Rows, ratio: float, *columns: Array) -> list[Rows]:
    """These rows in sets that share one setting of every column, to within ``ratio``; the lowest first."""
    if not columns:
        return [rows]
    values, found = columns[0], []
    left = rows & (values > 0)
    while left.any():
        same = left & (values <= ratio * values[left].min())
        found += alike(same, ratio, *columns[1:])
        left = left & ~same
    return found


def load_results(rig: "str | Path | Rig", path: str | Path) -> Results:
    """Open the folder that ``reduce`` or ``demo`` wrote, or a table with the same column names."""
    rig, path = load_rig(rig), Path(path)
    folder = path if path.is_dir() else path.parent if path.name == TABLE else None
    file = path / TABLE if path.is_dir() else path
    if not file.is_file():
        raise RigError(
            f"{file} does not exist. Give the folder that phasebench reduce wrote, or its {TABLE}."
        )
    record = _json(folder / RECORD) if folder else {}
    if record.get("format", FORMAT) > FORMAT:
        raise RigError(f"{path} was written by a newer phasebench. Update this one.")
    details: dict[str, dict[str, pd.DataFrame]] = {}
    for entry in record.get("details", ()):
        assert folder is not None
        details.setdefault(entry["kind"], {})[entry["point"]] = _detail(
            folder / DETAILS / Path(entry["file"]).name
        )
    fits = _json(folder / FITS).get("fits", {}) if folder else {}
    results = Results(
        rig, _points(rig, file), record.get("constants", {}), fits, details, record.get("warnings", [])
    )
    # A rig may have been renamed since, so another name alone proves nothing.
    other, needed = record.get("rig", {}).get("name", rig.name), rig.required or [*rig.inputs]
    given = [name for name in needed if name in results.table or name in record.get("constants", ())]
    if other != rig.name and len(given) <= len(needed) / 2:
        raise RigError(f"{path} holds results of {other}, not of {rig.name}. Name that rig.")
    results.simulated = bool(record.get("simulated") or results.flagged(SIMULATED).any())
    results.record, results.folder = record, folder
    if folder and record and (folder / BUDGET).is_file():
        results.budget = _budget(folder / BUDGET)
    if folder and results.simulated and (folder / DATA / TRUTH).is_file():
        truth = _points(rig, folder / DATA / TRUTH)
        results.truth = truth if list(truth["point"]) == list(results.text("point")) else None
    return results


def _budget(file: Path) -> pd.DataFrame:
    table = read_table(file)
    numeric = ("contribution", "share")
    return pd.DataFrame(
        {name: table.numbers(name) if name in numeric else words_in(table, name) for name in BUDGET_COLUMNS}
    )


def _points(rig: Rig, file: Path) -> pd.DataFrame:
    table = read_table(file)
    columns: dict[str, Any] = {}
    for name in table.frame.columns:
        base = next(
            (name.removeprefix(p) for p in ("", *PREFIXES) if name.removeprefix(p) in rig.variables), None
        )
        if name in _TEXT or (base and not rig.variables[base].is_number):
            columns[name] = words_in(table, name)
        elif base:
            columns[name] = column_in_si(
                table, name, rig.variables[base], spread=name[: -len(base)] in ("u_", "U95_")
            )
    if not set(columns) & set(rig.variables):
        raise RigError(f"{file} has none of the columns of {rig.name}. Are these the results of another rig?")
    frame = pd.DataFrame(columns)
    for name in rig.variables:
        if f"u_{name}" in frame and not {f"U95_{name}", f"low95_{name}"} & set(frame):
            frame[f"U95_{name}"] = 1.96 * frame[f"u_{name}"]
    return frame


def _detail(file: Path) -> pd.DataFrame:
    table = read_table(file)
    frame = table.frame.copy()
    for name, unit in table.units.items():
        if unit and unit != "px":
            frame[name] = units.to_si(
                frame[name].to_numpy(dtype=float), unit, difference=name.startswith(("u_", "U95_"))
            )
    return frame


def _json(file: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(file.read_bytes())) if file.is_file() else {}
    except (ValueError, TypeError):
        raise RigError(f"{file} is damaged. Run phasebench reduce again.") from None
