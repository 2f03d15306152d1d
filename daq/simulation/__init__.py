"""A bench without hardware: a plant's true values, through imperfect sensors, into the wire simulators."""

from daq.simulation.plant import Plant, StillPlant
from daq.simulation.wiring import Simulation

__all__ = ["Plant", "Simulation", "StillPlant"]
