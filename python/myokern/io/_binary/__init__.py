"""Binary recording formats that have a specification of their own."""

from .c3d import read_c3d
from .edf import read_edf
from .myo import read_myo
from .wav import read_wav
from .wfdb import read_wfdb

__all__ = ["read_c3d", "read_edf", "read_myo", "read_wav", "read_wfdb"]
