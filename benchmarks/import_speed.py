"""Time and peak memory of ``phasebench import`` on a million rows of 20 channels. Prints Markdown."""

import argparse
import multiprocessing
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

CHANNELS = 20
CASES = {
    "plain": "CSV, ISO dates, 3 decimals",
    "digits": "CSV, seconds, 17 digits",
    "comma": "Semicolons, decimal commas, day-first dates, CRLF",
    "benchlink": "BenchLink: UTF-16, alarm columns, one open thermocouple",
}
SECONDS, MEGABYTES = 15, 1500


def write(case: str, path: Path, rows: int) -> None:
    import numpy as np
    import pandas as pd

    random, block = np.random.default_rng(0), 2000
    values = random.normal(50, 10, (block, CHANNELS))
    cells = [[repr(x) if case == "digits" else f"{x:.3f}" for x in row] for row in values.tolist()]
    heading = ",".join(
        ["t [s]" if case == "digits" else "timestamp", *(f"T{i} [degC]" for i in range(CHANNELS))]
    )
    tails, dates = [",".join(row) for row in cells], "%Y-%m-%dT%H:%M:%S,"
    if case == "comma":
        heading, dates = heading.replace(",", ";"), "%d.%m.%Y %H:%M:%S;"
        tails = [";".join(row).replace(".", ",") for row in cells]
    if case == "benchlink":
        heading = "Name:,Data\nScan,Time," + ",".join(
            f"{101 + i} (C),Alarm {101 + i}" for i in range(CHANNELS)
        )
        tails, dates = [",0,".join(["9.9E+37", *row[1:]]) + ",0" for row in cells], "%m/%d/%Y %H:%M:%S:217,"
    encoding, newline = "utf-16" if case == "benchlink" else "utf-8", "\r\n" if case == "comma" else "\n"
    with path.open("w", encoding=encoding, newline=newline) as file:
        file.write(heading + "\n")
        for row, stamp in enumerate(pd.date_range("2024-04-19", periods=rows, freq="s").to_pydatetime()):
            start = f"{row}," if case == "digits" else stamp.strftime(dates)
            file.write(f"{f'{row + 1},' if case == 'benchlink' else ''}{start}{tails[row % block]}\n")


def measure(path: Path, out: Path) -> tuple[float, float, float]:
    """Wall seconds, CPU seconds and peak resident MB of the whole command, sampled every 10 ms."""
    start, cpu, peak = time.perf_counter(), 0.0, 0
    command = [sys.executable, "-m", "phasebench", "import", str(path), "--out", str(out)]
    with psutil.Popen(command, stderr=subprocess.PIPE) as child:
        while child.poll() is None:
            try:
                family = [child, *child.children(recursive=True)]  # a Windows venv starts Python as a child
                peak = max(peak, sum(process.memory_info().rss for process in family))
                cpu = max(cpu, sum(sum(process.cpu_times()[:2]) for process in family))
            except psutil.Error:
                pass
            time.sleep(0.01)
        if child.returncode:
            raise SystemExit(child.stderr.read().decode())
    return time.perf_counter() - start, cpu, peak / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--case", choices=CASES, action="append")
    arguments = parser.parse_args()
    print(f"{arguments.rows:,} rows of {CHANNELS} channels, on {multiprocessing.cpu_count()} cores.\n")
    print(f"|File|Size, MB|Wall, s|CPU, s|Peak memory, MB|Under {SECONDS} s and {MEGABYTES:,} MB|")
    print("|---|--:|--:|--:|--:|---|")
    for case in arguments.case or CASES:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "log.csv"
            write(case, path, arguments.rows)
            wall, cpu, peak = measure(path, Path(folder) / "run")
            met = "yes" if wall < SECONDS and peak < MEGABYTES else "**no**"
            size = path.stat().st_size / 1e6
            print(f"|{CASES[case]}|{size:.0f}|{wall:.1f}|{cpu:.1f}|{peak:,.0f}|{met}|", flush=True)


if __name__ == "__main__":
    main()
