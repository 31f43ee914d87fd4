"""Cutting a recording into windows."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ._arrays import Array, as_real, whole_number


def windows(x: ArrayLike, size: int = 256, hop: int = 64) -> Array:
    """A read-only view `[windows, channels, size]` of a recording `[channels, samples]`.

    Window i starts at sample `i * hop`, and samples after the last whole window are left out.
    A 1-D `x` is one channel.
    """
    array = as_real(x)
    size, hop = whole_number(size, "size"), whole_number(hop, "hop")
    if array.ndim not in (1, 2):
        raise ValueError(f"expected [channels, samples], got shape {array.shape}")
    array = np.atleast_2d(array)
    channels, samples = array.shape
    # Dense grids do have more channels than a window has samples, so be slower to doubt
    # an array that holds a window as it stands.
    plausible_channels = 4096 if samples >= size else max(size - 1, 64)
    if 0 < samples < channels and channels > plausible_channels:
        raise ValueError(
            f"x has {channels} channels of {samples} samples: time must be the last axis, "
            "so transpose it with x.T"
        )
    if samples < size:
        return np.empty((0, channels, size), array.dtype)
    return sliding_window_view(array, size, axis=1)[:, ::hop].transpose(1, 0, 2)
