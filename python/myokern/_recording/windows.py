"""Cutting a recording into windows."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._checks.arrays import Array
from .._checks.numbers import whole_number
from .signal import Recorded, as_signal


def windows(x: Recorded, size: int = 256, hop: int = 64) -> Array:
    """Cut a recording into windows, without a copy.

    Parameters
    ----------
    x
        `[channels, samples]`, one channel, a `Recording` or a DataFrame.
    size, hop
        In samples. Window i starts at sample `i * hop`, and samples after the last whole window
        are left out.

    Returns
    -------
    array
        A read-only view `[windows, channels, size]`.

    Examples
    --------
    >>> mk.windows(np.zeros((8, 1000)), size=200, hop=100).shape
    (9, 8, 200)
    """
    size, hop = whole_number(size, "size"), whole_number(hop, "hop")
    array = as_signal(x, strict=True, needed=size).samples
    if array.ndim > 2:
        raise ValueError(f"expected [channels, samples], got shape {array.shape}")
    array = np.atleast_2d(array)
    channels, samples = array.shape
    if samples < size:
        return np.empty((0, channels, size), array.dtype)
    return sliding_window_view(array, size, axis=1)[:, ::hop].transpose(1, 0, 2)
