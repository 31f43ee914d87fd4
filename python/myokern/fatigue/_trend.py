"""The straight line through a measure's course."""

from typing import Any, NamedTuple

import numpy as np

from .._base.errors import warn
from .._checks.arrays import Array


class Trend(NamedTuple):
    """A least-squares line. Each field is a number, or an array with one for each channel.

    Attributes
    ----------
    initial
        The line's value at the first epoch that counts.
    slope
        Its change in a second.
    percent
        That as a percentage of `initial`; NaN unless `initial` is above zero.
    error
        The standard error of `slope`, if epochs scatter independently about the line.
    """

    initial: Any
    slope: Any
    percent: Any
    error: Any


def fit_line(time: Array, values: Array, used: Array) -> Trend:
    """The line through the `used` values along the last axis; NaN where there are under two."""
    count = used.sum(-1)
    if (count < 2).any():
        which = f" in channel {np.argmax(count < 2)}" if count.ndim else ""
        warn(f"a slope needs two epochs that count, and there are fewer{which}: it is NaN")
    with np.errstate(invalid="ignore", divide="ignore"):
        middle, mean = (
            np.sum(v, -1, where=used, keepdims=True) / count[..., None] for v in (time, values)
        )
        t, v = np.where(used, time - middle, 0), np.where(used, values - mean, 0)
        spread = (t * t).sum(-1)
        slope = (t * v).sum(-1) / spread
        initial = mean[..., 0] + slope * t.min(-1, initial=0)
        scatter = np.square(v - slope[..., None] * t).sum(-1)
        error = np.where(count > 2, np.sqrt(scatter / (count - 2) / spread), np.nan)
        percent = np.where(initial > 0, 100 * slope / initial, np.nan)
    return Trend(initial[()], slope[()], percent[()], error[()])
