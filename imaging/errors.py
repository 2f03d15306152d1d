"""The error that this package raises for a user's mistake."""


class ImagingError(ValueError):
    """A recording or option that cannot be used. The message names the place and the remedy."""
