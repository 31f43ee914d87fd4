"""Cumulants of orders 2, 3 and 4. docs/cumulants.md gives the formulas."""

from collections.abc import Sequence

from ._base.recording import Recording
from ._checks.arrays import Floats
from ._checks.lags import checked_lags, unique_lags
from ._checks.signals import Recorded, as_signal
from ._core import hos as _native

__all__ = ["cumulant", "cumulants", "names"]


def cumulants(
    x: Recorded,
    max_lag: int = 2,
    *,
    unbiased: bool = False,
    scale_free: bool = False,
    segment: int | None = None,
    overlap: int = 0,
    workers: int = 1,
    out: Floats | None = None,
) -> Floats:
    """The unique cumulants of each row at lags 0 to `max_lag`, with its mean removed.

    Parameters
    ----------
    x
        `[..., samples]`, or a `Recording`.
    max_lag
        The largest lag, up to 1024.
    unbiased
        Whether to divide each sum by its number of terms instead of the row's length.
    scale_free
        Whether to give log C2(0), and every other Ck divided by C2(0)^(k/2).
    segment, overlap
        Average over segments of that many samples, which share `overlap` samples.
    workers
        Threads; -1 is all cores.
    out
        An array for the result.

    Returns
    -------
    `[..., cumulants]` in the order of `names(max_lag)`: 19 of them by default.

    Examples
    --------
    >>> cumulants([1, 2, 3, 6], max_lag=0).tolist()
    [3.5, 4.5, -12.25]
    """
    if isinstance(x, Recording):
        x = as_signal(x).samples
    return _native.cumulants(x, max_lag, unbiased, scale_free, segment, overlap, workers, out)


def cumulant(
    x: Recorded,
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
    if isinstance(x, Recording):
        x = as_signal(x).samples
    at = checked_lags(order, lags)
    result = _native.cumulant(x, at, unbiased, scale_free, segment, overlap, workers, out)
    return result[()] if out is None else result


def names(max_lag: int = 2) -> list[str]:
    """The names of the results of `cumulants`, such as "C3(0,1)"."""
    _native.cumulant_count(max_lag)  # Checks the range.
    return [f"C{len(lags) + 1}({','.join(map(str, lags))})" for lags in unique_lags(max_lag)]
