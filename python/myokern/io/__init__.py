"""Read recordings as devices and lab software export them."""

from .._base.recording import Event, ReadWarning, Recording
from ._read import read

__all__ = ["Event", "ReadWarning", "Recording", "read"]
