"""``phasebench watch``"""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from daq.errors import DaqError


def command(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run folder, running or not.")],
    channel: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Show only this channel; may be repeated.")
    ] = None,
    last: Annotated[
        str | None, typer.Option(metavar="SECONDS", help='Show only the latest stretch: 600, or "2 h".')
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE.png", help="Open no window; keep this picture fresh until the run ends."),
    ] = None,
) -> None:
    """Live plots of a growing run: in a window, or in the terminal where there is no screen.

    It only reads, so closing it does nothing to the run.

    Example: phasebench watch run1 --last "30 min"
    """
    from daq.run.reader import open_run
    from daq.units import parse_quantity
    from phasebench.live import plots, strips
    from phasebench.live.view import View

    try:
        span = float("inf") if last is None else parse_quantity(last, "s")
    except DaqError as error:
        raise DaqError(f'--last: {error} Give seconds, or a time such as "2 h".') from None
    if not span > 0:
        raise DaqError("--last must be more than zero seconds.")
    if out and out.suffix.lower() != ".png":
        raise DaqError(f"{out}: --out takes a .png file.")
    view = View(open_run(run), channel or (), span)
    with suppress(KeyboardInterrupt):
        if out:
            plots.keep_picture(view, out)
        elif not plots.show_window(view):
            strips.follow(view)
