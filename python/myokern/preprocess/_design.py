"""The second-order sections of Butterworth and mains filters. SciPy designs them."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.float_mode import in_default_float_mode
from .._checks.numbers import positive, whole_number

Sections = NDArray[np.float64]


@in_default_float_mode
def bandpass_sos(
    fs: float, low: float | None = 20.0, high: float | None = 450.0, *, order: int = 4
) -> Sections:
    """Second-order sections, in SciPy's layout, of a Butterworth filter from `low` to `high` Hz.

    `order` is that of each edge. A `low` of 0 or None leaves a low-pass; a `high` of None, or at
    or above fs / 2, leaves a high-pass.
    """
    nyquist = positive(fs, "fs") / 2
    order = whole_number(order, "order")
    bottom = positive(low, "low") if low else 0.0
    top = nyquist if high is None or high == math.inf else positive(high, "high")
    if bottom >= nyquist:
        raise ValueError(f"the lower edge, {bottom:g} Hz, must lie below fs / 2 = {nyquist:g} Hz")
    if bottom >= top:
        raise ValueError(f"the lower edge, {bottom:g} Hz, must lie below the upper, {top:g} Hz")
    # A rate worked out from time stamps may put Nyquist a rounding error above the edge.
    open_top = top >= nyquist * (1 - 1e-6)
    if open_top and not bottom:
        return np.array([[1.0, 0.0, 0.0, 1.0, 0.0, 0.0]])
    kind = "highpass" if open_top else "bandpass" if bottom else "lowpass"
    edges = bottom if open_top else (bottom, top) if bottom else top
    return _butterworth(order, edges, kind, 2 * nyquist).copy()


@in_default_float_mode
def notch_sos(
    fs: float, frequency: float = 50.0, *, harmonics: int = 1, quality: float = 30.0
) -> Sections:
    """Second-order sections of notches at the first `harmonics` multiples of `frequency` Hz.

    Each is frequency / quality Hz wide. Multiples above fs / 2 are left out.
    """
    fs = positive(fs, "fs")
    frequency = positive(frequency, "frequency")
    width = frequency / positive(quality, "quality")
    if frequency > fs / 2:
        raise ValueError(f"a notch at {frequency:g} Hz lies above fs / 2 = {fs / 2:g} Hz")
    if width >= fs / 2:
        raise ValueError(f"the notch would be {width:g} Hz wide: raise quality")
    sections = []
    for k in range(1, min(whole_number(harmonics, "harmonics"), int(fs / 2 / frequency)) + 1):
        centre = k * frequency
        if centre >= fs / 2 * (1 - 1e-6):
            # At Nyquist only the lower half of the notch exists, which is a low-pass.
            sections.append(bandpass_sos(fs, None, (fs - width) / 2, order=1)[0])
        else:
            sections.append(_notch(centre, width, fs))
    return np.array(sections)


@in_default_float_mode
def steady_gains(sos: ArrayLike) -> list[float]:
    """Each section's response to a constant, rounded as in `scipy.signal.sosfiltfilt`."""
    return [_steady_gain(*section) for section in np.reshape(sos, (-1, 6)).astype(float).tolist()]


@lru_cache(maxsize=1024)
def _steady_gain(b0: float, b1: float, b2: float, a0: float, a1: float, a2: float) -> float:
    from scipy.signal import lfilter_zi

    if not (a0 == 1 and abs(a2) < 1 and abs(a1) < 1 + a2 and math.isfinite(b0 + b1 + b2)):
        return math.nan  # The core names the fault.
    return b0 + float(lfilter_zi([b0, b1, b2], [a0, a1, a2])[0])


# A design takes as long as filtering half a million samples, and SciPy a second to import.
@lru_cache
def _butterworth(order: int, edges: float | tuple[float, float], kind: str, fs: float) -> Sections:
    from scipy.signal import butter

    return np.asarray(butter(order, edges, kind, fs=fs, output="sos"))


@lru_cache
def _notch(centre: float, width: float, fs: float) -> Sections:
    from scipy.signal import iirnotch

    return np.concatenate(iirnotch(centre, centre / width, fs))
