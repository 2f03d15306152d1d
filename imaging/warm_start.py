"""Keep compiled code where it can be written, and load it without first loading Numba's compiler.

Numba imports all of its implementations, and SciPy's linear algebra, before it looks in the cache. That takes
half a second, and a loop that allocates nothing needs none of it. On a miss the compiler loads them itself.
"""

import os
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba

# The short cut reaches into Numba, so any other release keeps its ordinary, slower way.
_TRIED = ("0.68.1",)


def load_quickly(function: Any) -> Any:
    """The same ``njit(cache=True, _nrt=False)`` function."""
    if numba.__version__ in _TRIED and hasattr(function, "_cache"):
        cache = function._cache

        def load(signature: Any, context: Any) -> Any:
            with cache._guard_against_spurious_io_errors():
                return cache._load_overload(signature, context)

        cache.load_overload = load
    return function


def _can_write(folder: Path) -> bool:
    probe = folder / f"{uuid.uuid4().hex}.tmp"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        probe.touch()
    except OSError:
        return False
    with suppress(OSError):
        probe.unlink()
    return True


def _choose_cache() -> None:
    """Send a read-only install's cache to the user's folder.

    Numba would find out with `tempfile`, which on Windows retries a forbidden folder almost for ever.
    """
    config: Any = numba.config
    if config.CACHE_DIR or _can_write(Path(__file__).parent / "__pycache__"):
        return
    with suppress(RuntimeError):  # a service may have no home
        home = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
        if _can_write(folder := Path(home) / "phasebench"):
            config.CACHE_DIR = str(folder)


_choose_cache()
