"""Cumulants of orders 2, 3 and 4. docs/cumulants.md gives the formulas."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from ._checks.arrays import Floats
from ._checks.lags import checked_lags, unique_lags
from ._checks.numbers import clipped, worker_count
from ._core import hos as _native

__all__ = ["cumulant", "cumulants", "names"]


def cumulants(
    x: ArrayLike,
    max_lag: int = 2,
    *,
    unbiased: bool = False,
    scale_free: bool = False,
    segment: int | None = None,
    overlap: int = 0,
    workers: int = 1,
    out: Floats | None = None,
) -> Floats:
    """The unique cumulants at lags 0 to `max_lag`: `[..., samples]` gives `[..., 19]` for 2.

    Each row's mean is removed first, and `names` gives the order of the results.
    `unbiased` divides each sum by its number of terms instead of the row's length.
    `scale_free` gives log C2(0), and every other Ck divided by C2(0)^(k/2).
    `segment` averages over segments of that many samples, which share `overlap` samples.
    """
    try:
        return _native.cumulants(x, max_lag, unbiased, scale_free, segment, overlap, workers, out)
    except TypeError:  # The checks are slow beside one window, so they wait for a wrong type.
        pass
    options = _options(unbiased, scale_free, segment, overlap, workers)
    return _native.cumulants(x, clipped(max_lag, "max_lag"), *options, out)


def cumulant(
    x: ArrayLike,
    order: int = 3,
    lags: int | Sequence[int] | None = None,
    *,
    unbiased: bool = False,
    scale_free: bool = False,
    segment: int | None = None,
    overlap: int = 0,
    workers: int = 1,
    out: Floats | None = None,
) -> Floats:
    """One cumulant of each row: `[..., samples]` gives `[...]`.

    It takes `order - 1` lags, of any sign, which are 0 by default. The options are those of
    `cumulants`.
    """
    options = _options(unbiased, scale_free, segment, overlap, workers)
    result = _native.cumulant(x, checked_lags(order, lags), *options, out)
    return result[()] if out is None else result


def names(max_lag: int = 2) -> list[str]:
    """The names of the results of `cumulants`, such as "C3(0,1)"."""
    _native.cumulant_count(clipped(max_lag, "max_lag"))  # Checks the range.
    return [f"C{len(lags) + 1}({','.join(map(str, lags))})" for lags in unique_lags(max_lag)]


def _options(
    unbiased: bool, scale_free: bool, segment: int | None, overlap: int, workers: int
) -> tuple[bool, bool, int | None, int, int]:
    segment = None if segment is None else clipped(segment, "segment")
    overlap = clipped(overlap, "overlap")
    return bool(unbiased), bool(scale_free), segment, overlap, worker_count(workers)
