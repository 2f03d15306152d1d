"""What a result was made from."""

import hashlib
import threading
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any


@cache
def software() -> dict[str, str]:
    from importlib.metadata import version

    return {"name": "phasebench", "version": version("phasebench")}


def fingerprints(paths: Iterable[Path], stop: threading.Event) -> list[dict[str, Any]]:
    """The size and SHA-256 of each file. Setting ``stop`` abandons the work."""
    records, block = [], memoryview(bytearray(1 << 21))
    for path in paths:
        digest, size = hashlib.sha256(), 0
        with path.open("rb", buffering=0) as file:
            while length := file.readinto(block):
                if stop.is_set():
                    return []
                digest.update(block[:length])
                size += length
        records.append({"path": str(path.resolve()), "bytes": size, "sha256": digest.hexdigest()})
    return records
