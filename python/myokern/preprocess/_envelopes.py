"""Rectification and envelopes. A NaN or a spike reaches only the windows that hold it."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import signal

from .._checks.arrays import Array, Floats, as_series, result_dtype
from .._checks.numbers import positive, whole_number
from .._checks.signals import as_signal

_Doubles = NDArray[np.float64]

_BLOCK = 1 << 18


def rectify(x: ArrayLike, *, half: bool = False) -> Floats:
    """The absolute value of `x`, or with `half` its positive part."""
    x = as_series(x)
    y: Floats = x.astype(result_dtype(x))
    return np.maximum(y, 0, out=y) if half else np.abs(y, out=y)


def teager_kaiser(x: ArrayLike) -> Floats:
    """The Teager-Kaiser energy x[t]² - x[t-1] x[t+1]; each end repeats its neighbour's value."""
    x = as_signal(x, strict=True).samples
    return _energy(x).astype(result_dtype(x), copy=False)


def rms_envelope(x: ArrayLike, size: int, *, causal: bool = False) -> Floats:
    """The root mean square over a moving window of `size` samples.

    The window is centred, or with `causal` ends at the current sample. Near the ends of the
    recording it covers only the samples that exist.
    """
    x = as_signal(x, strict=True).samples
    power = _moving_mean(x, np.square, np.ones(whole_number(size, "size")), causal)
    return np.sqrt(power, out=power).astype(result_dtype(x), copy=False)


def gaussian_envelope(
    x: ArrayLike, size: int, *, sigma: float | None = None, causal: bool = False
) -> Floats:
    """The rectified signal, smoothed by a Gaussian window of `size` samples.

    `sigma`, in samples, is (size - 1) / 5 by default, as in MATLAB's `gausswin`. The window is
    placed as in `rms_envelope`.
    """
    x = as_signal(x, strict=True).samples
    size = whole_number(size, "size")
    sigma = max(size - 1, 1) / 5 if sigma is None else positive(sigma, "sigma")
    weights = np.maximum(signal.windows.gaussian(size, sigma), 1e-300)
    return _moving_mean(x, np.abs, weights, causal).astype(result_dtype(x), copy=False)


def teager_kaiser_envelope(x: ArrayLike, size: int, *, causal: bool = False) -> Floats:
    """The mean magnitude of `teager_kaiser` over a moving window of `size` samples.

    The window is placed as in `rms_envelope`. The energy needs the next sample, so with `causal`
    it is delayed by one, and the first two values are zero.
    """
    x = as_signal(x, strict=True).samples
    energy = _energy(x)
    if causal:
        energy = np.roll(energy, 1, axis=-1)
        energy[..., :2] = 0
    mean = _moving_mean(energy, np.abs, np.ones(whole_number(size, "size")), causal)
    return mean.astype(result_dtype(x), copy=False)


def _energy(x: Array) -> _Doubles:
    x = np.asarray(x, dtype=np.float64)
    energy = np.zeros(x.shape)
    if x.shape[-1] >= 3:
        energy[..., 1:-1] = np.square(x[..., 1:-1]) - x[..., :-2] * x[..., 2:]
        energy[..., 0], energy[..., -1] = energy[..., 1], energy[..., -2]
    return energy


def _moving_mean(
    x: Array, detect: Callable[[_Doubles], _Doubles], weights: _Doubles, causal: bool
) -> _Doubles:
    """The weighted mean of detect(x) around each sample, a block of time at a go."""
    out = np.empty(x.shape)
    if x.size == 0:
        return out
    size, length = len(weights), x.shape[-1]
    before = size - 1 if causal else size // 2
    total = np.concatenate([[0.0], weights.cumsum()])
    flat = bool((weights == 1).all())
    step = max(4 * size, _BLOCK * length // x.size)
    for start in range(0, length, step):
        stop = min(start + step, length)
        first, last = start - before, stop + size - 1 - before
        block = detect(np.asarray(x[..., max(first, 0) : last], dtype=np.float64))
        block = _pad(block, max(-first, 0), max(last - length, 0))
        if flat:
            sums = _box_sums(block, size)
        else:
            # The channels go end to end in one call; sums that straddle two are dropped below.
            joined = _pad(block.ravel(), 0, size - 1)
            sums = np.correlate(joined, weights).reshape(block.shape)
        origin = before - np.arange(start, stop)
        inside = total[np.minimum(origin + length, size)] - total[np.maximum(origin, 0)]
        # A narrow causal Gaussian can lie wholly before the first sample.
        out[..., start:stop] = sums[..., : stop - start] / np.where(inside > 0, inside, np.inf)
    return out


def _box_sums(x: _Doubles, size: int) -> _Doubles:
    """Moving sums as a tile's tail plus the next tile's head: linear time, and no subtraction."""
    tiles = _pad(x, 0, size - x.shape[-1] % size).reshape(*x.shape[:-1], -1, size)
    sums: _Doubles = tiles[..., :-1, ::-1].cumsum(-1)[..., ::-1]
    sums[..., 1:] += tiles[..., 1:, :-1].cumsum(-1)
    return sums.reshape(*x.shape[:-1], -1)


def _pad(x: _Doubles, before: int, after: int) -> _Doubles:
    return np.pad(x, [(0, 0)] * (x.ndim - 1) + [(before, after)])
