"""Levels in cells of time and frequency."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..wavelet import _analyse
from ._windows import Array, Windows, ratio


def _pooled(power: Array, count: int) -> Array:
    """The root of the mean of `count` even runs of the last axis, which becomes the first."""
    edges = np.arange(count + 1) * power.shape[-1] // count
    return np.sqrt([ratio(power[..., a:b].sum(-1), b - a) for a, b in pairwise(edges)])


def _fourier(w: Windows, frames: int = 3, bands: int = 8) -> Array:
    hop = w.n // (frames + 1)
    if hop == 0:
        return np.zeros((frames * bands, *w.raw.shape[:-1]))
    pieces = sliding_window_view(w.centred[..., -(frames + 1) * hop :], 2 * hop, -1)[..., ::hop, :]
    taper = np.hanning(2 * hop + 1)[:-1]
    power = abs(np.fft.rfft(pieces * taper)[..., 1:]) ** 2 / (taper @ taper)
    return np.moveaxis(_pooled(power, bands), -1, 1).reshape(frames * bands, *w.raw.shape[:-1])


def _wavelets(
    w: Windows, wavelet: str = "coif4", levels: int = 4, spans: int = 1, dyadic: int = 0
) -> Array:
    low, cells = w.x, []
    for level in reversed(range(levels)):
        low, high = _analyse(low, wavelet)
        cells.append(_pooled(high**2, spans << level if dyadic else spans))
    return np.concatenate([_pooled(low**2, spans), *cells[::-1]])


def _packets(w: Windows, wavelet: str = "sym5", levels: int = 4, spans: int = 1) -> Array:
    bands = [w.x]
    for _ in range(levels):
        # An odd band's spectrum is reversed.
        bands = [x for i, band in enumerate(bands) for x in _analyse(band, wavelet)[:: (-1) ** i]]
    return np.concatenate([_pooled(band**2, spans) for band in bands])


FEATURES: dict[str, Callable[..., Array]] = {"STFT": _fourier, "DWT": _wavelets, "WPT": _packets}
