"""NAME=VALUE arguments."""

from collections.abc import Iterable

from rigs.errors import RigError


def named_values(arguments: Iterable[str] | None, example: str) -> dict[str, str]:
    values: dict[str, str] = {}
    for argument in arguments or ():
        name, equals, value = (part.strip() for part in argument.partition("="))
        if not (name and equals and value):
            raise RigError(
                f"{argument!r} is not NAME=VALUE. Write it like {example}, with quotes round any space."
            )
        if name in values:
            raise RigError(f"{name} is given twice. Give it once.")
        values[name] = value
    return values
