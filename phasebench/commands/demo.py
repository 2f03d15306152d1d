from pathlib import Path
from typing import Annotated

import typer

from phasebench.console import say


def command(
    rig: Annotated[str, typer.Argument(help="A rig's name, a rig's folder, or all.")] = "direct-contact",
    out: Annotated[Path, typer.Option(help="The folder for the results.")] = Path("demo-results"),
    seed: Annotated[int, typer.Option(min=0, help="Draws the sensors' errors and the pictures.")] = 0,
) -> None:
    """Run a simulated campaign, from instruments and video to the report.

    Example: phasebench demo direct-contact --out demo-results
    """
    from phasebench.report.rig import write_report
    from phasebench.report.terminal import print_results
    from rigs import SHIPPED, demo

    folders = {name: out / name for name in SHIPPED} if rig == "all" else {rig: out}
    for name, folder in folders.items():
        say(f"Simulating {name}")
        results = demo(name, folder, seed=seed, progress=say)
        report = write_report(results)
        print_results(results)
        say(f"Open {report}")
