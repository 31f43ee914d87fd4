"""Argument checks for the modules that work on whole recordings in NumPy."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, as_real


def as_series(x: ArrayLike, name: str = "x") -> Array:
    """`x` as real numbers with a time axis."""
    array = as_real(x, name)
    if array.ndim == 0:
        raise ValueError(f"{name} must have a time axis, but it is a single number")
    return array


def as_signal(x: ArrayLike, name: str = "x") -> Array:
    """As `as_series`, and refuses what looks like [samples, channels]."""
    array = as_series(x, name)
    if array.ndim == 2 and len(array) > 512 and 0 < array.shape[1] <= len(array) // 32:
        raise ValueError(
            f"{name} has {len(array)} channels of {array.shape[1]} samples: time must be the last "
            f"axis, so transpose it with {name}.T"
        )
    return array


def positive(value: Any, name: str) -> float:
    """`value` as a finite float above zero."""
    number = np.asarray(value)
    if number.ndim or number.dtype.kind not in "iuf" or not 0 < number < math.inf:
        raise ValueError(f"{name} must be a positive number, not {value!r}")
    return float(number)
