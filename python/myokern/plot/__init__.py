"""Matplotlib figures. Each function draws on `ax`, or on a new figure, and returns the axes.

`cycles` has a panel for each muscle, and returns their figure.
"""

from ._bispectra import bispectrum
from ._commands import commands
from ._cycles import cycles
from ._fatigue import fatigue, velocity
from ._results import confusion, rate_distortion, spe
from ._spectrum import spectrum
from ._time_frequency import hilbert_spectrum, packets
from ._traces import imfs, reconstruction, signals

__all__ = [
    "bispectrum",
    "commands",
    "confusion",
    "cycles",
    "fatigue",
    "hilbert_spectrum",
    "imfs",
    "packets",
    "rate_distortion",
    "reconstruction",
    "signals",
    "spe",
    "spectrum",
    "velocity",
]
