"""How the detector's inner loops are compiled.

The loops allocate nothing: their callers pass the arrays. That keeps the first compilation short.
Numba's cache notices a change only in a function's own file, so after editing a `part`, delete
``__pycache__``.
"""

from collections.abc import Callable
from typing import Any

from numba import njit

_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "arcp", "nsz", "afn"},
    "no_cfunc_wrapper": True,
    "_nrt": False,  # no reference counting on the arrays that are handed from loop to loop
}


def kernel(function: Callable[..., Any]) -> Any:
    """A loop that Python calls. It lets other threads run, and is kept on disk where that is possible."""
    try:
        return njit(cache=True, nogil=True, **_OPTIONS)(function)
    except RuntimeError:  # no folder can be written to
        return njit(nogil=True, **_OPTIONS)(function)


def part(function: Callable[..., Any]) -> Any:
    """A loop that only other compiled loops may call."""
    return njit(no_cpython_wrapper=True, **_OPTIONS)(function)
