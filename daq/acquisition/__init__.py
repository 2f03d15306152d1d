"""Logging a bench: instruments at their own rates, interlocks, steps and the operator's commands."""
