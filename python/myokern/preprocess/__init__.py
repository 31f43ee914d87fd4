"""Filters, envelopes, normalisation, burst detection, and cutting by label or event.

Each function takes an array with time last, a `Recording`, or a DataFrame with time down its rows,
and a signal comes back in the same form. float32 gives float32; all else float64.
"""

from .._base.names import publish as _publish
from ._burst_tables import Bursts
from ._bursts import bursts
from ._cycles import Cycles, cycles
from ._design import bandpass_sos, notch_sos
from ._ecg import remove_ecg
from ._envelopes import (
    gaussian_envelope,
    linear_envelope,
    rectify,
    rms_envelope,
    teager_kaiser,
    teager_kaiser_envelope,
)
from ._epochs import Epochs, epochs, label_events
from ._filters import apply_sos, bandpass, highpass, lowpass, notch
from ._normalize import normalize_mvc, normalize_peak
from ._prompts import align_labels
from ._resample import normalize_time, resample
from ._stateful import Filter, Resampler
from ._trials import (
    Labelled,
    above_threshold,
    cut,
    labelled_windows,
    middle_third,
)

__all__ = [
    "Bursts",
    "Cycles",
    "Epochs",
    "Filter",
    "Labelled",
    "Resampler",
    "above_threshold",
    "align_labels",
    "apply_sos",
    "bandpass",
    "bandpass_sos",
    "bursts",
    "cut",
    "cycles",
    "epochs",
    "gaussian_envelope",
    "highpass",
    "label_events",
    "labelled_windows",
    "linear_envelope",
    "lowpass",
    "middle_third",
    "normalize_mvc",
    "normalize_peak",
    "normalize_time",
    "notch",
    "notch_sos",
    "rectify",
    "remove_ecg",
    "resample",
    "rms_envelope",
    "teager_kaiser",
    "teager_kaiser_envelope",
]
_publish(globals())
