"""Cumulants, the bispectrum and bicoherence. docs/cumulants.md gives the formulas."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from .._base.errors import warn
from .._base.float_mode import in_default_float_mode
from .._base.names import publish as _publish
from .._checks.arrays import Array, Floats
from .._core import hos as _native
from .._recording.batch import Windows, as_windows
from .._recording.finite import locate
from .._recording.lengths import Length, as_length
from .._recording.signal import Recorded, Signal, with_stated_rate
from ._bispectra import Bicoherence, Bispectrum
from ._lags import checked_lags, unique_lags
from ._segments import Segments, Taper, checked_segments

__all__ = [
    "Bicoherence",
    "Bispectrum",
    "bicoherence",
    "bispectrum",
    "cumulant",
    "cumulants",
    "names",
]
_publish(globals())

_T = TypeVar("_T")

# With fewer segments, one bin in twenty has a bicoherence above 0.63 by chance.
_FEWEST_SEGMENTS = 4


def cumulants(
    x: Windows,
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
    array
        `[..., cumulants]` in the order of `names(max_lag)`: 19 of them by default.

    Examples
    --------
    >>> mk.hos.cumulants([1, 2, 3, 6], max_lag=0).tolist()
    [3.5, 4.5, -12.25]
    """
    rows = x if type(x) is np.ndarray else as_windows(x)[0]
    return _native.cumulants(rows, max_lag, unbiased, scale_free, segment, overlap, workers, out)


def cumulant(
    x: Windows,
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
    """One cumulant of each row, with its mean removed.

    Parameters
    ----------
    x
        `[..., samples]`, or a `Recording`.
    order
        2, 3 or 4.
    lags
        `order - 1` lags of any sign and size; 0 by default.
    unbiased, scale_free, segment, overlap, workers, out
        As for `cumulants`.

    Returns
    -------
    array
        `[...]`, a value for each row.

    Examples
    --------
    >>> float(mk.hos.cumulant([1, 2, 3, 6], order=2, lags=1))
    0.5
    """
    rows = x if type(x) is np.ndarray else as_windows(x)[0]
    at = checked_lags(order, lags)
    result = _native.cumulant(rows, at, unbiased, scale_free, segment, overlap, workers, out)
    return result[()] if out is None else result


def names(max_lag: int = 2) -> list[str]:
    """The names of the results of `cumulants`, such as "C3(0,1)".

    Parameters
    ----------
    max_lag
        As for `cumulants`.

    Returns
    -------
    list of str
        A name for each value of a row.

    Examples
    --------
    >>> mk.hos.names(0)
    ['C2(0)', 'C3(0,0)', 'C4(0,0,0)']
    """
    _native.cumulant_count(max_lag)  # Checks the range.
    return [f"C{len(lags) + 1}({','.join(map(str, lags))})" for lags in unique_lags(max_lag)]


@in_default_float_mode
def bispectrum(
    x: Recorded,
    fs: float | None = None,
    *,
    segment: Length = 256,
    overlap: int = 0,
    taper: Taper = None,
    workers: int = 1,
) -> Bispectrum:
    """The bispectrum of each row: the mean of X(f₁) X(f₂) conj X(f₁ + f₂) over its segments.

    X is the Fourier transform of a segment less its mean, divided by the segment's length, or by
    the sum of the taper.

    Parameters
    ----------
    x
        `[..., samples]`, a `Recording` or a DataFrame.
    fs
        The sampling rate in Hz. It only labels the frequencies.
    segment, overlap
        The samples in a segment, from 4 to 8192, and those that it shares with the next. Samples
        after the last whole segment are left out.
    taper
        None, "hann", or a weight for each sample of a segment.
    workers
        Threads, which share the rows; -1 is all cores.

    Returns
    -------
    Bispectrum
        Its complex `values` are `[..., bins, bins]` for `segment // 2 + 1` bins.

    Examples
    --------
    >>> t = np.arange(64) * (2 * np.pi / 64)
    >>> x = np.cos(5 * t) + np.cos(8 * t) + np.cos(13 * t)
    >>> b = mk.hos.bispectrum(x, fs=64, segment=64)
    >>> round(float(abs(b.values[8, 5])), 6)
    0.125
    """
    signal = with_stated_rate(x, fs)
    cut = _segments_of(signal, segment, overlap, taper)
    pairs = _estimate(_native.bispectrum, signal, cut, workers)
    values = pairs.view(np.result_type(pairs, np.complex64))
    return Bispectrum(values, cut.frequencies(signal.fs), signal.fs)


@in_default_float_mode
def bicoherence(
    x: Recorded,
    fs: float | None = None,
    *,
    segment: Length = 256,
    overlap: int = 0,
    taper: Taper = "hann",
    workers: int = 1,
) -> Bicoherence:
    """The squared bicoherence of each row, from 0 to 1.

    It is the share of the power at f₁ + f₂ whose phase is tied to those at f₁ and f₂:
    |B(f₁, f₂)|² / (mean |X(f₁) X(f₂)|² mean |X(f₁ + f₂)|²), and 0 where there is no power.

    Parameters
    ----------
    x, fs, segment, overlap, taper, workers
        As for `bispectrum`. A row needs at least two segments, and dozens to show weak coupling.

    Returns
    -------
    Bicoherence
        Its `values` are `[..., bins, bins]` for `segment // 2 + 1` bins, and `threshold` gives the
        level that they reach by chance.

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(size=20_000)
    >>> for x in (noise, noise + noise**2):
    ...     b = mk.hos.bicoherence(x, segment=32)
    ...     print(np.median(b.values) > b.threshold(0.01))
    False
    True
    """
    signal = with_stated_rate(x, fs)
    length = signal.samples.shape[-1]
    cut = _segments_of(signal, segment, overlap, taper)
    if cut.number < 2:
        raise ValueError(
            f"{length} samples hold one segment of {segment}, whose bicoherence is 1 everywhere: "
            "pass a smaller segment="
        )
    values, worth = _estimate(_native.bicoherence, signal, cut, workers)
    segments = np.maximum(worth.astype(np.float64) / cut.redundancy(), 1)
    if segments.size and segments.min() < _FEWEST_SEGMENTS:
        row = "".join(f"[{i}]" for i in np.unravel_index(segments.argmin(), segments.shape))
        warn(
            f"the {cut.number} segments of {'channel ' * bool(row)}{row or 'x'} are worth "
            f"{segments.min():.1f} independent ones, so its bicoherence is high by chance: pass a "
            "smaller segment=, or a steady stretch without spikes"
        )
    return Bicoherence(values, cut.frequencies(signal.fs), signal.fs, segments)


def _segments_of(signal: Signal, segment: Length, overlap: int, taper: Taper) -> Segments:
    length = as_length(segment, signal.fs, "segment", 4)
    return checked_segments(signal.samples.shape[-1], length, overlap, taper)


def _estimate(
    kernel: Callable[[Array, Floats, int, int], _T], signal: Signal, cut: Segments, workers: int
) -> _T:
    try:
        return kernel(signal.samples, cut.taper, cut.hop, workers)
    except ValueError as error:
        raise locate(error, signal) from None
