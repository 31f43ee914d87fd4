"""Instantaneous amplitude and frequency, and the Hilbert spectrum, in NumPy."""

import math
from typing import Any

import numpy as np

from .._checks.arrays import Array, Floats, require_finite, result_dtype
from ..emd import _analytic
from ..emd._analytic import HilbertSpectrum, Instantaneous


def instantaneous(x: Any, fs: float | None = None) -> Instantaneous:
    """The amplitude and frequency at each sample, as `myokern.emd.instantaneous` gives them."""
    signal = _analytic.as_modes(x, fs)
    amplitude, frequency = _polar(signal.samples)
    dtype, rate = result_dtype(signal.samples), signal.fs or 1.0
    return _analytic.assemble(x, signal, amplitude.astype(dtype), (frequency * rate).astype(dtype))


def hilbert_spectrum(
    x: Any,
    fs: float | None = None,
    *,
    bins: int = 128,
    fmax: float | None = None,
    step: int | None = None,
) -> HilbertSpectrum:
    """The power over time and frequency, as `myokern.emd.hilbert_spectrum` gives it."""
    signal, grid = _analytic.checked_spectrum(x, fs, bins, fmax, step)
    *batch, count, n = np.atleast_2d(signal.samples).shape
    amplitude, frequency = (y.reshape(math.prod(batch), count, n) for y in _polar(signal.samples))
    inside = (frequency >= 0) & (frequency <= grid.top)
    row = np.where(inside, np.minimum(frequency * (bins / grid.top), bins - 1), bins).astype(int)
    frame = np.arange(n) // grid.step
    cells = np.zeros((len(row), bins + 1, frame[-1] + 1))
    np.add.at(cells, (np.arange(len(row))[:, None, None], row, frame), amplitude**2 / 2)
    return _analytic.assemble_spectrum(signal, grid, cells / np.bincount(frame))


def _polar(given: Array) -> tuple[Floats, Floats]:
    """The magnitude of the analytic signal, and its turns a sample."""
    require_finite(given)
    x = given.astype(np.float64)
    # irfft drops the imaginary parts at 0 and at the Nyquist frequency, as the transform must.
    z = x + 1j * np.fft.irfft(-1j * np.fft.rfft(x - x[..., :1]), x.shape[-1])
    return np.abs(z), np.gradient(np.unwrap(np.angle(z)), axis=-1) / (2 * np.pi)
