"""Binary recording formats that have a specification of their own."""

from .acq import read_acq
from .brainvision import read_brainvision
from .c3d import read_c3d
from .edf import read_edf
from .myo import read_myo
from .smr import read_smr
from .typed import read_parquet, read_tdms
from .wav import read_wav
from .wfdb import read_wfdb
from .xdf import read_xdf

__all__ = [
    "read_acq", "read_brainvision", "read_c3d", "read_edf", "read_myo", "read_parquet", "read_smr",
    "read_tdms", "read_wav", "read_wfdb", "read_xdf",
]  # fmt: skip
