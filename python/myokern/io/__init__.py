"""Read recordings as devices and lab software export them."""

from .._base.names import publish as _publish
from .._recording.recording import Event, ReadWarning, Recording
from ._read import read

__all__ = ["Event", "ReadWarning", "Recording", "read"]
_publish(globals())
