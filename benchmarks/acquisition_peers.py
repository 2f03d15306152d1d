"""PyMeasure's and QCoDeS's writers, with their default settings. This file imports nothing of phasebench."""

import json
import logging
import sys
import time
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

import numpy as np

CHANNELS = [f"T{n}" for n in range(20)]


def readings(count: int) -> list[list[float]]:
    """With the nine digits that a multimeter sends."""
    return np.random.default_rng(0).normal(25, 5, (count, len(CHANNELS))).round(7).tolist()


def timed(job: Callable[[], None], rows: int) -> dict[str, float]:
    wall, cpu = time.perf_counter(), time.process_time()
    job()
    return {"wall": rows / (time.perf_counter() - wall), "cpu": rows / (time.process_time() - cpu)}


def pymeasure(folder: Path) -> dict[str, float]:
    """Rows go straight to the handler that its Recorder uses, which spares them the queue."""
    from pymeasure.experiment import Procedure, Results

    class Log(Procedure):
        DATA_COLUMNS = ["t", *CHANNELS]  # noqa: RUF012

    rows, results = readings(60_000), Results(Log(), str(folder / "pymeasure.csv"))
    handler = logging.FileHandler(results.data_filename)
    handler.setFormatter(results.formatter)

    def job() -> None:
        for t, row in enumerate(rows):
            handler.handle(dict(zip(Log.DATA_COLUMNS, [t, *row], strict=True)))  # type: ignore[arg-type]
        handler.close()

    found = timed(job, len(rows))
    assert len(Results.load(results.data_filename, Log).data) == len(rows)
    return found


def qcodes(folder: Path) -> dict[str, float]:
    from qcodes.dataset import Measurement, initialise_or_create_database_at, load_or_create_experiment

    initialise_or_create_database_at(folder / "qcodes.db")
    rows, measurement = readings(4_000), Measurement(load_or_create_experiment("benchmark", "none"))
    measurement.register_custom_parameter("t")
    for name in CHANNELS:
        measurement.register_custom_parameter(name, setpoints=["t"])

    def job() -> None:
        with measurement.run() as saver:
            for t, row in enumerate(rows):
                saver.add_result(("t", t), *zip(CHANNELS, row, strict=True))

    return timed(job, len(rows))


if __name__ == "__main__":
    library = sys.argv[1].lower()
    result = {"pymeasure": pymeasure, "qcodes": qcodes}[library](Path(sys.argv[2]))
    print(json.dumps({**result, "version": version(library)}))
