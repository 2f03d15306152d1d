"""Binary ProPar over a link. The maker's ``bronkhorst-propar`` package builds and decodes the messages.

Its own transport is not used: that waits by the wall clock, hides the errors of a port, and starts
threads that cannot be ended.
"""

import re
import struct
from typing import Any

from daq.links.errors import InstrumentError
from daq.links.link import Link

FRAME = re.compile(rb"\x10\x02((?:[^\x10]|\x10\x10)*)\x10\x03", re.DOTALL)
#: The node number of whichever instrument the cable goes to.
LOCAL = 128


def frame(sequence: int, node: int, data: bytes) -> bytes:
    body = bytes([sequence, node, len(data)]) + data
    return b"\x10\x02" + body.replace(b"\x10", b"\x10\x10") + b"\x10\x03"


class Propar:
    """Reads and writes one node's parameters, by their numbers in the maker's manual."""

    def __init__(self, package: Any, link: Link, node: int) -> None:
        self._package, self._link, self._node = package, link, node
        self._builder, self._database = package._propar_builder(), package.database()
        self._sequence = 0

    def read(self, *numbers: int) -> dict[int, Any]:
        wanted = [self._parameter(number) for number in numbers]
        reply = self._exchange(self._builder.build_pp_request_parameter_message(self._head(), wanted))
        if reply[0] == self._package.PP_COMMAND_STATUS:
            raise InstrumentError(f"it refused to give {numbers}: status {reply[1:2].hex()}.", "refused")
        try:
            found = self._builder.read_pp_send_parameter_message({"len": len(reply), "data": list(reply)})
            return {
                number: self._value(asked, given)
                for number, asked, given in zip(numbers, wanted, found, strict=True)
            }
        except (ValueError, LookupError) as error:
            raise InstrumentError(f"its reply does not hold the parameters {numbers}.") from error

    def write(self, number: int, value: float) -> None:
        parameters = [{**self._parameter(number), "data": value}]
        command = self._package.PP_COMMAND_SEND_PARM_WITH_ACK
        reply = self._exchange(
            self._builder.build_pp_send_parameter_message(self._head(), parameters, command)
        )
        if reply[:2] != b"\0\0":
            raise InstrumentError(f"it refused the value {value:g}: status {reply[1:2].hex()}.", "refused")

    def _head(self) -> dict[str, int]:
        self._sequence = (self._sequence + 1) % 256
        return {"node": self._node, "seq": self._sequence}

    def _parameter(self, number: int) -> dict[str, Any]:
        entry = self._database.get_parameter(number)
        return {**entry, "proc_index": entry["proc_nr"], "parm_index": entry["parm_nr"], "parm_size": 0}

    def _value(self, asked: dict[str, Any], given: dict[str, Any]) -> Any:
        kind, data = asked["parm_type"], given["data"]
        place = ("proc_nr", "parm_nr")
        if given["status"] or any(given[key] != asked[key] for key in place) or isinstance(data, bytes):
            raise ValueError(given)
        if given["parm_type"] != kind & 0x60:  # only these bits of a type travel
            raise ValueError(given)
        if kind == self._package.PP_TYPE_FLOAT:
            return struct.unpack(">f", data.to_bytes(4))[0]
        if kind == self._package.PP_TYPE_BSINT16 and data > 41942:  # the rest of the range is reverse flow
            return data - 0xFFFF
        return data.strip(" \0") if isinstance(data, str) else data

    def _exchange(self, message: dict[str, Any]) -> bytes:
        def find(data: bytes) -> tuple[int, bytes | None]:
            if not (found := FRAME.search(data)):
                return 0, None
            body = found[1].replace(b"\x10\x10", b"\x10")
            whole = len(body) > 3 and body[2] == len(body) - 3
            ours = whole and body[0] == self._sequence and self._node in (LOCAL, body[1])
            return found.end(), body[3:] if ours else None

        self._link.send(frame(self._sequence, self._node, bytes(message["data"][: message["len"]])))
        return self._link.read_frame(find)
