"""Butterworth and mains filters, zero-phase or causal."""

from typing import Any

from numpy.typing import ArrayLike

from .._checks.arrays import Floats, as_real
from .._core import signal as _kernels
from .._recording.batch import as_filtered
from .._recording.signal import Recorded, Signal
from ._arguments import finite_result, frequency_of, with_rate
from ._design import bandpass_sos, notch_sos, steady_gains


def apply_sos(
    x: Recorded,
    sos: ArrayLike,
    *,
    causal: bool = False,
    workers: int = 1,
    out: Floats | None = None,
) -> Any:
    """Filter with any second-order sections, such as a band-pass and a notch in one pass.

    Parameters
    ----------
    x : array [..., samples], Recording or DataFrame
    sos : array [sections, 6]
        Stable sections in SciPy's layout, b0 b1 b2 1 a1 a2.
    causal, workers, out
        As in `bandpass`.

    Returns
    -------
    array, Recording or DataFrame
        What `scipy.signal.sosfiltfilt` gives, or with `causal` what `sosfilt` does, like `x`.

    Examples
    --------
    >>> sos = np.vstack([mk.preprocess.bandpass_sos(1000), mk.preprocess.notch_sos(1000, 50)])
    >>> hum = np.sin(2 * np.pi * 50 * np.arange(5000) / 1000)
    >>> bool(abs(mk.preprocess.apply_sos(hum, sos)[2500]) < 1e-4)
    True
    """
    sections = as_real(sos, "sos")
    if sections.ndim not in (1, 2) or sections.shape[-1] != 6:
        raise ValueError(f"sos must be [sections, 6], not of shape {sections.shape}")
    return _filtered(as_filtered(x), sections, causal, workers, out)


def bandpass(
    x: Recorded,
    fs: float | None = None,
    low: float | None = 20.0,
    high: float | None = 450.0,
    *,
    order: int = 4,
    causal: bool = False,
    workers: int = 1,
    out: Floats | None = None,
) -> Any:
    """Keep `low` to `high` Hz with the Butterworth filter of `bandpass_sos`.

    Parameters
    ----------
    x : array [..., samples], Recording or DataFrame
    fs : float
        Samples a second. A `Recording` has its own.
    low, high, order
        The edges in Hz, and the order of each.
    causal : bool
        By default the filter runs forwards and backwards, which gives no delay and squares its
        gain. With `causal` it runs forwards once, from rest, as it does in a stream.
    workers : int
        Threads, which share the channels; -1 is every core.
    out : array [..., samples], optional
        Where the result goes.

    Returns
    -------
    array, Recording or DataFrame
        The filtered samples, in the shape and form of `x`.

    Examples
    --------
    >>> tone = np.sin(2 * np.pi * 125 * np.arange(2000) / 1000)
    >>> mk.preprocess.bandpass(500 + tone, 1000)[1001:1004].round(3)
    array([0.707, 1.   , 0.707])
    """
    signal = with_rate(x, fs, "low")
    sos = bandpass_sos(signal.rate(), low, high, order=order)
    return _filtered(signal, sos, causal, workers, out)


def highpass(
    x: Recorded,
    fs: float | None = None,
    cutoff: float | None = None,
    *,
    order: int = 4,
    causal: bool = False,
    workers: int = 1,
    out: Floats | None = None,
) -> Any:
    """Keep what lies above `cutoff` Hz; see `bandpass`."""
    low = frequency_of(cutoff, "cutoff")
    return bandpass(x, fs, low, None, order=order, causal=causal, workers=workers, out=out)


def lowpass(
    x: Recorded,
    fs: float | None = None,
    cutoff: float | None = None,
    *,
    order: int = 4,
    causal: bool = False,
    workers: int = 1,
    out: Floats | None = None,
) -> Any:
    """Keep what lies below `cutoff` Hz; see `bandpass`. For an envelope use `linear_envelope`."""
    high = frequency_of(cutoff, "cutoff")
    return bandpass(x, fs, None, high, order=order, causal=causal, workers=workers, out=out)


def notch(
    x: Recorded,
    fs: float | None = None,
    frequency: float = 50.0,
    *,
    harmonics: int = 1,
    quality: float = 30.0,
    causal: bool = False,
    workers: int = 1,
    out: Floats | None = None,
) -> Any:
    """Remove mains hum with the notches of `notch_sos`; the rest is as in `bandpass`."""
    signal = with_rate(x, fs, "frequency")
    sos = notch_sos(signal.rate(), frequency, harmonics=harmonics, quality=quality)
    return _filtered(signal, sos, causal, workers, out)


def _filtered(
    signal: Signal, sos: ArrayLike, causal: bool, workers: int, out: Floats | None
) -> Any:
    gains = () if causal else steady_gains(sos)
    y = _kernels.filter(signal.samples, sos, gains, bool(causal), False, workers, out)
    return signal.like(finite_result(y, signal))
