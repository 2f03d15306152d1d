"""Calls a rig's plain functions with the values that their parameters name."""

import functools
import inspect
import traceback
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from rigs.errors import RigError


@functools.lru_cache(maxsize=1024)
def parameters(function: Callable[..., Any]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The names that ``function`` needs, and all that it takes."""
    named = [
        parameter
        for parameter in inspect.signature(function).parameters.values()
        if parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
    ]
    return tuple(p.name for p in named if p.default is p.empty), tuple(p.name for p in named)


def missing(function: Callable[..., Any], values: Mapping[str, Any]) -> list[str]:
    return [name for name in parameters(function)[0] if name not in values]


def call(function: Callable[..., Any], values: Mapping[str, Any]) -> Any:
    return function(**{name: values[name] for name in parameters(function)[1] if name in values})


def name_of(function: Callable[..., Any]) -> str:
    return getattr(function, "__name__", "formula")


def blame(error: Exception, file: str | Path) -> RigError:
    """A fault in a rig's own Python, as one message that names its last line in ``file``."""
    lines = [
        frame.lineno
        for frame in traceback.extract_tb(error.__traceback__)
        if Path(frame.filename) == Path(file)
    ]
    line = lines[-1] if lines else getattr(error, "lineno", None)
    place = f"{file}, line {line}" if line else str(file)
    detail = error.msg if isinstance(error, SyntaxError) else error
    kind = "" if isinstance(error, RigError) else f"{type(error).__name__}: "
    return RigError(f"{place}: {kind}{detail}".rstrip(".") + ". Mend it and run the command again.")


def file_of(function: Callable[..., Any]) -> str:
    code = getattr(function, "__code__", None)
    return code.co_filename if code else name_of(function)
