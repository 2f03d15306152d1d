"""Open and close a bench's instruments together, so that a slow one delays no other."""

import threading
import time
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, TypeVar

from daq.drivers.base import Driver
from daq.errors import DaqError

if TYPE_CHECKING:
    from daq.simulation import Simulation

T = TypeVar("T")


def on_each(
    drivers: Mapping[str, Driver], action: Callable[[Driver], T], patience: float
) -> dict[str, T | DaqError]:
    """What the action gave on each instrument, or its error. One that hangs is left behind."""
    results: dict[str, T | Exception] = {}

    def act(name: str) -> None:
        try:
            results[name] = action(drivers[name])
        except Exception as error:
            results[name] = error

    threads = [threading.Thread(target=act, args=(name,), daemon=True) for name in drivers]
    deadline = time.monotonic() + patience
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(max(deadline - time.monotonic(), 0))
    found: dict[str, T | DaqError] = {}
    for name in drivers:
        hung = DaqError(f"instrument {name!r} has not answered in {patience:g} s. Switch it off and on.")
        result = results.get(name, hung)
        if isinstance(result, Exception) and not isinstance(result, DaqError):
            raise result
        found[name] = result
    return found


def patience_for(drivers: Mapping[str, Driver]) -> float:
    """Longer than any driver that keeps to its own timeouts can take to open and read."""
    return 60 + 10 * max(driver.settings.timeout for driver in drivers.values())


def open_all(drivers: Mapping[str, Driver]) -> None:
    results = on_each(drivers, lambda driver: driver.open(), patience_for(drivers))
    if failures := [str(result) for result in results.values() if isinstance(result, DaqError)]:
        raise DaqError("\n".join([*failures, "Nothing was logged. phasebench check tests the whole bench."]))


def close_all(drivers: Mapping[str, Driver], simulation: "Simulation | None") -> None:
    on_each(drivers, lambda driver: driver.close(), 3.0)
    if simulation:
        simulation.stop()
