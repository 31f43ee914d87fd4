"""Read recordings as devices and lab software export them, and write them in standard formats."""

from .._base.names import publish as _publish
from .._recording.recording import Event, ReadWarning, Recording
from ._find import find
from ._formats import SUFFIXES
from ._lazy import LazyRecording
from ._read import read
from ._scan import scan
from ._write import WRITE_FORMATS, WriteWarning, Written, write, write_table

__all__ = [
    "SUFFIXES", "WRITE_FORMATS", "Event", "LazyRecording", "ReadWarning", "Recording",
    "WriteWarning", "Written", "find", "read", "scan", "write", "write_table",
]  # fmt: skip
_publish(globals())
