"""The report of a reduction: one offline file."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from markupsafe import Markup

from phasebench.report import wording
from phasebench.report.page import embed, write_page
from phasebench.report.video import embed_overlay
from rigs.engine.store import REPORT
from rigs.errors import RigError
from rigs.figures.sets import figures_of, parity_stem
from rigs.results import FIGURES, Results

_GREEK = dict(zip(
    "alpha beta gamma delta epsilon eta theta lambda mu nu xi rho sigma tau phi omega dT dp".split(),  # noqa: SIM905
    [*"αβγδεηθλμνξρστϕω", "ΔT", "Δp"], strict=True,
))  # fmt: skip
_BUDGET_LINES = 5
_MOST_BUDGETS = 60
_SINGLE_COLUMN_PIXELS = 1200


def write_report(results: Results) -> Path:
    """Write ``report.html`` into the folder that holds these results."""
    folder = results.folder
    if folder is None or not results.record:
        raise RigError("These results have no folder. Give reduce one as out.")
    rig, names = results.rig, wording.headline(results)
    others = [name for name in rig.variables if name in results.table and name not in names]
    points = results.record["points"]
    write_page(
        "rig.html",
        folder / REPORT,
        title=rig.title or rig.name,
        simulated=results.simulated,
        source=rig.source,
        table=_table(results, names, flags=True),
        more=[_table(results, others[start : start + 6]) for start in range(0, len(others), 6)],
        attention=wording.attention(results),
        warnings=results.warnings,
        fits=[_fit(results, folder, key, fit) for key, fit in results.fits.items()],
        figures=[
            _figure(folder, figure.stem, figure.number, figure.caption) for figure in figures_of(results)
        ],
        truth=_truth(results, names),
        time_plots=[
            embed(folder / FIGURES / f"{stem}.png")
            for stem in results.record["figures"]
            if re.fullmatch(r"steady-\d+", stem)
        ],
        windows=[point for point in points if "window" in point],
        overlays=[
            (point["name"], embed_overlay(Path(point["overlays"][0])))
            for point in points
            if point.get("overlays")
        ],
        budgets=_budgets(results, names),
        symbols=[
            (symbol(name), name, v.unit_text, v.meaning)
            for name in (*names, *others)
            if (v := rig.variables[name]).meaning
        ],
        constants=[
            (symbol(name), wording.quantity(rig.variables[name], value, typeset=True))
            for name, value in results.constants.items()
        ],
        record=results.record,
    )
    return folder / REPORT


def symbol(name: str) -> Markup:
    head, _, tail = name.removesuffix("_star").partition("_")
    star = "*" if name.endswith("_star") else ""
    return Markup("<i>{}</i>{}<sub>{}</sub>").format(_GREEK.get(head, head), star, tail.replace("_", ","))


def _table(results: Results, names: list[str], *, flags: bool = False) -> dict[str, Any]:
    columns = [wording.cells(results, name) for name in names]
    rows = [
        {
            "point": point,
            "cells": [
                (column[row], bool({name, "all"} & {*doubtful.split()}))
                for name, column in zip(names, columns, strict=True)
            ],
            "flags": [word for word in words.split() if word != "simulated"],
        }
        for row, (point, words, doubtful) in enumerate(
            zip(*map(results.text, ("point", "flags", "doubtful")), strict=True)
        )
    ]
    return {
        "heads": [(symbol(name), results.rig.variables[name].unit_text) for name in names],
        "rows": rows,
        "flags": flags,
    }


def _fit(results: Results, folder: Path, key: str, fit: dict[str, Any]) -> dict[str, Any]:
    picture = folder / FIGURES / f"{parity_stem(key)}.png"
    parameters = [
        (symbol(name), *wording.parameter(results, name, entry))
        for name, entry in fit.get("parameters", {}).items()
    ]
    return {
        "title": fit.get("title")
        or (
            Markup("{} against {}").format(symbol(fit["y"]), Markup(", ").join(map(symbol, fit["x"])))
            if "y" in fit
            else key
        ),
        "published": fit.get("published"),
        "branches": []
        if parameters
        else [(span, branch, _figures_of_merit(branch)) for span, branch in wording.branches(fit)],
        "parameters": parameters,
        "note": fit.get("note", ""),
        "left_out": fit.get("left_out", []),
        "parity": embed(picture) if parity_stem(key) in results.record["figures"] else None,
    }


def _figures_of_merit(branch: Mapping[str, Any]) -> list[tuple[str, str]]:
    def span(ends: Any) -> str:
        return " to ".join("?" if end is None else wording.number(end, 3) for end in ends)

    lines = []
    if "coefficient" in branch:
        lines += [("Coefficient, 95 % interval", span(branch["coefficient_interval"]))]
        lines += [
            (f"Exponent of {name}, likewise", span(ends))
            for name, ends in branch["exponent_intervals"].items()
        ]
        lines += [("Range", "; ".join(f"{name} {span(ends)}" for name, ends in branch["ranges"].items()))]
        lines += [
            (
                "Deviation",
                f"mean {branch['mean_deviation']:.1%}, greatest {branch['max_deviation']:.1%}, over "
                f"{len(branch['used'])} points",
            )
        ]
        lines += [
            ("Within ±10, 20, 30 %", ", ".join(f"{branch[f'within_{band}']:.0%}" for band in (10, 20, 30)))
        ]
    if math.isfinite(deviation := branch.get("mean_deviation_from_published") or math.nan):
        lines += [("Mean deviation from the published law", f"{deviation:.1%}")]
    return [(label, text.replace("%", " %")) for label, text in lines]


def _figure(folder: Path, stem: str, number: int | str, caption: str) -> dict[str, Any]:
    file = folder / FIGURES / f"{stem}.png"
    width = int.from_bytes(file.read_bytes()[16:20])
    label = f"Figure {number}." if isinstance(number, int) else ""
    return {"picture": embed(file), "label": label, "caption": caption, "wide": width > _SINGLE_COLUMN_PIXELS}


def _truth(results: Results, names: list[str]) -> dict[str, Any] | None:
    """How far each result is from the simulated truth, and whether its interval reaches that far."""
    if results.truth is None:
        return None
    names = [name for name in names if name in results.truth]
    columns = []
    for name in names:
        true, value, (down, up) = (
            results.truth[name].to_numpy(dtype=float),
            results[name],
            results.error(name),
        )
        variable, bound = results.rig.variables[name], results[f"low95_{name}"]
        missed = np.where(np.isnan(value), bound > true, (value - down > true) | (value + up < true))
        with np.errstate(all="ignore"):
            texts = [
                f"{v - t:+.2g} K" if variable.is_temperature else f"{100 * (v / t - 1):+.1f} %"
                for v, t in zip(value, true, strict=True)
            ]
        columns.append(
            [
                ("–" if "nan" in text or "inf" in text else text, bool(miss))
                for text, miss in zip(texts, missed, strict=True)
            ]
        )
    rows = [
        {"point": point, "cells": [column[row] for column in columns]}
        for row, point in enumerate(results.text("point"))
    ]
    return {"heads": [(symbol(name), "") for name in names], "rows": rows, "flags": False} if names else None


def _budgets(results: Results, names: list[str]) -> list[dict[str, Any]]:
    """For each result, every source's mean share over the points; then the main result point by point."""
    budget = results.budget
    wanted = [name for name in names if name in results.rig.outputs and (budget["result"] == name).any()]
    if not wanted:
        return []
    overall = []
    for name in wanted:
        rows = budget[budget["result"] == name]
        # A source that belongs to one point, such as its scatter, is pooled with its like.
        kinds = [
            re.sub(rf" \((?:{re.escape(point)}(?:, \d+ s)?|.*, line \d+)\)$", "", source)
            for source, point in zip(rows["source"], rows["point"], strict=True)
        ]
        shares = rows["share"].groupby(kinds).sum() / rows["point"].nunique()
        overall.append({"title": symbol(name), "lines": _lines(shares.sort_values(ascending=False).items())})
    main = results.rig.main if results.rig.main in wanted else wanted[-1]
    shown = dict(zip(results.text("point"), wording.cells(results, main), strict=True))
    unit = results.rig.variables[main].unit_text
    each = [
        {
            "title": Markup("{}: {} {}").format(point, shown[point], unit),
            "lines": _lines(zip(rows["source"], rows["share"], strict=True)),
        }
        for point, rows in budget[budget["result"] == main].groupby("point", sort=False)
    ]
    return [
        {"title": "Averaged over the points", "boxes": overall},
        {"title": Markup("{}, point by point").format(symbol(main)), "boxes": each[:_MOST_BUDGETS]},
    ]


def _lines(shares: Any) -> list[tuple[str, float]]:
    return [(source, 100 * share) for source, share in list(shares)[:_BUDGET_LINES] if share >= 0.005]
