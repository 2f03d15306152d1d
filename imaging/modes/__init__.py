"""Pictures that are not of a passing swarm: foam, drops on a slide, strobe photographs, a wetted wall."""

from imaging.modes.prepare import MODES, ModeDetector, prepare_mode
from imaging.modes.wetting import Wetting, wet_fraction

__all__ = ["MODES", "ModeDetector", "Wetting", "prepare_mode", "wet_fraction"]
