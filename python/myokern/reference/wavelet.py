"""Lifting wavelets in NumPy: the twin of `myokern.wavelet`, equal to it bit for bit."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks.arrays import Array, as_real, result_dtype
from .._checks.pyramid import as_integers, checked_levels, checked_sides, halved

__all__ = ["forward", "inverse"]

# The steps lift the odd and the even samples in turn; a weight is for a pair of neighbours,
# nearest first. Then the low band is multiplied by the scale, and the high band by -1 / scale.
_STEPS: dict[str, list[tuple[float, ...]]] = {
    "cdf97": [(-1.5861343420599237,), (-0.052980118572961414,), (0.8829110755309333,),
              (0.44350685204397117,)],
    "bior6.8": [(-0.9971506910523982,), (0.27351197468507865,), (-0.3874604404522672,),
                (-0.2865032579683744,), (0.5485941682554717,),
                (0.3438132627541006, -0.09982321701000046)],
}  # fmt: skip
_SCALES = {"cdf97": 1.1496043988602411, "bior6.8": 1.1513061546400225}
_ALIASES = {"bior4.4": "cdf97", "bior1.1": "haar", "db1": "haar"}
_ROOT_TWO, _ROOT_HALF = 1.4142135623730951, 0.7071067811865476


def forward(
    x: ArrayLike,
    wavelet: str = "cdf97",
    levels: int | None = None,
    *,
    ndim: int | None = None,
    mode: str = "symmetric",
) -> Array:
    """The coefficients of `x`, as `myokern.wavelet.forward` gives them."""
    return _transform(as_real(x), False, wavelet, levels, ndim, mode)


def inverse(
    c: ArrayLike,
    wavelet: str = "cdf97",
    levels: int | None = None,
    *,
    ndim: int | None = None,
    mode: str = "symmetric",
) -> Array:
    """The signal whose coefficients are `c`, as `myokern.wavelet.inverse` gives it."""
    return _transform(as_real(c, "c"), True, wavelet, levels, ndim, mode)


def _transform(
    x: Array, undo: bool, name: str, levels: int | None, ndim: int | None, mode: str
) -> Array:
    name = _ALIASES.get(name, name)
    if name not in (*_STEPS, "haar", "cdf53"):
        raise ValueError(f"unknown wavelet {name!r}")
    if mode not in ("symmetric", "periodization"):
        raise ValueError(f"unknown mode {mode!r}")
    sides = checked_sides(x.shape, ndim)
    if name == "cdf53":
        out = as_integers(x, 63 if undo else 58, name).copy()
    else:
        out = x.astype(result_dtype(x), order="C")
    periodic = mode == "periodization" or name == "haar"
    # Columns go before rows, which matters where the steps round.
    plan = [
        (k, axis) for k in range(checked_levels(sides, levels)) for axis in range(-len(sides), 0)
    ]
    with np.errstate(all="ignore"):
        for level, axis in reversed(plan) if undo else plan:
            corner: Any = (..., *(slice(halved(side, level)) for side in sides))
            band = np.moveaxis(out[corner], axis, 0)
            if len(band) > 1:
                (_merge if undo else _split)(band, name, periodic)
    return out


def _split(x: Array, name: str, periodic: bool) -> None:
    """One level along the first axis, in place."""
    n = len(x) // 2 * 2 if periodic else len(x)
    low, high = x[0:n:2].copy("K"), x[1:n:2].copy("K")
    unpaired = x[n:] * (1 if name == "cdf53" else _ROOT_TWO)
    if name == "haar":
        low, high = (low + high) * _ROOT_HALF, (low - high) * _ROOT_HALF
    elif name == "cdf53":
        high -= _neighbours(low, 1, n, 1, periodic) >> 1
        low += (_neighbours(high, 0, n, 1, periodic) + 2) >> 2
    else:
        for k, weights in enumerate(_STEPS[name]):
            target, source = (low, high) if k % 2 else (high, low)
            target += _lift(source, 1 - k % 2, n, weights, periodic)
        low *= _SCALES[name]
        high *= -1 / _SCALES[name]
    np.concatenate([low, unpaired, high], out=x)


def _merge(c: Array, name: str, periodic: bool) -> None:
    """The inverse of `_split`."""
    n = len(c) // 2 * 2 if periodic else len(c)
    low, unpaired, high = (part.copy("K") for part in np.split(c, [halved(n, 1), len(c) - n // 2]))
    if name == "haar":
        low, high = (low + high) * _ROOT_HALF, (low - high) * _ROOT_HALF
    elif name == "cdf53":
        low -= (_neighbours(high, 0, n, 1, periodic) + 2) >> 2
        high += _neighbours(low, 1, n, 1, periodic) >> 1
    else:
        low *= 1 / _SCALES[name]
        high *= -_SCALES[name]
        for k, weights in reversed(list(enumerate(_STEPS[name]))):
            target, source = (low, high) if k % 2 else (high, low)
            target -= _lift(source, 1 - k % 2, n, weights, periodic)
    c[0:n:2], c[1:n:2] = low, high
    c[n:] = unpaired if name == "cdf53" else unpaired / _ROOT_TWO


def _lift(source: Array, parity: int, n: int, weights: tuple[float, ...], periodic: bool) -> Array:
    total = weights[0] * _neighbours(source, parity, n, 1, periodic)
    for k, weight in enumerate(weights[1:], 1):
        total += weight * _neighbours(source, parity, n, 2 * k + 1, periodic)
    return total


def _neighbours(source: Array, parity: int, n: int, distance: int, periodic: bool) -> Array:
    """For each sample of that parity, the sum of the two at `distance`, which `source` holds."""
    count = (n + 1 - parity) // 2
    wanted = np.arange(parity - distance, parity + distance + 2 * count - 1, 2)
    before, after = (_extend(wanted[part], n, periodic) // 2 for part in (wanted < 0, wanted >= n))
    extended = np.concatenate([source[before], source, source[after]])
    return extended[:count] + extended[distance : distance + count]


def _extend(position: Array, n: int, periodic: bool) -> Array:
    """The samples that the extension repeats at these positions."""
    if periodic:
        return position % n
    position = position % (2 * n - 2)
    return np.minimum(position, 2 * n - 2 - position)
