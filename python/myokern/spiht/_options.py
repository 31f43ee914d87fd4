"""The arguments of SPIHT, shared by the kernel and its NumPy twin."""

import sys

import numpy as np
from numpy.typing import ArrayLike

from .._checks.arrays import Array, as_real
from .._checks.numbers import whole_number
from ..wavelet._pyramid import as_integers, checked_levels

HEADER_BYTES = 17
DEFAULT_LIMIT = 2**26
KINDS = (np.float64, np.float32, np.int64)  # As the stream numbers them.


def checked(c: ArrayLike, levels: int | None, max_bits: int | None) -> tuple[Array, int, int, int]:
    """The coefficients as C-ordered float64, their kind, the levels, and the budget in bytes."""
    c = as_real(c, "c")
    if c.ndim not in (1, 2):
        raise ValueError(
            f"SPIHT codes one signal or one image, not shape {c.shape}: loop over them"
        )
    levels = checked_levels(c.shape, levels)
    budget = sys.maxsize if max_bits is None else whole_number(max_bits, "max_bits", 0) // 8
    if budget < HEADER_BYTES:
        raise ValueError(f"the header alone takes {8 * HEADER_BYTES} bits: raise max_bits")
    if c.dtype.kind == "f":
        kind = int(c.dtype.type is np.float32)
    else:
        c, kind = as_integers(c, 53, "SPIHT"), 2
    return np.require(c, np.float64, ["C", "A"]), kind, levels, min(budget, sys.maxsize)
