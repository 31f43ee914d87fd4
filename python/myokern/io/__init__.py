"""Read recordings as devices and lab software export them."""

from .._base.recording import ReadWarning, Recording
from ._read import read

__all__ = ["ReadWarning", "Recording", "read"]
