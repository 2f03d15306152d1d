"""Sensors: what turns an instrument's raw signal into a quantity, and how well that is known."""

from daq.sensors.base import Converted, Sensor
from daq.sensors.catalogue import make_sensor, sensor_keys
from daq.sensors.network import channel_terms, conversion_order

__all__ = ["Converted", "Sensor", "channel_terms", "conversion_order", "make_sensor", "sensor_keys"]
