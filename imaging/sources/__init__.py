"""Open any recording as a sequence of grey frames at the camera's full depth."""

from imaging.sources.base import Source
from imaging.sources.opening import find_recordings, is_recording, open_source

__all__ = ["Source", "find_recordings", "is_recording", "open_source"]
