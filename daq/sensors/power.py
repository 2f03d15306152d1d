"""The electrical power of a heater."""

from typing import Any

import numpy as np
from pydantic import Field

from daq.drivers.base import Signal
from daq.errors import DaqError
from daq.sensors.base import Checks, Others, Sensor
from daq.sensors.fields import LeadOhms, Ohms


class Power(Sensor):
    """Voltage times the ``current`` channel, or its square over ``resistance``.

    The voltage is the channel's own input times ``divider``, or else the ``voltage`` channel.
    ``lead_resistance`` lies between the voltage taps but is not part of the heater.
    """

    voltage: str | None = None
    current: str | None = None
    resistance: Ohms | None = None
    lead_resistance: LeadOhms = 0.0
    divider: float = Field(default=1.0, gt=0)

    @property
    def reads(self) -> Signal:
        return "volts"

    @property
    def natural_unit(self) -> str:
        return "W"

    @property
    def derived(self) -> bool:
        return self.voltage is not None

    @property
    def needs(self) -> dict[str, str]:
        return {name: unit for name, unit in ((self.voltage, "V"), (self.current, "A")) if name is not None}

    def check(self) -> None:
        if (self.current is None) == (self.resistance is None):
            raise DaqError('give either current (a channel) or resistance (like "48 ohm"), and not both.')
        if self.derived and self.voltage == self.current:
            raise DaqError("voltage and current name the same channel. Give each its own.")
        if self.derived and self.signal_accuracy:
            raise DaqError(
                f"state the voltage's accuracy on channel {self.voltage!r}, not as signal_accuracy."
            )

    def law(self, raw: Any, others: Others, checks: Checks) -> Any:
        volts = self.divider * (raw if self.voltage is None else others[self.voltage])
        if self.current is not None:
            amps = others[self.current]
        else:
            amps = volts / ((self.resistance or 0.0) + self.lead_resistance)
        watts = (volts - amps * self.lead_resistance) * amps
        checks.flag("negative-power", watts < -1e-3)
        return watts

    def inverse(self, value: Any, others: Others) -> Any:
        if self.voltage is not None:
            return others[self.voltage] + 0.0 * value
        if self.current is not None:
            amps = np.asarray(others[self.current], float)
            return np.where(amps == 0, 0.0, value / amps + amps * self.lead_resistance)[()] / self.divider
        assert self.resistance
        amps = np.sqrt(np.maximum(value, 0.0) / self.resistance)
        return amps * (self.resistance + self.lead_resistance) / self.divider
