"""Lifting wavelet transforms in one and two dimensions. See docs/transforms.md."""

from collections.abc import Sequence
from math import prod

import numpy as np
from numpy.typing import ArrayLike

from ._checks.arrays import Array, as_real
from ._checks.numbers import whole_number, worker_count
from ._checks.pyramid import as_integers, checked_levels, checked_sides, halved, most_levels
from ._core import wavelet as _native

__all__ = ["bands", "forward", "inverse", "max_levels"]


def forward(
    x: ArrayLike,
    wavelet: str = "cdf97",
    levels: int | None = None,
    *,
    ndim: int | None = None,
    mode: str = "symmetric",
    workers: int = 1,
    out: Array | None = None,
) -> Array:
    """The wavelet coefficients of `x`, in the same shape, coarsest band first.

    `wavelet` is "cdf97", "haar", "bior6.8", or "cdf53", which maps whole numbers to int64 and
    back exactly. `levels` is 4 by default, or as many as fit. The last `ndim` axes are
    transformed, by default two if there are two: pass `ndim=1` for `[channels, samples]`.
    `mode` is "symmetric", or "periodization" for the coefficients of PyWavelets.
    """
    return _transform(as_real(x), False, wavelet, levels, ndim, mode, workers, out)


def inverse(
    c: ArrayLike,
    wavelet: str = "cdf97",
    levels: int | None = None,
    *,
    ndim: int | None = None,
    mode: str = "symmetric",
    workers: int = 1,
    out: Array | None = None,
) -> Array:
    """The signal whose coefficients are `c`. Pass the settings that `forward` was given."""
    return _transform(as_real(c, "c"), True, wavelet, levels, ndim, mode, workers, out)


def max_levels(shape: int | Sequence[int]) -> int:
    """The most levels that a signal of this length, or an image of this shape, allows."""
    return most_levels(_sides(shape))


def bands(shape: int | Sequence[int], levels: int | None = None) -> list[tuple[slice, ...]]:
    """Where each band lies among the coefficients of a signal or image, in PyWavelets' order.

    The low band comes first, then each level from the coarsest: one band for a signal, and three
    for an image (high down the columns, high along the rows, high in both).
    """
    sides = _sides(shape)
    levels = checked_levels(sides, levels)
    found = [tuple(slice(0, halved(side, levels)) for side in sides)]
    for level in range(levels, 0, -1):
        low = [slice(0, halved(side, level)) for side in sides]
        high = [slice(halved(side, level), halved(side, level - 1)) for side in sides]
        if len(sides) == 2:
            found += [(high[0], low[1]), (low[0], high[1])]
        found.append(tuple(high))
    return found


def _sides(shape: int | Sequence[int]) -> tuple[int, ...]:
    sides = tuple(whole_number(side, "shape", 0) for side in np.atleast_1d(shape))
    if len(sides) not in (1, 2):
        raise ValueError(f"shape must be that of one signal or one image, not {sides}")
    return sides


def _transform(
    x: Array,
    undo: bool,
    wavelet: str,
    levels: int | None,
    ndim: int | None,
    mode: str,
    workers: int,
    out: Array | None,
) -> Array:
    sides = checked_sides(x.shape, ndim)
    levels, workers = checked_levels(sides, levels), worker_count(workers)
    if not (isinstance(wavelet, str) and isinstance(mode, str)):
        raise TypeError("wavelet and mode must be names, such as 'cdf97' and 'symmetric'")
    if wavelet != "cdf53":
        return _native.transform(x, undo, wavelet, levels, len(sides), mode, workers, out)

    x = as_integers(x, 63 if undo else 58, "cdf53")
    if out is None:
        out = np.empty_like(x)
    elif not (
        isinstance(out, np.ndarray)
        and (out.dtype, out.shape) == (x.dtype, x.shape)
        and out.flags.carray
    ):
        raise ValueError(f"out must be a writeable C-ordered int64 array of shape {x.shape}")
    elif np.may_share_memory(out, x):
        raise ValueError("out overlaps the input: pass a separate array")
    folded = (prod(x.shape[:-2]), prod(x.shape[-2:-1]), x.shape[-1])
    _native.transform_integers(
        x.reshape(folded), undo, levels, len(sides), mode, workers, np.asarray(out).reshape(folded)
    )
    return out
