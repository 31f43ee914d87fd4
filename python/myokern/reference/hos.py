"""Cumulants and bispectra in NumPy: the twin of `myokern.hos`."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from .._checks.arrays import Array, Floats, as_real, as_series, require_finite, result_dtype
from ..hos._lags import checked_lags, unique_lags
from ..hos._segments import Taper, checked_segments

__all__ = ["bicoherence", "bispectrum", "cumulant", "cumulants"]

_LOG_SILENCE = np.log(float(np.finfo(np.float32).tiny))
_LEAST_SHARE = 2.0**-80  # As in csrc/hos/bispectrum.simd.cpp.
_BLOCK_SAMPLES = 16384  # The products of a block stay in cache.


def cumulants(
    x: ArrayLike,
    max_lag: int = 2,
    *,
    unbiased: bool = False,
    scale_free: bool = False,
    segment: int | None = None,
    overlap: int = 0,
) -> Floats:
    """The unique cumulants at lags 0 to `max_lag`, as `myokern.hos.cumulants` gives them."""
    return _estimate(x, unique_lags(max_lag), unbiased, scale_free, segment, overlap)


def cumulant(
    x: ArrayLike,
    order: int = 3,
    lags: int | Sequence[int] | None = None,
    *,
    unbiased: bool = False,
    scale_free: bool = False,
    segment: int | None = None,
    overlap: int = 0,
) -> Floats:
    """One cumulant of each row, as `myokern.hos.cumulant` gives it."""
    # A shift in time changes nothing, so make the least lag 0.
    least, *others = sorted((0, *checked_lags(order, lags)))
    wanted = [(0,), tuple(lag - least for lag in others)]
    return np.take(_estimate(x, wanted, unbiased, scale_free, segment, overlap), 1, axis=-1)


def bispectrum(x: ArrayLike, *, segment: int = 256, overlap: int = 0, taper: Taper = None) -> Array:
    """The `values` of `myokern.hos.bispectrum`."""
    array = as_series(x)
    pair, third = _factors(array, segment, overlap, taper)
    values: Array = (pair * third.conj()).mean(-3)
    return values.astype(np.result_type(result_dtype(array), np.complex64))


def bicoherence(
    x: ArrayLike, *, segment: int = 256, overlap: int = 0, taper: Taper = "hann"
) -> Floats:
    """The `values` of `myokern.hos.bicoherence`."""
    array = as_series(x)
    pair, third = _factors(array, segment, overlap, taper)
    most = (abs(pair) ** 2).sum(-3) * (abs(third) ** 2).sum(-3)
    values: Floats = abs((pair * third.conj()).sum(-3)) ** 2 / np.where(most > 0, most, 1)
    return np.minimum(values, 1).astype(result_dtype(array))


def _factors(x: Array, segment: int, overlap: int, taper: Taper) -> tuple[Array, Array]:
    """X(j) X(k) and X(j + k), each `[..., segments, bins, bins]`."""
    cut = checked_segments(x.shape[-1], segment, overlap, taper)
    require_finite(x)
    pieces = sliding_window_view(x.astype(np.float64), segment, axis=-1)[..., :: cut.hop, :]
    pieces = pieces - pieces[..., :1]
    spectra = np.fft.fft((pieces - pieces.mean(-1, keepdims=True)) * (cut.taper / cut.taper.sum()))
    bins, power = np.arange(segment // 2 + 1), abs(spectra) ** 2
    spectra[power <= _LEAST_SHARE * power[..., bins].sum(-1, keepdims=True)] = 0
    pair = spectra[..., bins[:, None]] * spectra[..., bins[None]]
    return pair, spectra[..., (bins[:, None] + bins) % segment]


def _estimate(
    x: ArrayLike,
    wanted: list[tuple[int, ...]],
    unbiased: bool,
    scale_free: bool,
    segment: int | None,
    overlap: int,
) -> Floats:
    """The cumulants at each tuple of ascending lags. The first must be C2(0)."""
    array = as_real(x)
    pieces = array
    if segment is not None:
        pieces = sliding_window_view(array, segment, axis=-1)[..., :: segment - overlap, :]
    n = pieces.shape[-1]
    rows = pieces.reshape(-1, n)
    values = np.empty((len(rows), len(wanted)))
    block = max(1, _BLOCK_SAMPLES // n)
    with np.errstate(invalid="ignore"):
        for i in range(0, len(rows), block):
            _fill(values[i : i + block], rows[i : i + block], wanted, unbiased)
    values = values.reshape(*pieces.shape[:-1], len(wanted))
    if segment is not None:
        values = values.mean(axis=-2)
    if scale_free:
        flat = values[..., :1] == 0
        power = np.where(flat, 1.0, values[..., :1])
        scaled = values / power ** np.array([(len(lags) + 1) / 2 for lags in wanted])
        is_power = np.array([lags == (0,) for lags in wanted])
        values = np.where(is_power, np.where(flat, _LOG_SILENCE, np.log(power)), scaled)
    return values.astype(result_dtype(array), copy=False)


def _fill(out: Floats, rows: Floats, wanted: list[tuple[int, ...]], unbiased: bool) -> None:
    n = rows.shape[1]
    x = np.subtract(rows, rows[:, :1], dtype=np.float64)  # A constant row becomes exact zeros.
    x -= x.mean(axis=1, keepdims=True)
    pairs: dict[int, Floats] = {}
    second: dict[int, Floats] = {}

    def pair(lag: int) -> Floats:
        """x(t) x(t + lag), which every order shares."""
        if lag not in pairs:
            pairs[lag] = x[:, : max(n - lag, 0)] * x[:, lag:]
        return pairs[lag]

    def divisor(lag: int) -> int:
        return n - lag if unbiased else n

    def mean_product(left: Floats, right: Floats, lag: int) -> Floats:
        return np.einsum("ij,ij->i", left[:, : right.shape[1]], right) / divisor(lag)

    def c2(lag: int) -> Floats:
        if lag not in second:
            second[lag] = pair(lag).sum(axis=1) / divisor(lag)
        return second[lag]

    for column, lags in enumerate(wanted):
        match lags:
            case (a,):
                out[:, column] = c2(a)
            case (a, b):
                out[:, column] = mean_product(pair(a), x[:, b:], b)
            case (a, b, c):
                gaussian = c2(a) * c2(c - b) + c2(b) * c2(c - a) + c2(c) * c2(b - a)
                out[:, column] = mean_product(pair(a), pair(c - b)[:, b:], c) - gaussian
    out[~np.isfinite(out[:, 0])] = np.nan
