"""The array rules, shared by the kernels and their NumPy twins."""

import operator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
Floats = NDArray[np.floating[Any]]

_READ_IN_PLACE = (np.int16, np.float32, np.float64)


def as_real(x: ArrayLike, name: str = "x") -> Array:
    """`x` as a plain array of real numbers, without a copy if it is one. Masked values are NaN."""
    try:
        array = np.asarray(x)
    except ValueError as error:
        raise ValueError(f"{name} is not a regular array: {error}") from None
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    mask = getattr(x, "mask", None)
    if isinstance(x, np.ndarray) and mask is not None and mask.any():
        return np.where(mask, np.nan, array.astype(result_dtype(array)))
    return array


def as_samples(x: ArrayLike, name: str = "x") -> Array:
    """`x` as kernels read it: aligned native int16, float32 or float64, adjacent in time."""
    array = as_real(x, name)
    dtype = np.dtype(array.dtype.type if array.dtype.type in _READ_IN_PLACE else np.float64)
    adjacent = array.ndim == 0 or array.strides[-1] == array.itemsize
    if array.dtype == dtype and array.flags.aligned and adjacent:
        return array
    return np.array(array, dtype=dtype, order="C")


def result_dtype(x: Array) -> type[np.floating[Any]]:
    """float32 for float32 samples, and float64 for all others."""
    return np.float32 if x.dtype.type is np.float32 else np.float64


def require_finite(x: Array, name: str = "x") -> None:
    """Raise a ValueError that names the first NaN or infinity."""
    if x.dtype.kind != "f" or np.isfinite(x).all():
        return
    index = np.unravel_index(np.argmin(np.isfinite(x)), x.shape)
    where = ", ".join(map(str, index))
    raise ValueError(
        f"{name}[{where}] is {x[index]}: remove or fill the values that are not finite"
    )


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
