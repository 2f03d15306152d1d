"""One owner and one lock for each port, however many instruments hang on it."""

import threading
from contextlib import suppress
from weakref import WeakValueDictionary

from daq.errors import DaqError
from daq.links.errors import InstrumentError
from daq.links.transports import SerialOptions, Transport, open_transport, port_name


class Port:
    """Open for as long as any instrument has joined it. Hold `lock` around every use."""

    def __init__(self, address: str) -> None:
        self.address = address
        self.lock = threading.RLock()
        self.transport: Transport | None = None
        self._users: dict[object, tuple[str, object, SerialOptions]] = {}

    def join(
        self, user: object, name: str, station: object, options: SerialOptions, timeout: float
    ) -> Transport:
        """``station`` tells the units on a bus apart; None claims the whole port."""
        for other, other_station, other_options in self._users.values():
            both = f"instruments {other!r} and {name!r} are both at {self.address}"
            if station is None or other_station is None:
                raise DaqError(f"{both}, which they cannot share. Correct one address.")
            if station == other_station:
                raise DaqError(f"{both} as unit {station}. Give each its own unit_id or channel.")
            if options != other_options:
                raise DaqError(f"{both}, at {other_options} and {options}. Give them the same settings.")
        if self.transport is None:
            try:
                self.transport = open_transport(self.address, options, timeout)
            except Exception as error:
                raise InstrumentError(
                    f"cannot connect ({' '.join(str(error).split())}). Check the address, the cable and "
                    "the power, and that no other program has it open.",
                    "no-link",
                ) from error
        self._users[user] = (name, station, options)
        return self.transport

    def leave(self, user: object) -> None:
        self._users.pop(user, None)
        if not self._users:
            self.close()

    def close(self) -> None:
        transport, self.transport = self.transport, None
        if transport:
            with suppress(Exception):
                transport.close()


_PORTS: WeakValueDictionary[str, Port] = WeakValueDictionary()
_PORTS_LOCK = threading.Lock()


def port_at(address: str) -> Port:
    """The one `Port` for an address. Nothing is opened yet."""
    name = port_name(address)
    with _PORTS_LOCK:
        return _PORTS.setdefault(name, Port(name)) if name else Port(name)
