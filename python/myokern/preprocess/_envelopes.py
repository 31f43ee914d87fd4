"""Rectification and envelopes."""

from typing import Any

import numpy as np

from .._base.float_mode import in_default_float_mode
from .._checks.arrays import Floats, result_dtype
from .._checks.numbers import positive, saturated
from .._core import signal as _kernels
from .._recording.lengths import Length, as_length
from .._recording.signal import Recorded, Signal, as_signal
from ._arguments import finite_result, with_rate
from ._design import bandpass_sos


@in_default_float_mode
def rectify(x: Recorded, *, half: bool = False) -> Any:
    """The absolute value of `x`, or with `half` its positive part."""
    signal = as_signal(x)
    dtype = result_dtype(signal.samples)
    if half:
        return signal.like(np.maximum(signal.samples, dtype(0), dtype=dtype))
    return signal.like(np.abs(signal.samples, dtype=dtype))


def linear_envelope(
    x: Recorded,
    fs: float | None = None,
    cutoff: float = 6.0,
    causal: bool = False,
    *,
    order: int = 4,
    workers: int = 1,
    out: Floats | None = None,
) -> Any:
    """The rectified signal through a Butterworth low-pass at `cutoff` Hz, never below zero.

    Each end is continued by its mirror image, so the envelope keeps its level there, where
    `lowpass(abs(x))` is pinned to the first and last samples. With `causal` it runs forwards once
    and rises from zero, as in a stream. The other arguments are those of `bandpass`.

    Returns
    -------
    array, Recording or DataFrame
        The envelope, in the shape and form of `x`.

    Examples
    --------
    >>> x = np.resize([3.0, -1.0, 1.0, -3.0], 2000)
    >>> mk.preprocess.linear_envelope(x, 1000)[[0, 1000, -1]].round(1)
    array([2., 2., 2.])
    """
    signal = with_rate(x, fs, "cutoff")
    sos = bandpass_sos(signal.rate(), None, positive(cutoff, "cutoff"), order=order)
    y = _kernels.filter(signal.samples, sos, (), bool(causal), True, workers, out)
    return signal.like(finite_result(y, signal))


def rms_envelope(
    x: Recorded, size: Length, *, causal: bool = False, workers: int = 1, out: Floats | None = None
) -> Any:
    """The root mean square over a moving window.

    Parameters
    ----------
    x : array [..., samples], Recording or DataFrame
    size : int or str
        The window, in samples or like "50ms". Near the ends it covers only the samples that exist.
        A spike or a NaN reaches only the windows that hold it.
    causal : bool
        The window is centred, or with `causal` ends at the current sample.
    workers : int
        Threads; -1 is every core.
    out : array [..., samples], optional
        Where the result goes.

    Returns
    -------
    array, Recording or DataFrame
        The envelope, in the shape and form of `x`.

    Examples
    --------
    >>> mk.preprocess.rms_envelope([1, -7, 1, 1], 2, causal=True)
    array([1., 5., 5., 1.])
    """
    signal = as_signal(x, strict=True)
    size = saturated(as_length(size, signal.fs, "size"), "size")
    return signal.like(_kernels.rms_envelope(signal.samples, size, bool(causal), workers, out))


def gaussian_envelope(
    x: Recorded,
    size: Length,
    *,
    sigma: float | None = None,
    causal: bool = False,
    workers: int = 1,
    out: Floats | None = None,
) -> Any:
    """The rectified signal, smoothed by a Gaussian window of `size` samples.

    `sigma`, in samples, is (size - 1) / 5 by default, as in MATLAB's `gausswin`. The rest is as in
    `rms_envelope`.
    """
    signal = as_signal(x, strict=True)
    size = saturated(as_length(size, signal.fs, "size"), "size")
    sigma = 0.0 if sigma is None else positive(sigma, "sigma")
    y = _kernels.gaussian_envelope(signal.samples, size, sigma, bool(causal), workers, out)
    return signal.like(y)


def teager_kaiser(x: Recorded, *, workers: int = 1, out: Floats | None = None) -> Any:
    """The Teager-Kaiser energy x[t]² - x[t-1] x[t+1]; each end repeats its neighbour's value."""
    signal = as_signal(x, strict=True)
    return signal.like(_kernels.teager_kaiser(signal.samples, workers, out), units=_squared(signal))


def teager_kaiser_envelope(
    x: Recorded, size: Length, *, causal: bool = False, workers: int = 1, out: Floats | None = None
) -> Any:
    """The mean magnitude of `teager_kaiser` over a moving window of `size` samples.

    The energy needs the next sample, so with `causal` it is delayed by one, and the first two
    values are zero. The rest is as in `rms_envelope`.
    """
    signal = as_signal(x, strict=True)
    size = saturated(as_length(size, signal.fs, "size"), "size")
    y = _kernels.teager_kaiser_envelope(signal.samples, size, bool(causal), workers, out)
    return signal.like(y, units=_squared(signal))


def _squared(signal: Signal) -> list[str]:
    return [
        unit and (f"{unit}²" if unit.isalpha() else f"({unit})²") for unit in signal.units or ()
    ]
