"""Importing this does the slow, once-only work of a run, so that forked processes need not."""

import tempfile
from pathlib import Path

from tests.daq.acquisition.lab import METER, SCANNER, Lab

with tempfile.TemporaryDirectory() as folder:
    Lab(Path(folder), SCANNER + METER).run(1).table()
