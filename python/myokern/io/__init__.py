"""Read recordings as devices and lab software export them."""

from ._read import read
from ._recording import ReadWarning, Recording

__all__ = ["ReadWarning", "Recording", "read"]
