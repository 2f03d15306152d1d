"""A link that plays a script of requests and replies, and fails if any is wrong or left over."""

from collections import deque
from contextlib import contextmanager
from unittest import mock

from tests.daq.drivers.cases import build

LAN, SERIAL = "TCPIP::127.0.0.1::5025::SOCKET", "COM99"  # never opened
NO_ERROR = '+0,"No error"'


class Script:
    """It is the link's clock too, so that waiting takes no time.

    A step is (request, reply). Text gets its line ending; bytes go as they are. A reply may be None for
    silence, or a list of the pieces in which it arrives.
    """

    def __init__(self, steps, ends):
        self.steps, self.ends = deque(steps), ends
        self.arriving, self.mistakes, self.now, self.options = deque(), [], 0.0, None

    def monotonic(self):
        return self.now

    def open(self, address, options, timeout):
        self.options = options
        return self

    def write(self, data):
        request, reply = self.steps.popleft() if self.steps else (b"nothing more", None)
        if data != self._bytes(request, self.ends[0]):
            self.mistakes.append(f"expected {request!r}, got {data!r}")
        elif reply is not None:
            pieces = reply if isinstance(reply, list) else [reply]
            self.arriving.extend(self._bytes(piece, self.ends[1]) for piece in pieces)

    def read(self, wait):
        if self.arriving:
            return self.arriving.popleft()
        self.now += wait
        return b""

    def close(self):
        self.arriving.clear()

    @staticmethod
    def _bytes(item, end):
        return item if isinstance(item, bytes) else (item + end).encode("latin-1")


@contextmanager
def scripted(name, inputs, steps, *, ends=("\n", "\n"), address=SERIAL, **settings):
    script = Script(steps, ends)
    with (
        mock.patch("daq.links.port.open_transport", script.open),
        mock.patch("daq.links.link.time", script),
        mock.patch("daq.drivers.base.UNWATCHED", 3600),
    ):
        driver = build(name, inputs, address=address, **settings)
        driver.script = script
        try:
            yield driver
        finally:
            driver.close()
            assert not script.mistakes, script.mistakes[0]
    assert not script.steps, f"left over: {list(script.steps)}"


def accepted(command, no_error=NO_ERROR):
    return [(command, None), ("SYST:ERR?", no_error)]


def applied(header, value, reply, channels=""):
    """A SCPI setting, the look at the error queue, and the reading back."""
    return [
        *accepted(f"{header} {value}" + f",{channels}" * bool(channels)),
        (f"{header}? {channels}".strip(), reply),
    ]


RESET = [("*RST", None), *accepted("*CLS")]
POWERED = ("*ESR?", "+0")


def with_one_character_lost(reply):
    return [reply[:index] + reply[index + 1 :] for index in range(len(reply))]
