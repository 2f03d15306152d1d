"""Import a library that only some benches need."""

import importlib
from typing import Any

from daq.errors import DaqError


def load_extra(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise DaqError(
            f"this instrument needs the package that provides {module.partition('.')[0]!r}. "
            f'In the phasebench folder, run: python -m pip install ".[{extra}]"'
        ) from error
