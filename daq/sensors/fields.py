"""The kinds of value that a sensor's settings take."""

import re
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator, Field, PlainValidator

from daq.drivers.base import quantity
from daq.units import parse_quantity, si_unit, split_quantity


class Range(NamedTuple):
    """Two SI values, with the unit in which they were written."""

    low: float
    high: float
    unit: str


def _range(written: Any) -> Range:
    if not isinstance(written, list | tuple) or len(written) != 2:
        raise ValueError('give its two ends, like ["0 L/min", "10 L/min"].')
    units = [split_quantity(end)[1] if isinstance(end, str) else "" for end in written]
    unit = units[1] or units[0]
    ends = [parse_quantity(end, si_unit(unit)) for end in written]
    if unit and any(not own and (end or si_unit(unit) == "K") for own, end in zip(units, ends, strict=True)):
        raise ValueError(f"give the unit at both ends, as {unit} is at one.")
    if ends[0] == ends[1]:
        raise ValueError("its two ends are the same. Give the low end and the high end.")
    return Range(ends[0], ends[1], unit)


def _temperature(written: Any) -> float:
    kelvin = parse_quantity(written, "K")
    bare = not isinstance(written, str) or not split_quantity(written)[1]
    if kelvin <= 0 or (bare and kelvin < 200):
        raise ValueError(f'{written!r} would be {kelvin:g} K. Write a temperature with its unit: "20 degC".')
    return kelvin


def _temperature_or_channel(written: Any) -> float | str:
    if isinstance(written, str) and written.strip() and not re.match(r"\s*[-+−.\d]", written):
        return written
    return _temperature(written)


Ends = Annotated[Range, PlainValidator(_range)]
Temperature = Annotated[float, PlainValidator(_temperature)]
TemperatureOrChannel = Annotated[float | str, PlainValidator(_temperature_or_channel)]
Ohms = Annotated[float, quantity("ohm"), Field(gt=0)]
LeadOhms = Annotated[float, quantity("ohm"), Field(ge=0)]
Files = Annotated[tuple[str, ...], BeforeValidator(lambda v: [v] if isinstance(v, str) else v)]
