"""The shape and options of a wavelet decomposition, shared by the kernels and their twins."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._checks.arrays import Array, as_real, require_finite
from .._checks.numbers import whole_number
from .._recording.finite import require_length

DEFAULT_LEVELS = 4
RULES = ("bayes", "universal", "minimax", "sure", "hybrid")  # in the order of wavelet::Rule
SHRINKAGES = ("soft", "hard", "garrote")  # and of wavelet::Shrinkage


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


def packet_levels(samples: int, levels: int | None) -> int:
    """`levels` once checked, or the default, where every level must halve the signal."""
    require_length(samples, 2 if levels is None else 1)
    most = samples.bit_length() - 1
    if levels is None:
        return min(DEFAULT_LEVELS, most)
    levels = whole_number(levels, "levels", 0)
    if levels > most:
        raise ValueError(f"levels must be from 0 to {most} for {samples} samples, not {levels}")
    return levels


def packet_source(shape: tuple[int, ...], samples: int | None) -> tuple[int, int]:
    """The levels of packets of this shape, and the length of the signal that they came from."""
    if len(shape) < 2 or shape[-2].bit_count() != 1 or not shape[-1]:
        raise ValueError(f"expected packets, [..., 2**levels bands, samples], got shape {shape}")
    bands, length = shape[-2:]
    most = bands * length
    if samples is not None:
        samples = whole_number(samples, "samples", max(most - bands + 1, bands), most)
    return bands.bit_length() - 1, samples or most


class Denoising(NamedTuple):
    """As wavelet::denoise takes them."""

    rule: int  # Into RULES; one past the end stands for `threshold`.
    threshold: float
    shrinkage: int
    by_level: bool
    noise: Array  # For each row, or empty to estimate it.


def checked_denoising(
    rows: tuple[int, ...], threshold: str | float, shrinkage: str, noise: ArrayLike
) -> Denoising:
    """The arguments of `denoise`, for a batch of that shape."""
    if isinstance(threshold, str):
        rule, fixed = _choice(threshold, RULES, "threshold", "a number or "), 0.0
    else:
        rule, fixed = len(RULES), float(_deviations(threshold, (), "threshold"))
    kind = _choice(shrinkage, SHRINKAGES, "shrinkage")
    if isinstance(noise, str):
        by_level = bool(_choice(noise, ("finest", "level"), "noise", "a standard deviation or "))
        return Denoising(rule, fixed, kind, by_level, np.empty(0))
    if rule == len(RULES):
        raise ValueError("a threshold that is a number does not depend on noise: pass one of them")
    return Denoising(rule, fixed, kind, False, _deviations(noise, rows, "noise").ravel())


def _choice(value: str, names: tuple[str, ...], name: str, besides: str = "") -> int:
    if not isinstance(value, str) or value not in names:
        raise ValueError(f"{name} must be {besides}one of {names}, not {value!r}")
    return names.index(value)


def _deviations(value: ArrayLike, shape: tuple[int, ...], name: str) -> Array:
    sizes = as_real(value, name).astype(np.float64)
    if not (np.isfinite(sizes) & (sizes >= 0)).all():
        raise ValueError(f"{name} must be finite and not negative, not {value!r}")
    try:
        return np.broadcast_to(sizes, shape)
    except ValueError:
        each = f", or one for each row, {shape}" if shape else ""
        raise ValueError(f"{name} must be one number{each}: got shape {sizes.shape}") from None
