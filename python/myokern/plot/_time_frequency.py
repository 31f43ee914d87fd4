"""Figures of power over time and frequency."""

from typing import Any

import numpy as np

from .. import wavelet as _wavelet
from .._checks.arrays import Array
from .._checks.numbers import positive, whole_number
from .._recording.signal import Recorded, as_signal
from ..emd import HilbertSpectrum
from ._drawing import new_axes

_MOST_COLUMNS = 1000  # A figure has no more pixels, so longer packets are averaged.


def hilbert_spectrum(
    spectrum: HilbertSpectrum, *, channel: int = 0, decibels: float = 40, ax: Any = None
) -> Any:
    """One channel's Hilbert spectrum.

    Parameters
    ----------
    spectrum
        What `mk.emd.hilbert_spectrum` returns.
    channel
        Which one to draw, if it holds several.
    decibels
        How far the colours reach below the strongest cell.
    ax
        The axes to draw on; by default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    if not isinstance(spectrum, HilbertSpectrum):
        raise TypeError("spectrum must be what mk.emd.hilbert_spectrum returns")
    power = _one_channel(spectrum.power, 2, channel)
    half_sample = 0.5 / (spectrum.fs or 1)
    # Each frame reaches as far past its middle as it starts before it.
    times = [-half_sample]
    for middle in spectrum.times:
        times.append(2 * middle - times[-1])
    frequencies = 2 * spectrum.frequencies[0] * np.arange(len(power) + 1)
    return _draw(ax, np.array(times), frequencies, power, spectrum.fs, decibels)


def packets(
    x: Recorded,
    fs: float | None = None,
    *,
    wavelet: str = "sym8",
    levels: int | None = None,
    channel: int = 0,
    decibels: float = 40,
    ax: Any = None,
) -> Any:
    """The power in the wavelet packets of one channel, once its mean is removed.

    Parameters
    ----------
    x, fs
        `[channels, samples]`, a `Recording` or a DataFrame, and its rate.
    wavelet, levels
        As for `mk.wavelet.packets`. A symlet delays all bands about alike.
    channel, decibels, ax
        As for `hilbert_spectrum`.

    Returns
    -------
    matplotlib.axes.Axes
        The axes drawn on.
    """
    signal = as_signal(x, fs, strict=True)
    row, rate = _one_channel(signal.samples, 1, channel).astype(np.float64), signal.fs or 1
    known = row[np.isfinite(row)]  # So that an error names the sample that is not.
    found = _wavelet.packets(row - (known.mean() if known.size else 0), wavelet, levels)
    bands, length = found.shape
    edges = np.r_[0 : length : -(-length // _MOST_COLUMNS), length]
    power = np.add.reduceat(found**2, edges[:-1], axis=1) / (bands * np.diff(edges))
    times, frequencies = np.minimum(edges * bands, len(row)), np.linspace(0, 0.5, bands + 1)
    return _draw(ax, times / rate, frequencies * rate, power, signal.fs, decibels)


def _one_channel(values: Array, axes: int, channel: int) -> Array:
    if values.ndim > axes + 1 or not values.size:
        raise ValueError(f"expected one recording with some samples, not the shape {values.shape}")
    channels = values.reshape(-1, *values.shape[-axes:])
    one: Array = channels[whole_number(channel, "channel", -len(channels), len(channels) - 1)]
    return one


def _draw(
    ax: Any, times: Array, frequencies: Array, power: Array, fs: float | None, decibels: float
) -> Any:
    """`power` between those edges."""
    least = -positive(decibels, "decibels")
    with np.errstate(divide="ignore"):
        level = np.maximum(10 * np.log10(power / (power.max() or 1)), least)
    ax = new_axes(ax, 10, 4.5)
    mesh = ax.pcolormesh(times, frequencies, level, vmin=least, vmax=0, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label="Power, dB from the peak")
    ax.set_xlabel("Time, s" if fs else "Sample")
    ax.set_ylabel("Frequency, Hz" if fs else "Cycles a sample")
    return ax
