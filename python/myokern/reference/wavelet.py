"""Wavelets in NumPy: the twin of `myokern.wavelet`, bit for bit where that lifts."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks.arrays import Array, as_real, as_series, require_finite, result_dtype
from ..wavelet import _pyramid
from ..wavelet._pyramid import as_integers, checked_levels, checked_sides, halved
from ._taps import DUALS, LOW_PASS

__all__ = ["denoise", "forward", "inverse", "inverse_packets", "packets"]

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
_LIFTED = (*_STEPS, "haar", "cdf53")
_SILENT, _SILENT_RUN = 2.0**-32, 8  # As in csrc/wavelet/denoise.cpp.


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


def packets(x: ArrayLike, wavelet: str = "db4", levels: int | None = None) -> Array:
    """The packets of each row, as `myokern.wavelet.packets` gives them."""
    x = as_series(x)
    require_finite(x)
    nodes = x.astype(result_dtype(x))[..., None, :]
    for _ in range(_pyramid.packet_levels(x.shape[-1], levels)):
        pairs = np.stack(_analyse(nodes, wavelet), axis=-2)
        pairs[..., 1::2, :, :] = pairs[..., 1::2, ::-1, :]  # An odd band's spectrum is reversed.
        nodes = pairs.reshape(*x.shape[:-1], 2 * nodes.shape[-2], pairs.shape[-1])
    return nodes


def inverse_packets(c: ArrayLike, wavelet: str = "db4", samples: int | None = None) -> Array:
    """The signal whose packets are `c`, as `myokern.wavelet.inverse_packets` gives it."""
    c = as_real(c, "c")
    require_finite(c, "c")
    levels, samples = _pyramid.packet_source(c.shape, samples)
    nodes = c.astype(result_dtype(c))
    for level in reversed(range(levels)):
        band = np.arange(2**level)
        low = 2 * band + band % 2
        merged = _synthesise(nodes[..., low, :], nodes[..., low ^ 1, :], wavelet)
        nodes = merged[..., : halved(samples, level)]
    return nodes[..., 0, :]


def denoise(
    x: ArrayLike,
    wavelet: str = "db4",
    levels: int | None = None,
    *,
    threshold: str | float = "bayes",
    shrinkage: str = "soft",
    noise: ArrayLike = "finest",
) -> Array:
    """Each row with its details shrunk, as `myokern.wavelet.denoise` gives it."""
    x = as_series(x)
    require_finite(x)
    n = x.shape[-1]
    levels = _pyramid.packet_levels(n, levels)
    options = _pyramid.checked_denoising(x.shape[:-1], threshold, shrinkage, noise)
    rows = x.reshape(-1, n).astype(np.float64)
    for i, row in enumerate(rows):
        unit = np.ldexp(1.0, np.frexp(np.abs(row).max())[1] - 1)
        low, details = row / unit, []
        for level in range(levels):
            low, high = _analyse(low, wavelet)
            if level == 0 or options.by_level:
                sigma = options.noise[i] / unit if options.noise.size else _noise_of(high)
            if isinstance(threshold, str):
                limit = sigma * _threshold(high / sigma, n, threshold) if sigma else 0.0
            else:
                limit = options.threshold / unit
            details.append(_shrink(high, limit, shrinkage))
        for level in reversed(range(levels)):
            low = _synthesise(low, details[level], wavelet)[: halved(n, level)]
        row[:] = low * unit
    return rows.reshape(x.shape).astype(result_dtype(x))


def _noise_of(band: Array) -> float:
    sizes, run = np.abs(band), np.ones(_SILENT_RUN)
    starts = np.convolve(sizes <= _SILENT, run)[_SILENT_RUN - 1 :] == _SILENT_RUN
    heard = sizes[np.convolve(starts, run)[: len(sizes)] == 0]
    return float(np.median(heard)) / 0.6744897501960817 if heard.size else 0.0


def _threshold(z: Array, n: int, rule: str) -> float:
    """For the band `z` of a signal of n samples, in units of the noise."""
    m, excess = len(z), np.mean(z**2) - 1
    ceiling = float(np.sqrt(2 * np.log(m)))
    if rule == "universal":
        return float(np.sqrt(2 * np.log(n)))
    if rule == "minimax":
        return float(0.3936 + 0.1829 * np.log2(n)) if n > 32 else 0.0
    if rule == "bayes":
        return float(excess**-0.5) if excess > 0 else np.inf
    if rule == "hybrid" and excess <= np.log2(m) ** 1.5 / np.sqrt(m):
        return ceiling
    t = np.r_[0, np.sort(np.abs(z[np.abs(z) < ceiling]))]
    below = np.arange(len(t))
    # A little more than the magnitude, which must not survive its own threshold by rounding.
    return float(t[np.argmin(np.cumsum(t**2) + (m - below) * t**2 - 2 * below)]) * (1 + 1e-15)


def _shrink(band: Array, limit: float, shrinkage: str) -> Array:
    kept, shrunk = np.abs(band) > limit, np.zeros_like(band)
    c = band[kept]
    shrunk[kept] = c - {"soft": limit * np.sign(c), "hard": 0, "garrote": limit**2 / c}[shrinkage]
    return shrunk


def _filters(name: str, dtype: Any) -> Array:
    """The low and high filter of analysis, and then of synthesis."""
    name = _ALIASES.get(name, name)
    if name not in LOW_PASS:
        raise ValueError(f"unknown wavelet {name!r}")
    low, dual = np.array(LOW_PASS[name]), np.array(DUALS.get(name, LOW_PASS[name]))
    signs = (-1) ** np.arange(len(low))
    return np.array([[low, signs * dual[::-1]], [dual, signs * low[::-1]]], dtype)


def _analyse(x: Array, name: str) -> tuple[Array, Array]:
    """One periodized level along the last axis. An odd length repeats its last sample."""
    n, (filters, _) = x.shape[-1], _filters(name, x.dtype)
    taps, period = filters.shape[1], n + n % 2
    wanted = np.minimum((np.arange(period + taps - 2) + 1 - taps // 2) % period, n - 1)
    both = (
        np.lib.stride_tricks.sliding_window_view(x[..., wanted], taps, -1)[..., ::2, :] @ filters.T
    )
    return both[..., 0], both[..., 1]


def _synthesise(low: Array, high: Array, name: str) -> Array:
    """The inverse of `_analyse`, at an even length."""
    _, filters = _filters(name, low.dtype)
    x = np.zeros((*low.shape[:-1], 2 * low.shape[-1]), low.dtype)
    for m, (smooth, detail) in enumerate(filters.T):
        shift, parity = divmod(m + 1 - filters.shape[1] // 2, 2)
        x[..., parity::2] += np.roll(smooth * low + detail * high, shift, -1)
    return x


def _transform(
    x: Array, undo: bool, name: str, levels: int | None, ndim: int | None, mode: str
) -> Array:
    name = _ALIASES.get(name, name)
    if name not in LOW_PASS and name != "cdf53":
        raise ValueError(f"unknown wavelet {name!r}")
    if mode not in ("symmetric", "periodization"):
        raise ValueError(f"unknown mode {mode!r}")
    if name not in _LIFTED:
        if mode != "periodization":
            raise ValueError(f"{name} is not symmetric: pass mode='periodization'")
        require_finite(x, "c" if undo else "x")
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
    elif name not in _LIFTED:
        low, high = (band.T for band in _analyse(x[:n].T, name))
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
    elif name not in _LIFTED:
        x = _synthesise(low.T, high.T, name).T
        low, high = x[0::2], x[1::2]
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
