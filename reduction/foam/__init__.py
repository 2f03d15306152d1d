"""Foam flowing over a heated cylinder, after Tokura, Kishinami, Suzuki and Ogawa."""
