"""Fluid properties in SI, from CoolProp.

A single state that is out of range is refused with a `ReductionError`. In an array it gives NaN.
"""

from reduction.properties.fluids import ATMOSPHERE, Phase, Saturation, gas, liquid, saturation
from reduction.properties.moist_air import R_VAPOUR, humidity_ratio, vapour_diffusivity

__all__ = [
    "ATMOSPHERE",
    "R_VAPOUR",
    "Phase",
    "Saturation",
    "gas",
    "humidity_ratio",
    "liquid",
    "saturation",
    "vapour_diffusivity",
]
