"""Recordings whose frames lie uncompressed in one file."""

import io
import os
import struct
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from imaging.sources.base import Source, damaged


class BinarySource(Source):
    """Reads rather than maps: a mapped file would count against the process's memory as it is walked."""

    _file: io.FileIO | None = None
    _size = 0

    def close(self) -> None:
        if self._file is not None:
            self._file.close()

    def _attach(self, path: Path) -> None:
        self._file = io.FileIO(path)
        self._size = os.fstat(self._file.fileno()).st_size

    def _bytes(self, offset: int, count: int, what: str) -> NDArray[np.uint8]:
        """Exactly ``count`` bytes; ``what`` names them in the error."""
        assert self._file is not None
        if offset < 0 or count < 0 or offset + count > self._size:
            raise damaged(self.path, f"the file ends before {what}")
        data = np.empty(count, np.uint8)
        self._file.seek(offset)
        done = 0
        while done < count:
            got = self._file.readinto(data.data[done:])
            if not got:
                raise damaged(self.path, f"the file ends inside {what}")
            done += got
        return data

    def _fields(self, offset: int, layout: str, what: str) -> tuple[Any, ...]:
        """Little-endian fields, in the notation of ``struct``."""
        layout = "<" + layout
        return struct.unpack(layout, self._bytes(offset, struct.calcsize(layout), what).data)
