"""Keys as they are typed, so that a table can be redrawn above a half-written command."""

import codecs
import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

_ESCAPES = re.compile(r"\x1b[\[O][0-9;]*[ -~]")


class Line:
    """The command being typed. Enter hands it to ``submit``, and Escape drops it."""

    def __init__(self, submit: Callable[[str], None]) -> None:
        self.text = ""
        self._submit = submit

    def press(self, keys: str) -> None:
        for key in _ESCAPES.sub("", keys):
            if key in "\r\n":
                text, self.text = self.text, ""
                self._submit(text)
            elif key in "\b\x7f":
                self.text = self.text[:-1]
            elif key in "\x1b\x15":
                self.text = ""
            elif key.isspace():
                self.text += " "
            elif key.isprintable():
                self.text += key


def has_keyboard() -> bool:
    """False for a background job too: the system would suspend it for reading, with its heater on."""
    try:
        if not sys.stdin.isatty():
            return False
        return sys.platform == "win32" or os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()
    except (AttributeError, OSError, ValueError):
        return False


if sys.platform == "win32":
    import msvcrt

    @contextmanager
    def keyboard() -> Iterator[Callable[[float], str]]:
        """A function that waits up to so many seconds for keys."""

        def read(patience: float) -> str:
            keys = ""
            while msvcrt.kbhit():
                key = msvcrt.getwch()
                if key == "\0" or (key == "\xe0" and msvcrt.kbhit()):  # an arrow or function key
                    msvcrt.getwch()
                else:
                    keys += key
            if not keys:
                time.sleep(min(patience, 0.03))
            return keys

        yield read

else:
    import select
    import termios
    import tty

    @contextmanager
    def keyboard() -> Iterator[Callable[[float], str]]:
        """A function that waits up to so many seconds for keys."""
        terminal = sys.stdin.fileno()
        decoder = codecs.getincrementaldecoder(sys.stdin.encoding or "utf-8")("replace")

        def read(patience: float) -> str:
            with suppress(OSError):
                if not select.select([terminal], [], [], patience)[0]:
                    return ""
                if data := os.read(terminal, 1024):
                    return decoder.decode(data)
            time.sleep(patience)  # the terminal has gone
            return ""

        before = termios.tcgetattr(terminal)
        tty.setcbreak(terminal)
        try:
            yield read
        finally:
            with suppress(termios.error):
                termios.tcsetattr(terminal, termios.TCSAFLUSH, before)
