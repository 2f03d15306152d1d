"""The units that instruments name in their replies, in their own spellings."""

import re
from typing import NamedTuple


class Unit(NamedTuple):
    """``kind`` is the name of the field that is measured in such a unit."""

    kind: str
    scale: float
    offset: float = 0.0

    def to_si(self, value: float) -> float:
        return value * self.scale + self.offset

    def from_si(self, value: float) -> float:
        return (value - self.offset) / self.scale


#: The SI unit of each kind of flow. Gas at "standard" or "normal" conditions is not an actual volume.
FLOWS = {"volume_flow": "m^3/s", "standard_flow": "Sm3/s", "normal_flow": "Nm3/s", "mass_flow": "kg/s"}
#: The output that controls each kind of flow.
SETPOINT_OF = {flow: flow.replace("flow", "setpoint").removeprefix("volume_") for flow in FLOWS}
SETPOINTS = {SETPOINT_OF[flow]: unit for flow, unit in FLOWS.items()}

_POUND, _TORR, _INCH = 0.45359237, 101325 / 760, 0.0254

KILOGRAMS = {
    "ug": 1e-9, "mg": 1e-6, "g": 1e-3, "kg": 1.0, "t": 1e3, "ct": 2e-4,
    "lb": _POUND, "oz": _POUND / 16, "gn": _POUND / 7000,
    "dwt": _POUND * 24 / 7000, "ozt": _POUND * 480 / 7000,
}  # fmt: skip
PASCALS = {
    "pa": 1.0, "hpa": 100.0, "kpa": 1e3, "mpa": 1e6, "mbar": 100.0, "bar": 1e5, "atm": 101325.0,
    "torr": _TORR, "mtorr": _TORR / 1000, "mmhg": 133.322387415, "inhg": 3386.389,
    "psi": _POUND * 9.80665 / _INCH**2,
}  # fmt: skip
_CUBIC_METRES = {
    "ul": 1e-9, "mm3": 1e-9, "ml": 1e-6, "cc": 1e-6, "cm3": 1e-6, "l": 1e-3, "dm3": 1e-3, "m3": 1.0,
    "in3": _INCH**3, "cf": (12 * _INCH) ** 3, "ft3": (12 * _INCH) ** 3, "gal": 231 * _INCH**3,
}  # fmt: skip
_SECONDS = {"s": 1.0, "m": 60.0, "min": 60.0, "h": 3600.0, "d": 86400.0}
_KELVINS = {"c": (1.0, 273.15), "k": (1.0, 0.0), "f": (5 / 9, 459.67 * 5 / 9), "r": (5 / 9, 0.0)}
_REFERENCES = {"a": "pressure", "g": "gauge_pressure", "d": "differential_pressure"}


def display_unit(label: str) -> Unit | None:
    """What "SCCM", "mln/min", "PSIG" or "`C" means; None if that is not known for certain."""
    text = re.sub(r"[\s`°]", "", label.replace("µ", "u").replace("³", "3").lower())
    if text in _KELVINS:
        return Unit("temperature", *_KELVINS[text])
    if text[:-1] in PASCALS and text[-1] in _REFERENCES:
        return Unit(_REFERENCES[text[-1]], PASCALS[text[:-1]])
    text = re.sub(r"^(?:us)?gp([mh])$", r"gal/\1", text)
    text = re.sub(r"^([sn]?)(cc|cf|l)p?([smhd])$", r"\1\2/\3", text) if text != "ls" else text
    amount, _, time = text.partition("/")
    if time and time not in _SECONDS:
        return None
    if time and amount in KILOGRAMS:
        return Unit("mass_flow", KILOGRAMS[amount] / _SECONDS[time])
    # An S or an N, before the volume or after it, marks gas reduced to reference conditions.
    plain = amount if amount in _CUBIC_METRES else re.sub(r"^[sn]|[sn]$", "", amount, count=1)
    if plain not in _CUBIC_METRES:
        return None
    basis = "volume" if plain == amount else "normal" if "n" in amount.replace(plain, "") else "standard"
    kind = f"{basis}_flow" if time else "total" if basis == "volume" else f"{basis}_total"
    return Unit(kind, _CUBIC_METRES[plain] / _SECONDS.get(time, 1.0))


def stated_unit(unit: str) -> tuple[str, Unit]:
    """The SI unit for one that a bench file states, and the conversion to it."""
    from daq.units import si_unit, to_si

    return si_unit(unit), Unit("value", float(to_si(1.0, unit, difference=True)), float(to_si(0.0, unit)))
