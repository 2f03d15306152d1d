"""Instrument drivers. `base` says what a driver is, and `registry` finds one by name."""
