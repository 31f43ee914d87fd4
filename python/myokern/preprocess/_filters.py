"""Butterworth and mains filters, zero-phase or causal."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import signal

from .._checks.arrays import Floats, require_finite, result_dtype
from .._checks.numbers import positive, whole_number
from .._checks.signals import as_signal

Sections = NDArray[np.float64]

_BLOCK = 1 << 20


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
    return np.asarray(signal.butter(order, edges, kind, fs=2 * nyquist, output="sos"))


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
            sections.append(np.concatenate(signal.iirnotch(centre, centre / width, fs)))
    return np.array(sections)


def bandpass(
    x: ArrayLike,
    fs: float,
    low: float | None = 20.0,
    high: float | None = 450.0,
    *,
    order: int = 4,
    causal: bool = False,
) -> Floats:
    """Keep `low` to `high` Hz with the Butterworth filter of `bandpass_sos`.

    By default the filter runs forwards and backwards, which gives no delay and squares its gain.
    With `causal` it runs forwards once, from rest, as it does in a stream.
    """
    return _apply(bandpass_sos(fs, low, high, order=order), x, causal)


def highpass(
    x: ArrayLike, fs: float, cutoff: float, *, order: int = 4, causal: bool = False
) -> Floats:
    """Keep what lies above `cutoff` Hz; see `bandpass`."""
    return bandpass(x, fs, positive(cutoff, "cutoff"), None, order=order, causal=causal)


def lowpass(
    x: ArrayLike, fs: float, cutoff: float, *, order: int = 4, causal: bool = False
) -> Floats:
    """Keep what lies below `cutoff` Hz; see `bandpass`."""
    return bandpass(x, fs, None, positive(cutoff, "cutoff"), order=order, causal=causal)


def notch(
    x: ArrayLike,
    fs: float,
    frequency: float = 50.0,
    *,
    harmonics: int = 1,
    quality: float = 30.0,
    causal: bool = False,
) -> Floats:
    """Remove mains hum with the notches of `notch_sos`; `causal` is as in `bandpass`."""
    return _apply(notch_sos(fs, frequency, harmonics=harmonics, quality=quality), x, causal)


def _apply(sos: Sections, x: ArrayLike, causal: bool) -> Floats:
    x = as_signal(x, strict=True).samples
    require_finite(x)
    if x.size == 0:
        return x.astype(result_dtype(x))
    length = x.shape[-1]
    # As scipy.signal.sosfiltfilt, but in place, in blocks (for Ctrl-C) and for any length.
    taps = 2 * len(sos) + 1 - min((sos[:, 2] == 0).sum(), (sos[:, 5] == 0).sum())
    pad = 0 if causal else min(3 * int(taps), length - 1)
    y = np.empty((*x.shape[:-1], length + 2 * pad))
    body = y[..., pad : pad + length]
    body[...] = x
    rest = np.zeros((len(sos), *x.shape[:-1], 2))
    if causal:
        _run(sos, y, rest)
    else:
        y[..., :pad] = 2 * body[..., :1] - body[..., pad:0:-1]
        y[..., pad + length :] = 2 * body[..., -1:] - body[..., ::-1][..., 1 : pad + 1]
        steady = signal.sosfilt_zi(sos).reshape(len(sos), *[1] * (x.ndim - 1), 2)
        for view in (y, y[..., ::-1]):
            _run(sos, view, steady * view[..., :1])
    return body.astype(result_dtype(x), copy=False)


def _run(sos: Sections, y: NDArray[np.float64], state: NDArray[np.float64]) -> None:
    step = max(256, _BLOCK * y.shape[-1] // y.size)
    for start in range(0, y.shape[-1], step):
        block = y[..., start : start + step]
        block[...], state = signal.sosfilt(sos, block, zi=state)
