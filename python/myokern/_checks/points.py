"""Checks on rows of coordinates, shared by the search, its twin and the classifiers."""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, as_real

_LARGEST = 1e150  # Beyond it, squared distances could overflow.


def as_points(points: ArrayLike) -> Array:
    """`points` as a real array `[points, dimensions]` that is not empty."""
    array = as_real(points, "points")
    if array.ndim != 2 or array.size == 0:
        hint = ": for one dimension, pass points[:, None]" if array.ndim == 1 else ""
        raise ValueError(
            f"points must be [points, dimensions] with at least one of each, "
            f"not shape {array.shape}{hint}"
        )
    return array


def require_in_range(rows: Array, name: str) -> None:
    """Raise the core's ValueError for the first float64 value that is not finite or too large."""
    if rows.size == 0 or (rows.min() >= -_LARGEST and rows.max() <= _LARGEST):
        return
    row, column = np.argwhere(~(np.abs(rows) <= _LARGEST))[0]
    value = rows[row, column]
    where = f"{name}[{row}, {column}] is {'NaN' if np.isnan(value) else f'{value:g}'}"
    if np.isfinite(value):
        raise ValueError(f"{where}, too large to square: rescale the values")
    raise ValueError(f"{where}: remove or fill the values that are not finite")
