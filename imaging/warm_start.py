"""Load compiled code from Numba's cache without first loading Numba's compiler.

Numba imports all of its implementations, and SciPy's linear algebra, before it looks in the cache. That takes
half a second, and a loop that allocates nothing needs none of it. On a miss the compiler loads them itself.
"""

from typing import Any

import numba

# This reaches into Numba, so any other release keeps its ordinary, slower way.
_TRIED = ((0, 68),)


def load_quickly(function: Any) -> Any:
    """The same ``njit(cache=True, _nrt=False)`` function."""
    if numba.version_info.short in _TRIED and hasattr(function, "_cache"):
        cache = function._cache

        def load(signature: Any, context: Any) -> Any:
            with cache._guard_against_spurious_io_errors():
                return cache._load_overload(signature, context)

        cache.load_overload = load
    return function
