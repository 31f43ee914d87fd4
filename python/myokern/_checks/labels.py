"""Checks on labels and repetitions, which may be numbers or text, and on real targets."""

import re
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, as_real, require_finite


def as_labels(values: ArrayLike, count: int, name: str, *, of: str = "windows") -> Array:
    """One value for each of `count` windows or samples: all numbers or all text, none missing."""
    array = np.asarray(values)
    if array.shape != (count,):
        hint = "; preprocess.labelled_windows turns values a sample into those" * (of == "windows")
        raise ValueError(
            f"{name} must hold one value for each of the {count} {of}, but its shape is "
            f"{array.shape}{hint}"
        )
    if np.ma.is_masked(values):
        index = int(np.ma.getmaskarray(np.ma.asarray(values)).argmax())
        raise ValueError(f"{name}[{index}] is masked: leave those {of} out")
    require_finite(array, name)
    # NumPy would spell a NaN in a list of strings as "nan".
    if array.dtype.kind == "O" or (array.dtype.kind == "U" and isinstance(values, list | tuple)):
        items = np.asarray(values, object).tolist()
        for index, item in enumerate(items):
            if _is_missing(item):
                raise ValueError(
                    f"{name}[{index}] is {item}, a missing value (NaN): leave those {of} out"
                )
        if array.dtype.kind == "O" and len({isinstance(item, str) for item in items}) > 1:
            raise ValueError(f"{name} mixes text and numbers: make them all one or the other")
    return array


def _is_missing(item: Any) -> bool:
    # pandas' NA gives itself, and not a truth value, when compared.
    same = item == item
    return item is None or not (isinstance(same, bool | np.bool_) and same)


def in_natural_order(values: Array) -> Array:
    """The distinct values, sorted; in text, numbers count by value, so rep2 comes before rep10."""
    known = np.unique(values)
    items = [item.decode("latin-1") if isinstance(item, bytes) else item for item in known.tolist()]
    if not all(isinstance(item, str) for item in items):
        return known
    pieces = (re.split("([0-9]+)", item) for item in items)
    keys = [[int(piece) if i % 2 else piece for i, piece in enumerate(p)] for p in pieces]
    return known[sorted(range(len(keys)), key=keys.__getitem__)]


def with_rest_joined(repetitions: Array) -> Array:
    """Each 0 replaced by the repetition before it, or at the start by the first one.

    NinaPro gives all rest the repetition 0, which would put it on one side of every split.
    """
    numbered = repetitions != 0
    places = np.where(
        numbered, np.arange(len(numbered)), numbered.argmax() if numbered.any() else 0
    )
    return repetitions[np.maximum.accumulate(places)]


def as_targets(values: ArrayLike, count: int, name: str, *, of: str = "windows") -> Array:
    """Finite real numbers, `[count]` or `[count, outputs]`."""
    array = as_real(values, name)
    if array.ndim not in (1, 2) or len(array) != count or 0 in array.shape[1:]:
        raise ValueError(
            f"{name} must be [{of}] or [{of}, outputs] for the {count} {of}, but its shape is "
            f"{array.shape}"
        )
    require_finite(array, name)
    return array.astype(np.float64)
