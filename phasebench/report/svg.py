"""Small inline SVG plots, for reports that cannot wait for matplotlib to load."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from markupsafe import Markup, escape
from numpy.typing import ArrayLike

_WIDTH, _HEIGHT = 420, 290
_LEFT, _RIGHT, _TOP, _BOTTOM = 58, 408, 28, 246
_COLOURS = ("#0072b2", "#d55e00", "#009e73")


@dataclass(frozen=True)
class Series:
    """Values that are None or NaN are left out. The ``x`` of bars are their edges."""

    kind: Literal["bars", "line", "points"]
    label: str
    x: ArrayLike
    y: ArrayLike
    error: ArrayLike | None = None


def plot(series: Sequence[Series], x_label: str, y_label: str, *, stamp: str = "") -> Markup:
    """A plot whose y axis starts at zero. ``stamp`` is written across its face."""
    xs = np.concatenate([_floats(s.x) for s in series])
    ys = np.concatenate([_floats(s.y) + np.nan_to_num(_floats(s.error)) for s in series])
    x_ticks = _ticks(np.nanmin(xs), np.nanmax(xs))
    y_ticks = _ticks(0.0, 1.04 * ys[np.isfinite(ys)].max(initial=0.0))

    def across(x: ArrayLike) -> np.ndarray:
        return np.interp(_floats(x), x_ticks[[0, -1]], [_LEFT, _RIGHT])

    def up(y: ArrayLike) -> np.ndarray:
        return np.interp(_floats(y), y_ticks[[0, -1]], [_BOTTOM, _TOP])

    parts = [f'<path d="M{_LEFT} {y:.1f}H{_RIGHT}" stroke="#e4e4e4"/>' for y in up(y_ticks)]
    parts += [
        _text(_LEFT - 6, y + 4, f"{tick:.6g}", "end") for tick, y in zip(y_ticks, up(y_ticks), strict=True)
    ]
    for tick, x in zip(x_ticks, across(x_ticks), strict=True):
        parts += [f'<path d="M{x:.1f} {_BOTTOM}v4" stroke="#444"/>', _text(x, _BOTTOM + 17, f"{tick:.6g}")]
    key = float(_LEFT)
    for s, colour in zip(series, _COLOURS, strict=False):
        y, error = _floats(s.y), _floats(s.error)
        parts.append(_marks(s.kind, across(s.x), up(y), colour))
        spans = zip(across(s.x), up(y - error), up(y + error), strict=False)
        bars = "".join(f"M{x:.1f} {low:.1f}V{high:.1f}" for x, low, high in spans if math.isfinite(low))
        parts.append(f'<path d="{bars}" stroke="{colour}"/>' if bars else "")
        sample = np.array([key + 7] if s.kind == "points" else [key, key + 14])
        parts += [_marks(s.kind, sample, np.full(len(sample), 8.0 if s.kind == "bars" else 12.0), colour, 17)]
        parts += [_text(key + 18, 16, s.label, "start")]
        key += 32 + 6.4 * len(s.label)
    parts += [
        f'<path d="M{_LEFT} {_TOP}V{_BOTTOM}H{_RIGHT}" fill="none" stroke="#444"/>',
        _text((_LEFT + _RIGHT) / 2, _HEIGHT - 7, x_label),
        f'<g transform="rotate(-90)">{_text(-(_TOP + _BOTTOM) / 2, 13, y_label)}</g>',
        f'<g fill="#8a6500" font-weight="bold">{_text(_RIGHT - 4, _TOP + 14, stamp, "end")}</g>'
        if stamp
        else "",
    ]
    return Markup(
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" font-size="12" overflow="visible" '
        f'aria-label="{escape(y_label)} against {escape(x_label)}">{"".join(parts)}</svg>'
    )


def _floats(values: ArrayLike | None) -> np.ndarray:
    return np.array(values, dtype=float)


def _ticks(low: float, high: float) -> np.ndarray:
    """Round numbers that enclose the range."""
    if not high > low:
        low, high = (0.9 * low, 1.1 * low) if low > 0 else (low, low + 1)
    decade = 10.0 ** math.floor(math.log10((high - low) / 6))
    step = next(decade * k for k in (1, 2, 5, 10) if decade * k >= (high - low) / 6.5)
    return np.arange(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1) * step


def _text(x: float, y: float, text: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'


def _marks(kind: str, x: np.ndarray, y: np.ndarray, colour: str, base: float = _BOTTOM) -> str:
    if kind == "bars":
        bars = "".join(
            f"M{a:.1f} {base}V{top:.1f}H{b:.1f}V{base}" for a, b, top in zip(x, x[1:], y, strict=False)
        )
        return f'<path d="{bars}" fill="{colour}" fill-opacity=".3" stroke="{colour}" stroke-width=".7"/>'
    points = [f"{a:.1f} {b:.1f}" for a, b in zip(x, y, strict=True) if math.isfinite(a + b)]
    if not points:
        return ""
    if kind == "line":
        return f'<path d="M{"L".join(points)}" fill="none" stroke="{colour}" stroke-width="2"/>'
    dots = "".join(f"M{point}h0" for point in points)
    return (
        f'<path d="{dots}" stroke="{colour}" stroke-width="{4 if len(x) > 50 else 7}" '
        'stroke-linecap="round"/>'
    )
