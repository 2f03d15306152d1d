"""The error that this package raises for a user's mistake."""


class DaqError(ValueError):
    """A file, setting or instrument that cannot be used. The message names the place and the remedy."""
