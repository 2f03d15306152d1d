"""The run folder: its format, its one writer and its reader."""

from daq.run.format import Channel, Event, Mark, RunError, Stream, file_record
from daq.run.reader import Run, open_run
from daq.run.writer import RunWriter

__all__ = ["Channel", "Event", "Mark", "Run", "RunError", "RunWriter", "Stream", "file_record", "open_run"]
