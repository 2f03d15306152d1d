"""Shorten the first run after installing: a second process compiles the later loops meanwhile."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from imaging.detect import exposure, outlines, rim, selection
from imaging.detect.search import Workspace


def _will_compile() -> bool:
    """Whether the loops are in neither memory nor the cache, and there is a cache to share."""
    loop = rim.measure
    if not hasattr(loop, "stats") or loop.signatures or not loop.stats.cache_path:
        return False
    return not any(
        Path(loop.stats.cache_path).glob(
            f"*{loop.py_func.__qualname__}*py{sys.version_info.major}{sys.version_info.minor}*"
        )
    )


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """Nothing depends on the helper: whatever it has not stored in time is compiled here."""
    helper = None
    if (os.cpu_count() or 1) > 1 and not getattr(sys, "frozen", False) and _will_compile():
        quiet = subprocess.DEVNULL
        with suppress(OSError):
            helper = subprocess.Popen(
                [sys.executable, "-m", __name__],
                cwd=Path(__file__).parents[2],
                stdin=quiet,
                stdout=quiet,
                stderr=quiet,
            )
    try:
        yield
    finally:
        if helper:
            helper.kill()
            helper.wait()


def compile_later_loops() -> None:
    """Call each with no objects, in the order in which the detector comes to need them."""
    s = Workspace((16, 16))
    rows, cast, image = s.candidates[:0], s.rays[:0], s.image
    outlines.keep_whole(
        image, image, s.points, s.table[:0], 1.0, 1.0, rows, cast, 0, s.polygon, s.gaps, s.gaps, s.line
    )
    rim.measure(image, rows, cast, 1.0, 1.0, rows, s.line, s.profile, s.gaps, s.algebra)
    selection.drop_inner_detail(rows, 1.0)
    exposure.fit_models(image, image, rows, rows, s.line, 1.0, np.zeros(0, bool), s.few[0], s.algebra)


if __name__ == "__main__":
    compile_later_loops()
