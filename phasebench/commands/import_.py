"""``phasebench import``."""

from pathlib import Path
from typing import Annotated

import typer

from phasebench.commands._table_options import Dates, Decimal, Delimiter, Encoding, HeaderLine, Sheet
from phasebench.console import say, warn


def command(
    file: Annotated[
        Path, typer.Argument(help="A logger's export, or a CSV, XLSX or Parquet table with times.")
    ],
    out: Annotated[Path, typer.Option(metavar="RUN", help="A new folder for the run.", show_default=False)],
    time: Annotated[str | None, typer.Option(metavar="COLUMN", help="The column of times.")] = None,
    interval: Annotated[
        str | None,
        typer.Option(metavar="TIME", help='The time between rows, such as "0.5 s", if no column has it.'),
    ] = None,
    dates: Dates = None,
    decimal: Decimal = None,
    delimiter: Delimiter = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
    header_line: HeaderLine = None,
) -> None:
    """Turn a logger's export into a run folder.

    The format is found from the file: BenchLink, Keithley, Yokogawa, Hioki, Keyence, PicoLog, TOA5, LabVIEW
    (.lvm, .tdms) or a plain table; also, unverified, BenchVue, Graphtec and Dantec. You need an option only
    when a message asks for it.

    Example: phasebench import night.csv --out runs/night
    """
    from daq.importing import import_file

    layout = {"delimiter": delimiter, "encoding": encoding, "sheet": sheet, "header_line": header_line}
    run = import_file(file, out, time=time, interval=interval, dates=dates, decimal=decimal, **layout)
    source = run.header["source"]
    for warning in source["warnings"]:
        warn(warning)
    rows = max(stream["rows"] for stream in run.events[-1].data["streams"].values())
    label = "simulated " if run.simulated else ""
    say(f"Imported {rows:,} {label}rows of {file} ({source['format']}) into {out}. Channels:")
    for channel in run.channels.values():
        unit = f" [{channel.unit}]" if channel.unit else ""
        say(f"  {channel.name}{unit}  {channel.description}".rstrip())
