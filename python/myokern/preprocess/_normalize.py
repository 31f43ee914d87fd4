"""Changes of amplitude scale and of time scale."""

from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from .._checks.arrays import Floats, as_series, require_finite, result_dtype
from .._checks.numbers import positive, whole_number
from .._checks.signals import as_signal

_MAX_FACTOR = 100_000


def normalize_peak(x: ArrayLike) -> Floats:
    """Divide each channel by its largest magnitude. A channel of zeros stays zero."""
    x = as_signal(x, strict=True).samples
    require_finite(x)
    y: Floats = x.astype(result_dtype(x))
    peak = np.abs(y).max(-1, keepdims=True, initial=0)
    return np.divide(y, peak, out=y, where=peak > 0)


def normalize_mvc(x: ArrayLike, mvc: ArrayLike) -> Floats:
    """`x` as a fraction of a maximum voluntary contraction: 1 is 100 % MVC.

    `mvc` is one level, one level a channel, or a [channels, samples] recording of the contraction,
    processed as `x` was, whose peak in each channel is then the level.
    """
    x = as_signal(x, strict=True).samples
    level = as_series(np.atleast_1d(mvc), "mvc").astype(np.float64)
    require_finite(level, "mvc")
    if level.ndim == 2 or (x.ndim == 1 and level.size > 1):
        level = np.atleast_1d(np.abs(level).max(-1, initial=0))
    channels = x.shape[-2] if x.ndim > 1 else 1
    if level.shape not in ((1,), (channels,)):
        raise ValueError(
            f"mvc has shape {np.shape(mvc)}, but x has {channels} channels: "
            "pass one level a channel, or a [channels, samples] recording"
        )
    if (level <= 0).any():
        channel = int(np.argmax(level <= 0))
        raise ValueError(f"the MVC level of channel {channel} is {level[channel]:g}, not above 0")
    y: Floats = x / (level[:, None] if x.ndim > 1 else level)
    return y.astype(result_dtype(x), copy=False)


def normalize_time(x: ArrayLike, points: int = 101) -> Floats:
    """Interpolate linearly to `points` samples that run from 0 to 100 % of the duration.

    Nothing is filtered, so this suits envelopes; `resample` changes the rate of raw EMG.
    """
    x = as_signal(x, strict=True).samples
    length = x.shape[-1]
    if length == 0:
        raise ValueError("x has no samples to interpolate between")
    position = np.linspace(0, length - 1, whole_number(points, "points", 2))
    below = x[..., np.floor(position).astype(np.intp)].astype(np.float64)
    above = x[..., np.ceil(position).astype(np.intp)]
    y: Floats = below + (above - below) * (position % 1)
    return y.astype(result_dtype(x), copy=False)


def resample(x: ArrayLike, fs: float, new_fs: float) -> Floats:
    """Change the rate from `fs` to `new_fs` Hz with a polyphase anti-aliasing filter.

    The ratio of the rates is taken as the nearest fraction with terms up to 100,000. The result
    has ceil(samples · ratio) samples and starts at the same instant.
    """
    x = as_signal(x, strict=True).samples
    require_finite(x)
    exact = Fraction(positive(new_fs, "new_fs")) / Fraction(positive(fs, "fs"))
    if max(exact, 1 / exact) > _MAX_FACTOR:
        raise ValueError(f"{fs:g} Hz and {new_fs:g} Hz are too far apart: resample in two steps")
    ratio = min(exact, 1 / exact).limit_denominator(_MAX_FACTOR) ** (1 if exact < 1 else -1)
    up, down = ratio.as_integer_ratio()
    out = np.empty((*x.shape[:-1], -(-x.shape[-1] * up // down)), result_dtype(x))
    if x.size:
        # A channel at a time bounds the memory and lets Ctrl-C through.
        for channel in np.ndindex(x.shape[:-1]):
            samples = x[channel].astype(np.float64)
            out[channel] = signal.resample_poly(samples, up, down, padtype="mean")
    return out
