"""The kernels that turn a signal into another. They take arrays, and give float64."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ..._checks.arrays import Array


def apply_sos(x: ArrayLike, sos: ArrayLike, *, causal: bool = False) -> Array:
    """Second-order sections, forwards from rest or else forwards and backwards."""
    x, sos = np.asarray(x, np.float64), np.atleast_2d(sos)
    if causal:
        return _forwards(x, sos, 0)
    taps = 2 * len(sos) + 1 - min((sos[:, 2] == 0).sum(), (sos[:, 5] == 0).sum())
    pad = min(3 * taps, x.shape[-1] - 1)
    y = _padded(x, pad, pad, mode="reflect", reflect_type="odd")
    for _ in range(2):
        y = _forwards(y, sos, y[..., 0])[..., ::-1]
    return y[..., pad : pad + x.shape[-1]]


def linear_envelope(x: ArrayLike, sos: ArrayLike, *, causal: bool = False) -> Array:
    """The magnitude through the low-pass `sos`, mirrored for seven of its time constants."""
    x, sos = np.abs(np.asarray(x, np.float64)), np.atleast_2d(sos)
    if causal:
        return np.maximum(_forwards(x, sos, 0), 0)
    slowest = max(abs(np.roots(section[3:])).max() for section in sos)
    pad = int(min(7 / (1 - slowest), x.shape[-1] - 1))
    y = _padded(x, pad, pad, mode="reflect")
    for _ in range(2):
        y = _forwards(y, sos, y[..., : max(pad, 1)].mean(-1))[..., ::-1]
    return np.maximum(y[..., pad : pad + x.shape[-1]], 0)


def rms_envelope(x: ArrayLike, size: int, *, causal: bool = False) -> Array:
    """The root of the moving mean of the squares."""
    return np.sqrt(_moving_mean(np.square(x, dtype=np.float64), np.ones(size), causal))


def gaussian_envelope(
    x: ArrayLike, size: int, *, sigma: float | None = None, causal: bool = False
) -> Array:
    """The magnitude under a Gaussian window."""
    z = (np.arange(size) - (size - 1) / 2) / (sigma or max(size - 1, 1) / 5)
    weights = np.maximum(np.exp(-z * z / 2), 1e-280)
    return _moving_mean(np.abs(x, dtype=np.float64), weights, causal)


def teager_kaiser(x: ArrayLike) -> Array:
    """x[t]² - x[t-1] x[t+1]; each end repeats its neighbour's value."""
    x = np.asarray(x, np.float64)
    if x.shape[-1] < 3:
        return np.zeros(x.shape)
    return _padded(x[..., 1:-1] ** 2 - x[..., :-2] * x[..., 2:], 1, 1, mode="edge")


def teager_kaiser_envelope(x: ArrayLike, size: int, *, causal: bool = False) -> Array:
    """The moving mean of that energy's magnitude, which comes one sample late if `causal`."""
    energy = np.abs(teager_kaiser(x))
    if causal:
        energy = np.roll(energy, 1, axis=-1)
        energy[..., :2] = 0
    return _moving_mean(energy, np.ones(size), causal)


def resample(x: ArrayLike, up: int, down: int) -> Array:
    """The rate times up / down, a fraction in its lowest terms, for two samples or more."""
    x = np.asarray(x, np.float64)
    length, larger = x.shape[-1], max(up, down)
    mean = x.mean(-1, keepdims=True)
    x = x - mean
    # Each end is reflected in a point on the straight line through its last few samples.
    span = min(max(2 * down // up, 1), length)
    line = (4 * span - 2 - 6 * np.arange(span)) / (span * (span + 1))
    left, right = x[..., :span] @ line, x[..., ::-1][..., :span] @ line
    reach = 10 * larger // up + 1
    turns, phase = np.divmod(np.arange(-reach, length + reach + 1), 2 * (length - 1))
    mirrored = x[..., np.minimum(phase, 2 * (length - 1) - phase)]
    continued = np.where(phase < length, mirrored, 2 * right[..., None] - mirrored)
    continued += 2 * (right - left)[..., None] * turns
    continued[..., reach : reach + length] = x

    at = np.arange(-10 * larger, 10 * larger + 1)
    taps = np.sinc(at / larger) * np.kaiser(len(at), 5.0)
    sample, part = np.divmod(np.arange(-(-length * up // down)) * down, up)
    lags = np.arange(-reach, reach + 1) * up - part[:, None]
    weights = np.where(abs(lags) <= at[-1], taps.take(lags + at[-1], mode="clip"), 0)
    near = sliding_window_view(continued, 2 * reach + 1, axis=-1)[..., sample, :]
    return np.asarray((near * weights).sum(-1) * up / taps.sum() + mean)


def _forwards(x: Array, sos: Array, level: ArrayLike) -> Array:
    """One pass, from the state that a constant `level` would have left."""
    before = np.broadcast_to(level, x.shape[:-1])
    for b0, b1, b2, _, a1, a2 in sos:
        x = np.concatenate([np.stack([before, before], -1), x], -1)
        y = b0 * x[..., 2:] + (b1 * x[..., 1:-1] + b2 * x[..., :-2])
        y1 = y2 = before = before * ((b0 + b1 + b2) / (1 + a1 + a2))
        for t in range(y.shape[-1]):
            y[..., t] = y[..., t] - a2 * y2 - a1 * y1
            y1, y2 = y[..., t], y1
        x = y
    return x


def _moving_mean(x: Array, weights: Array, causal: bool) -> Array:
    size = len(weights)
    before = size - 1 if causal else size // 2

    def sums(values: Array) -> Array:
        padded = _padded(values, before, size - 1 - before)
        return np.asarray(sliding_window_view(padded, size, axis=-1) @ weights)

    return sums(x) / sums(np.ones(x.shape[-1]))


def _padded(x: Array, before: int, after: int, **how: str) -> Array:
    widths = [(0, 0)] * (x.ndim - 1) + [(before, after)]
    return np.asarray(np.pad(x, widths, **how))  # type: ignore[call-overload]
