"""Steady states: where a log is steady, and what a channel read there."""

from reduction.steady.plateaus import Plateau, find_plateaus
from reduction.steady.summary import Summary, slope, summarise

__all__ = ["Plateau", "Summary", "find_plateaus", "slope", "summarise"]
