"""The CPU time of one solution of each model, over its paper's range: python benchmarks/models.py"""

import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from rigs import load_rig, predict

POINTS = 100
Points = Callable[[np.random.Generator], Iterator[dict[str, Any]]]


def mist_cylinder(rng: np.random.Generator) -> Iterator[dict[str, Any]]:
    while True:
        for wall in ({"heating": "isothermal", "Tw": rng.uniform(303, 363)}, {"q": rng.uniform(500, 5000)}):
            yield {"G": 10 ** rng.uniform(0, 3.45) / 3600, "u": rng.uniform(1, 6), **wall}


def foam_cylinder(rng: np.random.Generator) -> Iterator[dict[str, Any]]:
    while True:
        yield {"Tw": rng.uniform(298, 373), "U": rng.uniform(0.016, 0.14), "E": rng.uniform(12, 48)}


def bubble_column(rng: np.random.Generator) -> Iterator[dict[str, Any]]:
    while True:
        for eq in ("61", "58"):
            yield {"d": rng.uniform(0.01, 0.035), "H": rng.uniform(0.25, 0.45), "eq": eq}


def spray_flash(rng: np.random.Generator) -> Iterator[dict[str, Any]]:
    while True:
        water = {"Tin": rng.uniform(325, 353), "pinf": rng.uniform(700, 13300)}
        yield {**water, "d": rng.uniform(5e-4, 2e-3), "k": rng.uniform(2, 4), "z": np.linspace(0, 1, 50)}


MODELS: dict[str, Points] = {
    "bubble-column": bubble_column,
    "foam-cylinder": foam_cylinder,
    "mist-cylinder": mist_cylinder,
    "spray-flash": spray_flash,
}


def main() -> None:
    print(f"Through `predict`, at {POINTS} seeded points, after one call that loads the libraries.\n")
    print("|Rig|Median [ms]|Slowest [ms]|\n|---|---|---|")
    for name, model in MODELS.items():
        rig, points, times = load_rig(name), model(np.random.default_rng(0)), []
        for _ in range(POINTS + 1):
            start = time.process_time()
            predict(rig, **next(points))
            times.append(1e3 * (time.process_time() - start))
        print(f"|{name}|{np.median(times[1:]):.0f}|{max(times[1:]):.0f}|")


if __name__ == "__main__":
    main()
