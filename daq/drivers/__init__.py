"""Instrument drivers, and the names that a driver of your own needs."""

from daq.drivers.base import Driver, Identity, Reading, missing
from daq.drivers.linked import LinkDriver
from daq.links.errors import InstrumentError

__all__ = ["Driver", "Identity", "InstrumentError", "LinkDriver", "Reading", "missing"]
