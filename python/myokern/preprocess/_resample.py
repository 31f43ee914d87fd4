"""Changes of the time scale."""

import math
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.float_mode import in_default_float_mode
from .._checks.arrays import Floats, result_dtype
from .._checks.numbers import whole_number
from .._core import signal as _kernels
from .._recording.signal import Recorded, as_signal
from ._arguments import finite_result, frequency_of

# The filter of scipy.signal.resample_poly: a sinc of ten lobes a side, under this Kaiser window.
_LOBES, _KAISER_BETA = 10, 5.0
# The filter has a set of taps for each unit of the ratio's numerator, if its terms are no larger.
_LARGEST_TERM = 100_000
# Else it has so many sets for each sample of the lower rate; between them it errs by under 1e-6.
_INTERPOLATED_PHASES = 1024
# In samples of the lower rate: it turns the highest tone by no more than the filter's ripple.
_LARGEST_DRIFT = 1e-3
# Designing takes as long as resampling 100,000 samples, so filters up to this size are kept.
_MOST_KEPT_TAPS = 1 << 16


@in_default_float_mode
def normalize_time(x: Recorded, points: int = 101) -> Any:
    """Interpolate linearly to `points` samples that run from 0 to 100 % of the duration.

    Nothing is filtered, so this suits envelopes; `resample` changes the rate of raw EMG.
    """
    signal = as_signal(x, strict=True)
    samples, length = signal.samples, signal.samples.shape[-1]
    if length == 0:
        raise ValueError("x has no samples to interpolate between")
    position = np.linspace(0, length - 1, whole_number(points, "points", 2))
    below = samples[..., np.floor(position).astype(np.intp)].astype(np.float64)
    above = samples[..., np.ceil(position).astype(np.intp)]
    y = below + (above - below) * (position % 1)
    fs = signal.fs and signal.fs * (len(position) - 1) / max(length - 1, 1)
    return signal.like(y.astype(result_dtype(samples), copy=False), fs=fs)


@in_default_float_mode
def resample(
    x: Recorded,
    fs: float | None = None,
    new_fs: float | None = None,
    *,
    workers: int = 1,
    out: Floats | None = None,
) -> Any:
    """Change the rate with the polyphase anti-aliasing filter of `scipy.signal.resample_poly`.

    Parameters
    ----------
    x : array [..., samples], Recording or DataFrame
    fs, new_fs : float
        The rates in Hz, which need not be whole numbers. A `Recording` has its own `fs`.
    workers, out
        As in `bandpass`.

    Returns
    -------
    array, Recording or DataFrame
        ceil(samples · new_fs / fs) samples, in the form of `x`. They start at the same instant, and
        keep time to a thousandth of a sample. A level or a slope carries on to both ends.

    See Also
    --------
    Resampler : The same, chunk by chunk.

    Examples
    --------
    >>> mk.preprocess.resample(np.arange(8.0), 2000, 1000).round(6) + 0
    array([0., 2., 4., 6.])
    """
    new_fs = frequency_of(new_fs, "new_fs")
    signal = as_signal(x, fs, strict=True)
    fs, length = signal.rate(), signal.samples.shape[-1]
    up, down = rate_ratio(fs, new_fs, length)
    if up == down:
        y = _kernels.filter(signal.samples, [1, 0, 0, 1, 0, 0], (), True, False, workers, out)
    else:
        count, taps = -(-length * up // down), polyphase_taps(up, down)
        y = _kernels.resample(signal.samples, up, down, taps, count, workers, out)
    return signal.like(finite_result(y, signal), fs=new_fs)


def rate_ratio(fs: float, new_fs: float, length: int) -> tuple[int, int]:
    """Terms near `new_fs / fs`, no larger than it takes to keep time for `length` samples."""
    if not 1 / _LARGEST_TERM <= new_fs / fs <= _LARGEST_TERM:
        raise ValueError(f"{fs:g} Hz and {new_fs:g} Hz are too far apart: resample in two steps")
    exact = Fraction(new_fs) / Fraction(fs)
    below_one = min(exact, 1 / exact)
    slow_samples = length * min(exact, Fraction(1))
    largest = _LARGEST_TERM
    while abs(below_one.limit_denominator(largest) / below_one - 1) * slow_samples > _LARGEST_DRIFT:
        largest *= 100
    ratio: Fraction = below_one.limit_denominator(largest) ** (1 if exact < 1 else -1)
    return ratio.as_integer_ratio()


def polyphase_taps(up: int, down: int) -> NDArray[np.float64]:
    """The low-pass as [phases + 1, size]; see `Polyphase` in csrc/signal/resample.hpp."""
    slow = max(up, down) / up  # Samples of the input for each of the lower rate.
    phases = up if max(up, down) <= _LARGEST_TERM else math.ceil(_INTERPOLATED_PHASES / slow)
    small = 2 * _LOBES * slow * phases < _MOST_KEPT_TAPS
    return (_designed if small else _designed.__wrapped__)(up, down, phases)


@lru_cache(maxsize=8)
def _designed(up: int, down: int, phases: int) -> NDArray[np.float64]:
    from scipy.special import i0

    if up == down:
        return np.ones((2, 1))
    bandwidth = min(up / down, 1)
    reach = -(-_LOBES * max(up, down) // up)
    # The filter is even, so one side of it is worked out, at every 1 / phases of a sample.
    lobe = np.arange(phases * _LOBES * max(up, down) // up + 1) * (bandwidth / phases)
    window = i0(_KAISER_BETA * np.sqrt(np.maximum(1 - (lobe / _LOBES) ** 2, 0)))
    side = np.zeros(reach * phases + 1)
    side[: len(lobe)] = np.sinc(lobe) * window
    whole = np.concatenate([side[:0:-1], side]) * (phases / (2 * side.sum() - side[0]))
    rows = np.lib.stride_tricks.sliding_window_view(whole, phases + 1)[::phases]
    return np.ascontiguousarray(rows[::-1].T)
