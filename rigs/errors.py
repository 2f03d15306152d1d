"""The error that this package raises for a user's mistake."""


class RigError(ValueError):
    """A rig, campaign or input that cannot be used. The message names the place and the remedy."""
