"""Flow from pulses, and flow by weighing."""

from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field, PlainValidator

from daq.drivers.base import Seconds, Signal, quantity
from daq.errors import DaqError
from daq.sensors.base import Checks, Others, Sensor, same_kind
from daq.sensors.fields import Ends
from daq.sensors.rates import RateMeter
from daq.sensors.transducers import Transducer
from daq.units import parse_quantity, si_unit, split_quantity

_AIR, _WEIGHTS = 1.2, 8000.0  # kg/m³: the densities by which a balance's reading is defined (OIML D 28)


class PerPulse(NamedTuple):
    amount: float
    rate_unit: str


def _k_factor(written: Any) -> PerPulse:
    number, unit = split_quantity(written) if isinstance(written, str) else (0.0, "")
    above, slash, below = (part.strip() for part in unit.partition("/"))
    pulses = ("", "1", "p", "pulse", "pulses", "imp")
    if number > 0 and slash and above.lower() in pulses and below.lower() not in pulses:
        return PerPulse(parse_quantity(f"1 {below}", si_unit(below)) / number, f"{below}/min")
    if number > 0 and slash and above and below and below.lower() in pulses:
        return PerPulse(number * parse_quantity(f"1 {above}", si_unit(above)), f"{above}/min")
    raise ValueError(f'{written!r} is not a K-factor. Write it like "1000 pulses/L" or "0.46 mL/pulse".')


class Pulse(Transducer):
    """A turbine or gear meter, read as a frequency, or as a running count over ``window``."""

    k_factor: Annotated[PerPulse, PlainValidator(_k_factor)] | None = None
    signal: Literal["hertz", "count"] = "hertz"
    window: Seconds = 10.0
    range: Ends | None = None

    @property
    def reads(self) -> Signal:
        return self.signal

    @property
    def natural_unit(self) -> str:
        return self.unit_of(self.k_factor.rate_unit if self.k_factor else None)

    @property
    def cumulative(self) -> bool:
        return self.signal == "count"

    def rate_meter(self) -> RateMeter:
        return RateMeter(self.window)

    def check(self) -> None:
        self.require(k_factor='"1000 pulses/L"')
        if self.range:
            same_kind(self.range.unit, self.si_unit, "range")

    def law(self, raw: Any, others: Others, checks: Checks) -> Any:
        checks.refuse("out-of-range", raw < -1e-9)
        # A stalled rotor and a frequency too low for the counter both read zero.
        checks.flag("no-pulses", raw == 0)
        value = super().law(raw, others, checks) * (raw != 0)
        if self.range:
            checks.flag("outside-range", (value < self.range.low) | (value > self.range.high))
        return value

    def inverse(self, value: Any, others: Others) -> Any:
        return super().inverse(value, others) * (value > 0)

    def nominal(self, raw: Any, checks: Checks) -> Any:
        assert self.k_factor
        return raw * self.k_factor.amount

    def nominal_inverse(self, value: Any) -> Any:
        assert self.k_factor
        return value / self.k_factor.amount


class Weighing(Sensor):
    """The slope of a balance's reading. With ``density`` it allows for buoyancy, and can be a volume flow."""

    window: Seconds = 10.0
    vessel: Literal["filling", "draining"] = "filling"
    density: Annotated[float, quantity("kg/m3"), Field(gt=2 * _AIR)] | None = None
    jump: Annotated[float, quantity("kg"), Field(gt=0)] = 1e-3

    @property
    def reads(self) -> Signal:
        return "value"

    @property
    def raw_unit(self) -> str:
        return "kg"

    @property
    def cumulative(self) -> bool:
        return True

    @property
    def natural_unit(self) -> str:
        by_mass = self.unit is not None and si_unit(self.unit) == "kg/s"
        return "mL/min" if self.density and not by_mass else "g/s"

    @property
    def _factor(self) -> float:
        sign = 1.0 if self.vessel == "filling" else -1.0
        if not self.density:
            return sign
        buoyancy = (1 - _AIR / _WEIGHTS) / (1 - _AIR / self.density)
        return sign * buoyancy / (self.density if self.natural_unit == "mL/min" else 1.0)

    def rate_meter(self) -> RateMeter:
        return RateMeter(self.window, sign=1.0 if self.vessel == "filling" else -1.0, tolerance=self.jump)

    def check(self) -> None:
        if self.wiring.raw_unit not in (None, "kg"):
            raise DaqError(
                "a weighing sensor needs a balance's mass as its input. Check instrument and input."
            )
        if not self.density and self.unit is not None and si_unit(self.unit) == "m3/s":
            raise DaqError('a volume flow needs the density. Add it, like density = "998 kg/m3".')

    def law(self, raw: Any, others: Others, checks: Checks) -> Any:
        checks.flag("reverse-flow", raw * self._factor < 0)
        return raw * self._factor

    def inverse(self, value: Any, others: Others) -> Any:
        return value / self._factor
