"""The error that this package raises for a user's mistake."""


class RigError(ValueError):
    """A rig, campaign or input that cannot be used. The message names the place and the remedy."""


class Refusal(RigError):
    """Raised by a formula that has no answer. ``reduce`` flags the point with ``word`` and goes on."""

    def __init__(self, word: str, message: str) -> None:
        super().__init__(word, message)
        self.word, self.message = word, message

    def __str__(self) -> str:
        return self.message
