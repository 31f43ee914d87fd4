"""Samples for the kernels that read interleaved frames as well as rows."""

import numpy as np

from .arrays import Array


def in_any_layout(x: Array) -> Array:
    """Real `x` as aligned native int16, float32 or float64. Its layout is kept."""
    dtype = x.dtype.type
    if dtype not in (np.int16, np.float32, np.float64):
        dtype = np.int16 if x.itemsize == 1 else np.float64
    return x if x.dtype == dtype and x.flags.aligned else x.astype(dtype)
