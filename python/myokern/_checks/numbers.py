"""Checks on arguments that are single numbers."""

import math
import operator
from typing import Any

import numpy as np


def _index(value: Any, name: str) -> int:
    try:
        return operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be a whole number, not {value!r}") from None


def whole_number(value: Any, name: str, least: int = 1, most: int | None = None) -> int:
    """`value` as an int from `least` to `most`, or an error that names the argument."""
    number = _index(value, name)
    if number < least:
        raise ValueError(f"{name} must be at least {least}, not {number}")
    if most is not None and number > most:
        raise ValueError(f"{name} must be at most {most}, not {number}")
    return number


def clipped(value: Any, name: str, bound: int = 2**62) -> int:
    """A whole number of either sign, cut to fit a C integer. The core checks its range."""
    return max(-bound, min(_index(value, name), bound))


def saturated(value: Any, name: str, least: int = 1) -> int:
    """A `whole_number` for the core, where a huge one only means that there is no limit."""
    return clipped(whole_number(value, name, least), name)


def worker_count(workers: Any) -> int:
    """`workers` as the core takes it."""
    return clipped(workers, "workers", 2**20)


def positive(value: Any, name: str) -> float:
    """`value` as a finite float above zero."""
    number = np.asarray(value)
    if number.ndim or number.dtype.kind not in "iuf" or not 0 < number < math.inf:
        raise ValueError(f"{name} must be a positive number, not {value!r}")
    return float(number)
