"""Filters, envelopes, resampling and bursts in NumPy: the twins of `myokern.preprocess`."""

from ._bursts import bursts
from ._series import (
    apply_sos,
    gaussian_envelope,
    linear_envelope,
    resample,
    rms_envelope,
    teager_kaiser,
    teager_kaiser_envelope,
)

__all__ = [
    "apply_sos",
    "bursts",
    "gaussian_envelope",
    "linear_envelope",
    "resample",
    "rms_envelope",
    "teager_kaiser",
    "teager_kaiser_envelope",
]
