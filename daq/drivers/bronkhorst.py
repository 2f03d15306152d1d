"""Bronkhorst flow meters and controllers, through the maker's ``bronkhorst-propar`` package.

The package builds and decodes the messages. They travel over our own link, because its own waits
follow the wall clock and it hides the errors of a port.
"""

import math
import queue
import re
import sys
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import Field

from daq.drivers.base import Identity, Reading, missing
from daq.drivers.display_units import FLOWS, SETPOINT_OF, SETPOINTS, Unit, display_unit
from daq.drivers.extras import load_extra
from daq.drivers.linked import Baud, LinkDriver, LinkSettings
from daq.links.errors import InstrumentError
from daq.links.link import Link

# Parameter numbers.
RAW_FLOW, FLUID, ALARMS, DEVICE, SERIAL, FIRMWARE = 8, 25, 28, 90, 92, 105
UNIT, TEMPERATURE, FLOW, SETPOINT = 129, 142, 205, 206

RAW_LIMITS = (-23593, 41942)  # 32000 is full scale, and the reading sticks at these
FRAME = re.compile(rb"\x10\x02((?:[^\x10]|\x10\x10)*)\x10\x03", re.DOTALL)
_ERROR_BITS, _WARNING_BIT = 0x81, 0x02


class BronkhorstSettings(LinkSettings):
    baud: Baud = 38400
    unit_id: Annotated[int, Field(ge=1, le=128)] = 128  # 128 is whichever instrument the cable goes to


class _Bridge:
    """The port that the package sees. Writing to it carries out the whole exchange."""

    def __init__(self, link: Link, node: int) -> None:
        self._link, self._node = link, node
        self._replies: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def write(self, request: bytes) -> None:
        def find(data: bytes) -> tuple[int, bytes | None]:
            if not (frame := FRAME.search(data)):
                return 0, None
            body = frame[1].replace(b"\x10\x10", b"\x10")
            whole = len(body) > 3 and body[2] == len(body) - 3
            ours = whole and body[0] == request[2] and self._node in (128, body[1])
            return frame.end(), frame[0] if ours else None

        self._link.send(request)
        self._replies.put(self._link.read_frame(find))

    @property
    def in_waiting(self) -> int:
        return self._replies.qsize()

    def read(self, size: int) -> bytes:
        return self._replies.get_nowait()


class Bronkhorst(LinkDriver):
    Settings = BronkhorstSettings
    simulator = "daq.simulators.bronkhorst:BronkhorstSimulator"
    outputs: Mapping[str, str] = SETPOINTS
    fields: Mapping[str, str] = {**FLOWS, "temperature": "K", **SETPOINTS}

    def prepare(self) -> None:
        self.station = None if self.settings.unit_id == 128 else self.settings.unit_id
        self._master: Any = None
        self._fluid = self._label = ""

    def connect(self) -> None:
        propar = load_extra("propar", "bronkhorst")
        super().connect()
        bridge = _Bridge(self.link, self.settings.unit_id)
        self._master = propar.master(self.name, self.settings.baud, serial_class=lambda *_, **__: bridge)
        self._master.response_timeout = math.inf

    def disconnect(self) -> None:
        super().disconnect()
        if master := self._master:  # the package has no way to end its two threads, so help them out
            master.propar.run = False
            master.propar.read_propar_message = sys.exit
        self._master = None

    def identify(self) -> Identity:
        found = self._read(SERIAL, DEVICE, FIRMWARE)
        return Identity("Bronkhorst", found[DEVICE], found[SERIAL], found[FIRMWARE])

    def configure(self) -> None:
        found = self._read(UNIT, FLUID)
        self._fluid = self._fluid or found[FLUID]
        for terminal in self.inputs.keys() - {"temperature"}:
            self._unit(found[UNIT], terminal)

    def measure(self) -> Mapping[str, Reading]:
        optional = [TEMPERATURE] * ("temperature" in self.inputs)
        optional += [SETPOINT] * bool(self.inputs.keys() & self.outputs.keys())
        found = self._read(FLOW, RAW_FLOW, ALARMS, UNIT, FLUID, *optional)
        return {terminal: self._reading(terminal, found) for terminal in self.inputs}

    def _reading(self, terminal: str, found: dict[int, Any]) -> Reading:
        if found[ALARMS] & _ERROR_BITS:
            return missing("device-error")
        flags = "device-warning" if found[ALARMS] & _WARNING_BIT else ""
        if terminal == "temperature":
            return Reading(found[TEMPERATURE] + 273.15, flags=flags)
        if found[FLUID] != self._fluid:
            return missing("wrong-gas")
        if terminal not in self.outputs and not RAW_LIMITS[0] < found[RAW_FLOW] < RAW_LIMITS[1]:
            return missing("over-range")
        value = found[SETPOINT if terminal in self.outputs else FLOW]
        return Reading(self._unit(found[UNIT], terminal).to_si(value), flags=flags)

    def drive(self, terminal: str, value: float) -> None:
        self._write_setpoint(self._unit(self._read(UNIT)[UNIT], terminal).from_si(value))

    def switch_off(self) -> None:
        self._write_setpoint(0.0)

    def _write_setpoint(self, wanted: float) -> None:
        status = self._call(self._master.write_parameters, [{**self._parameter(SETPOINT), "data": wanted}])
        if status:
            raise InstrumentError(f"it refused the setpoint {wanted:g} with status {status}.", "refused")
        if not math.isclose(taken := self._read(SETPOINT)[SETPOINT], wanted, rel_tol=5e-3):
            raise InstrumentError(f"its setpoint is {taken:g}, not {wanted:g}.", "not-verified")

    def _unit(self, label: str, terminal: str) -> Unit:
        unit = display_unit(label)
        if not unit or terminal not in (unit.kind, SETPOINT_OF.get(unit.kind)):
            advice = f"Use the input {unit.kind}" if unit and unit.kind in self.fields else "Change its unit"
            raise InstrumentError(
                f"it measures in {label!a}, which is not a {terminal}. {advice}.", "refused"
            )
        if label != self._label:
            self.note("units-changed" if self._label else "units", f"it reports {self._fluid} in {label}")
            self._label = label
        return unit

    def _parameter(self, number: int) -> dict[str, Any]:
        return {**self._master.db.get_parameter(number), "node": self.settings.unit_id}

    def _read(self, *numbers: int) -> dict[int, Any]:
        wanted = [self._parameter(number) for number in numbers]
        replies = self._call(self._master.read_parameters, wanted)
        if len(replies) == 1 and replies[0]["status"] and "proc_nr" not in replies[0]:
            raise InstrumentError(f"it refused to give {numbers}: status {replies[0]['status']}.", "refused")
        places = [
            [(item.get("proc_nr"), item.get("parm_nr")) for item in items] for items in (wanted, replies)
        ]
        values = [reply["data"] for reply in replies]
        texts = [value for value in values if not isinstance(value, int | float)]
        if places[0] != places[1] or not all(isinstance(text, str) for text in texts):
            raise InstrumentError(f"its reply does not hold the parameters {numbers}.")
        values = [value.strip(" \0") if isinstance(value, str) else value for value in values]
        return dict(zip(numbers, values, strict=True))

    def _call(self, method: Any, parameters: list[dict[str, Any]]) -> Any:
        decoded: queue.SimpleQueue[Any] = queue.SimpleQueue()
        method(parameters, callback=decoded.put)
        try:
            return decoded.get(timeout=max(self.settings.timeout, 1.0))
        except queue.Empty:
            raise InstrumentError("its reply could not be decoded.") from None
