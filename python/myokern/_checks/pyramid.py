"""The shape of a wavelet decomposition, shared by the kernels and their NumPy twins."""

import numpy as np

from .arrays import Array, require_finite
from .numbers import whole_number

DEFAULT_LEVELS = 4


def most_levels(sides: tuple[int, ...]) -> int:
    """The levels that bring the longest side down to one value, and at least 1."""
    return (max(2, *sides) - 1).bit_length()


def checked_sides(shape: tuple[int, ...], ndim: int | None) -> tuple[int, ...]:
    """The trailing sides that are transformed."""
    if ndim is None:
        ndim = 2 if len(shape) > 1 else 1
    elif whole_number(ndim, "ndim") > 2:
        raise ValueError(f"ndim must be 1 or 2, not {ndim}")
    if len(shape) < ndim:
        raise ValueError(f"a {ndim}-D transform needs at least as many axes, got shape {shape}")
    return shape[-ndim:]


def checked_levels(sides: tuple[int, ...], levels: int | None) -> int:
    """`levels` once checked, or the default for these sides."""
    most = most_levels(sides)
    if levels is None:
        return min(DEFAULT_LEVELS, most)
    levels = whole_number(levels, "levels", 0)
    if levels > most:
        size = " x ".join(map(str, sides))
        raise ValueError(f"levels must be from 0 to {most} for {size} values, not {levels}")
    return levels


def halved(size: int, times: int) -> int:
    """The length of the low band after that many levels."""
    return -(-size >> times)


def as_integers(x: Array, bits: int, user: str) -> Array:
    """`x` as C-ordered int64, if it holds whole numbers below 2**bits in magnitude."""
    if x.dtype.kind == "f":
        require_finite(x)
        if (x != np.rint(x)).any():
            raise ValueError(f"{user} needs whole numbers: round them, or use another wavelet")
    wide = x.dtype.kind == "f" or x.itemsize == 8
    if wide and x.size and max(-int(x.min()), int(x.max())) >> bits:
        raise ValueError(f"{user} needs integers below 2**{bits} in magnitude: scale them down")
    return np.require(x, np.int64, ["C", "A"])
