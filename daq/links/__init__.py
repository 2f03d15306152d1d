"""Byte links to instruments: VISA resources and serial ports."""
