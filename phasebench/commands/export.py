"""``phasebench export``."""

from pathlib import Path
from typing import Annotated

import typer

from phasebench.console import say, warn


def command(
    run: Annotated[Path, typer.Argument(help="A run folder, which may still be growing.")],
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="A .csv, .xlsx or .parquet file.", show_default=False)
    ],
    si: Annotated[bool, typer.Option("--si", help="SI units, in place of each channel's own.")] = False,
    raw: Annotated[bool, typer.Option("--raw", help="Add the signals that the instruments gave.")] = False,
) -> None:
    """Write a run as one table, with a row for each sample.

    Example: phasebench export runs/night --out night.xlsx
    """
    from daq.export import export_run
    from daq.run import open_run

    opened = open_run(run)
    frame = export_run(opened, out, si=si, raw=raw)
    for warning in opened.warnings:
        warn(warning)
    say(f"Wrote {len(frame):,} {'simulated ' if opened.simulated else ''}rows to {out}.")
