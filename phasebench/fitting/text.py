"""A fit as it is read in the terminal."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from reduction import notation

Record = Mapping[str, Any]


def describe(record: Record) -> str:
    lines = ["Simulated data."] if record["simulated"] else []
    lines += record["equation"].split("; ") if "branches" in record else [record["equation"]]
    if dimensioned := [f"{name} in {unit}" for name, unit in record["units"].items() if unit]:
        lines.append(f"with {', '.join(dimensioned)}")
    if "branches" in record:
        for number, branch in enumerate(record["branches"], 1):
            lines += [
                "",
                f"Branch {number}",
                *_aligned([*_constants(branch), *_quality(branch), *_scatter(branch)]),
            ]
        found = zip(record["joins"], record["join_intervals"], strict=False)
        rows = [("join", f"{join:.4g}  (95 %: {low:.4g} to {high:.4g})") for join, (low, high) in found]
        lines += ["", "All branches"]
        rows += _quality(record)
    else:
        lines.append("")
        rows = [*_constants(record), *_quality(record), *_scatter(record)]
    weights = ", ".join(f"u_{name}" for name in record["weighted_by"]) or "equal, in logarithms"
    return "\n".join([*lines, *_aligned([*rows, ("weights", weights), ("LaTeX", record["latex"])])])


def _aligned(rows: Sequence[tuple[str, str]]) -> list[str]:
    width = max(len(label) for label, _ in rows)
    return [f"  {label:<{width}}  {text}" for label, text in rows]


def _with_interval(value: float, interval: Sequence[float]) -> str:
    """With enough digits to tell the ends apart."""
    low, high = interval
    width = (high - low) / abs(value) if value else 1.0
    digits = min(max(3, 2 - math.floor(math.log10(width))), 6) if 0 < width < math.inf else 4
    return f"{value:#.{digits}g}  (95 %: {low:#.{digits}g} to {high:#.{digits}g})".replace(". ", " ").replace(
        ".)", ")"
    )


def _constants(fit: Record) -> list[tuple[str, str]]:
    rows = [("coefficient", _with_interval(fit["coefficient"], fit["coefficient_interval"]))]
    for name, power in fit["exponents"].items():
        interval = fit["exponent_intervals"].get(name)
        shown = _with_interval(power, interval) if interval else f"{notation.exponent(power)}  (fixed)"
        rows.append((f"exponent of {name}", shown))
    return rows


def _quality(fit: Record) -> list[tuple[str, str]]:
    ranges = ", ".join(f"{name} {low:.4g} to {high:.4g}" for name, (low, high) in fit["ranges"].items())
    shares = ", ".join(f"{100 * fit[f'within_{band}']:.0f} % within ±{band} %" for band in (10, 20, 30))
    return [
        ("points", f"{fit['n']}: {shares}"),
        ("range", ranges),
        (
            "deviation",
            f"mean {100 * fit['mean_deviation']:.1f} %, maximum {100 * fit['max_deviation']:.1f} %",
        ),
    ]


def _scatter(fit: Record) -> list[tuple[str, str]]:
    if fit["chi_squared"] is None:
        return []
    excess = f"; further scatter {100 * fit['excess_scatter']:.2g} %" if fit["excess_scatter"] else ""
    return [("chi squared", f"{fit['chi_squared']:.3g} for {fit['dof']} degrees of freedom{excess}")]
