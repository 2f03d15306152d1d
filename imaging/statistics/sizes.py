"""Percentiles and fitted size distributions, each for the whole sample and for every jackknife replicate."""

import math
from typing import Any

import numpy as np

from imaging.statistics.jackknife import Groups

_FINE = 2048
_LEVELS = np.linspace(0.05, 0.95, 19)


def distribution(d: np.ndarray, weight: np.ndarray, groups: Groups) -> dict[str, np.ndarray]:
    log_d = np.log(d)
    edges = np.linspace(log_d.min() - 1e-6, log_d.max() + 1e-6, _FINE + 1)
    bins = np.minimum(((log_d - edges[0]) / (edges[1] - edges[0])).astype(np.int64), _FINE - 1)
    by_number = _quantiles(groups.totals(weight, bins, _FINE), edges)
    by_volume = _quantiles(groups.totals(weight * d**3, bins, _FINE), edges)
    found = {
        f"{name}{percent}": np.exp(quantiles[:, percent // 5 - 1])
        for name, quantiles in (("dn", by_number), ("dv", by_volume))
        for percent in (10, 50, 90)
    }
    # Rosin–Rammler: the volume below d is 1 - exp(-(d/size)^spread), a straight line in these coordinates.
    slope, intercept = np.polyfit(np.log(-np.log(1 - _LEVELS)), np.nan_to_num(by_volume).T, 1)
    fitted = np.where(slope > 1e-5, 1.0, np.nan)
    found |= {"rosin_rammler_size": np.exp(intercept) * fitted, "rosin_rammler_spread": fitted / slope}
    # Log-normal by number, by maximum likelihood.
    total, centred = groups.totals(weight), log_d - log_d.mean()
    mean = groups.totals(weight * centred) / total
    variance = np.maximum(groups.totals(weight * centred**2) / total - mean**2, 0)
    return found | {"lognormal_median": np.exp(mean + log_d.mean()), "lognormal_sigma": np.sqrt(variance)}


def _quantiles(histograms: np.ndarray, edges: np.ndarray) -> np.ndarray:
    rows = []
    for histogram in histograms:
        below = np.append(0, np.cumsum(np.maximum(histogram, 0)))
        rows.append(np.interp(_LEVELS * below[-1], below, edges) * (1 if below[-1] > 0 else np.nan))
    return np.array(rows)


def histogram(d: np.ndarray, weight: np.ndarray, flux: np.ndarray | None, tracks: int) -> dict[str, Any]:
    """The share of the number, of the volume and of the passing objects in each class of diameter."""
    middle, classes = float(np.median(d)), int(np.clip(2 * np.sqrt(tracks), 8, 30))
    edges = np.linspace(min(d.min(), 0.98 * middle), max(d.max(), 1.02 * middle), classes + 1)
    shares = {"number": weight, "volume": weight * d**3, "flux": flux}
    return {"edges": edges} | {
        name: np.histogram(d, edges, weights=share)[0] / share.sum()
        for name, share in shares.items()
        if share is not None and share.sum() > 0
    }


def fitted_below(d: np.ndarray, values: dict[str, float]) -> dict[str, np.ndarray]:
    """The share below each ``d`` by the two fits: of the number (log-normal) and of the volume."""
    with np.errstate(all="ignore"):
        z = np.log(d / values["lognormal_median"]) / values["lognormal_sigma"]
        return {
            "lognormal": np.array([0.5 * math.erfc(-value / math.sqrt(2)) for value in z]),
            "rosin_rammler": -np.expm1(
                -((d / values["rosin_rammler_size"]) ** values["rosin_rammler_spread"])
            ),
        }
