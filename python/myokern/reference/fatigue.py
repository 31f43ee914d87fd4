"""The spectral measures and the delays of `myokern.fatigue`, in NumPy, for one epoch."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from .._checks.arrays import Array
from ..fatigue._epochs import band_of

__all__ = ["delays", "measures"]


def measures(x: ArrayLike, fs: float, low: float = 10.0, high: float = 500.0) -> Array:
    """MNF, MDF, RMS and Dimitrov's index: `[..., samples]` gives `[4, ...]`."""
    x = np.asarray(x, np.float64)
    f, spectra = _spectra(x, fs, low, high)
    power = (abs(spectra) ** 2).sum(-2)
    running = power.cumsum(-1)
    half = running[..., -1:] / 2
    at = (running >= half).argmax(-1, keepdims=True)
    beyond = np.take_along_axis(running - half, at, -1) / np.take_along_axis(power, at, -1)
    median = (f[at] + (0.5 - beyond) * (f[1] - f[0]))[..., 0]
    return np.stack(
        [power @ f / power.sum(-1), median, x.std(-1), power @ (1 / f) / (power @ f**5)]
    )


def delays(
    x: ArrayLike, fs: float, longest: float, low: float = 20.0, high: float = 500.0
) -> tuple[Array, Array]:
    """Each channel's lag behind the one before, up to `longest` seconds, and their correlation."""
    f, spectra = _spectra(np.asarray(x, np.float64), fs, low, high)
    cross = (spectra[:-1].conj() * spectra[1:]).sum(1)
    power = (abs(spectra) ** 2).sum((1, 2))
    delay, pairs = np.zeros(len(cross)), np.arange(len(cross))
    for reach in longest / 20.0 ** np.arange(6):
        lags = delay[:, None] + np.linspace(-reach, reach, 81)
        heights = (cross[:, None] * np.exp(2j * np.pi * lags[..., None] * f)).real.sum(-1)
        delay = lags[pairs, heights.argmax(1)]
    return delay, heights.max(1) / np.sqrt(power[:-1] * power[1:])


def _spectra(x: Array, fs: float, low: float, high: float) -> tuple[Array, Array]:
    """The band's frequencies, and the transforms `[..., segments, bins]`."""
    band = band_of(fs, low, high)
    size = min(band.segment, x.shape[-1])
    slack = x.shape[-1] - size
    gaps = -(-3 * slack // size)
    starts = np.arange(gaps + 1) * slack // max(gaps, 1)
    segments = sliding_window_view(x, size, axis=-1)[..., starts, :]
    tapered = (segments - segments.mean(-1, keepdims=True)) * np.hanning(size + 1)[:-1]
    bins = band.first_bin + np.arange(band.bins)
    return bins * fs / band.segment, np.fft.rfft(tapered, band.segment)[..., bins]
