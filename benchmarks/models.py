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


def bubble_column(rng: np.random.Generator) -> Iterator[dict[str, Any]]:
    while True:
        for eq in ("61", "58"):
            yield {"d": rng.uniform(0.01, 0.035), "H": rng.uniform(0.25, 0.45), "eq": eq}


MODELS: dict[str, Points] = {"bubble-column": bubble_column, "mist-cylinder": mist_cylinder}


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
