"""Detectors for pictures that are not of a passing swarm: foam, drops on a slide, strobe photographs."""

from imaging.modes.prepare import MODES, ModeDetector, prepare_mode

__all__ = ["MODES", "ModeDetector", "prepare_mode"]
