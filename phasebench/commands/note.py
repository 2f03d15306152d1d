"""``phasebench note``"""

from pathlib import Path
from typing import Annotated

import typer

from daq.errors import DaqError
from phasebench.console import say


def command(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A run folder, running or not.")],
    text: Annotated[
        list[str] | None, typer.Argument(metavar="[TEXT]...", help="The note, or the mark's name.")
    ] = None,
    mark: Annotated[
        bool, typer.Option("--mark", help="Mark the steady window that has just passed as a point.")
    ] = False,
    send: Annotated[
        str | None,
        typer.Option(
            metavar="COMMAND", help='What could be typed at the table: next, "set heater 12 V", stop.'
        ),
    ] = None,
) -> None:
    """Add a note to a run, or tell a running one something from another terminal.

    Example: phasebench note run1 "topped up the tank"
    """
    from daq.acquisition.controls import send_to_run

    words = " ".join(text or ()).strip()
    if send is not None and (mark or words):
        raise DaqError('--send takes one whole command, in quotes: --send "set heater 12 V".')
    if send is None and not (mark or words):
        raise DaqError(f'there is nothing to note. Try: phasebench note "{run}" "topped up the tank"')
    say(send_to_run(run, send if send is not None else f"{'mark' if mark else 'note'} {words}"))
