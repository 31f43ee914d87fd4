"""Matplotlib figures. Each function draws on `ax`, or on a new figure, and returns the axes."""

from ._bispectra import bispectrum
from ._results import confusion, rate_distortion, spe
from ._traces import imfs, reconstruction, signals

__all__ = ["bispectrum", "confusion", "imfs", "rate_distortion", "reconstruction", "signals", "spe"]
