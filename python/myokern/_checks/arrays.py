"""The array rules, shared by the kernels and their NumPy twins."""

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


def as_series(x: ArrayLike, name: str = "x") -> Array:
    """`x` as real numbers with a time axis."""
    array = as_real(x, name)
    if array.ndim == 0:
        raise ValueError(f"{name} must have a time axis, but it is a single number")
    return array
