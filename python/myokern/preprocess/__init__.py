"""Filters, envelopes, normalisation, burst detection and cutting by label.

Time is the last axis, and the input is never changed. float32 gives float32; all else float64.
"""

from ._bursts import bursts
from ._envelopes import (
    gaussian_envelope,
    rectify,
    rms_envelope,
    teager_kaiser,
    teager_kaiser_envelope,
)
from ._filters import (
    bandpass,
    bandpass_sos,
    highpass,
    lowpass,
    notch,
    notch_sos,
)
from ._normalize import normalize_mvc, normalize_peak, normalize_time, resample
from ._trials import (
    Labelled,
    above_threshold,
    cut,
    labelled_windows,
    middle_third,
)

__all__ = [
    "Labelled",
    "above_threshold",
    "bandpass",
    "bandpass_sos",
    "bursts",
    "cut",
    "gaussian_envelope",
    "highpass",
    "labelled_windows",
    "lowpass",
    "middle_third",
    "normalize_mvc",
    "normalize_peak",
    "normalize_time",
    "notch",
    "notch_sos",
    "rectify",
    "resample",
    "rms_envelope",
    "teager_kaiser",
    "teager_kaiser_envelope",
]
