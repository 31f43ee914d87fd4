"""Wavelet transforms in one and two dimensions, packets and denoising. See docs/transforms.md."""

from collections.abc import Sequence
from math import prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.errors import LayoutWarning, warn
from .._checks.arrays import Array, as_real
from .._checks.numbers import whole_number, worker_count
from .._core import wavelet as _native
from .._recording.adapters.pandas import from_bands, with_bands
from .._recording.finite import locate, on_samples
from .._recording.signal import Recorded, Signal, as_signal, unpacked
from .._recording.tables import Layout
from . import _pyramid
from ._pyramid import as_integers, checked_levels, checked_sides, halved, most_levels

__all__ = ["bands", "denoise", "forward", "inverse", "inverse_packets", "max_levels", "packets"]


def forward(
    x: Recorded,
    wavelet: str = "cdf97",
    levels: int | None = None,
    *,
    ndim: int | None = None,
    mode: str = "symmetric",
    workers: int = 1,
    out: Array | None = None,
) -> Any:
    """The wavelet coefficients of `x`, in the same shape, coarsest band first.

    Parameters
    ----------
    x
        Signals or images. With `ndim=1`, also a `Recording` or a DataFrame with time down its rows.
    wavelet
        "cdf97", "haar", "bior6.8", or "cdf53", which maps whole numbers to int64 and back exactly.
        In periodization, also "db1" to "db20", "sym2" to "sym20" and "coif1" to "coif17".
    levels
        4 by default, or as many as fit.
    ndim
        How many of the last axes are transformed, by default two if there are two: pass `ndim=1`
        for `[channels, samples]`.
    mode
        "symmetric", or "periodization" for the coefficients of PyWavelets.
    workers, out
        The threads that share a batch, and an array to hold the result.

    Returns
    -------
    array or DataFrame
        The shape of `x`; a DataFrame for one with time down its rows. `bands` says where each band
        lies.

    Examples
    --------
    >>> x = np.arange(16.0).reshape(2, 8)
    >>> c = mk.wavelet.forward(x, "db2", levels=2, ndim=1, mode="periodization")
    >>> np.allclose(mk.wavelet.inverse(c, "db2", levels=2, ndim=1, mode="periodization"), x)
    True
    """
    return _transform(x, False, wavelet, levels, ndim, mode, workers, out)


def inverse(
    c: ArrayLike,
    wavelet: str = "cdf97",
    levels: int | None = None,
    *,
    ndim: int | None = None,
    mode: str = "symmetric",
    workers: int = 1,
    out: Array | None = None,
) -> Any:
    """The signal whose coefficients are `c`.

    Parameters
    ----------
    c
        Coefficients, laid out as `forward` returns them.
    wavelet, levels, ndim, mode
        Those that `forward` was given.
    workers, out
        As for `forward`.

    Returns
    -------
    array or DataFrame
        The shape of `c`; a DataFrame for one that `forward` returned.
    """
    return _transform(c, True, wavelet, levels, ndim, mode, workers, out)


def packets(
    x: Recorded,
    wavelet: str = "db4",
    levels: int | None = None,
    *,
    workers: int = 1,
    out: Array | None = None,
) -> Any:
    """Split each row into `2**levels` bands of equal width: its periodized wavelet packets.

    Parameters
    ----------
    x
        `[..., samples]`, a `Recording` or a DataFrame.
    wavelet
        Any that `forward` takes, but "cdf53".
    levels
        4 by default, or as many as fit: there can be no more bands than samples.
    workers, out
        As for `forward`.

    Returns
    -------
    array or DataFrame
        `[..., bands, ceil(samples / bands)]`, lowest band first. A DataFrame with time down its
        rows gives another, with a column for each channel and band.

    Examples
    --------
    >>> tone = np.sin(2 * np.pi * 220 * np.arange(1024) / 1000)
    >>> p = mk.wavelet.packets(tone, "sym8", levels=3)  # bands of 62.5 Hz
    >>> p.shape, int((p**2).sum(axis=-1).argmax())
    ((8, 128), 3)
    """
    signal = as_signal(x)
    levels = _pyramid.packet_levels(signal.samples.shape[-1], levels)
    if signal.time_first and out is not None:
        raise ValueError("a DataFrame gives a new DataFrame: leave out= out, or pass an array")
    found = on_samples(_native.packets, signal, _name(wavelet), levels, worker_count(workers), out)
    return with_bands(found, signal)


def inverse_packets(
    c: ArrayLike,
    wavelet: str = "db4",
    samples: int | None = None,
    *,
    workers: int = 1,
    out: Array | None = None,
) -> Any:
    """The signal whose packets are `c`.

    Parameters
    ----------
    c
        `[..., bands, length]`, or the DataFrame that `packets` returned.
    wavelet
        The one that `packets` was given.
    samples
        The signal's length. Pass it unless it is a multiple of the number of bands.
    workers, out
        As for `forward`.

    Returns
    -------
    array or DataFrame
        `[..., samples]`, or a DataFrame with time down its rows.

    Examples
    --------
    >>> x = np.arange(21.0)
    >>> np.allclose(mk.wavelet.inverse_packets(mk.wavelet.packets(x, levels=2), samples=21), x)
    True
    """
    if (table := from_bands(c)) is not None:
        if out is not None:
            raise ValueError("a DataFrame gives a new DataFrame: leave out= out, or pass an array")
        x = inverse_packets(table.samples, wavelet, samples, workers=workers)
        return table.like(x, timed=False)
    c = as_real(c, "c")
    levels, samples = _pyramid.packet_source(c.shape, samples)
    rows = c.reshape(*c.shape[:-2], c.shape[-2] * c.shape[-1])
    try:
        return _native.inverse_packets(
            rows, _name(wavelet), levels, samples, worker_count(workers), out
        )
    except ValueError as error:
        raise locate(error, Signal(c), "c") from None


def denoise(
    x: Recorded,
    wavelet: str = "db4",
    levels: int | None = None,
    *,
    threshold: str | float = "bayes",
    shrinkage: str = "soft",
    noise: ArrayLike = "finest",
    workers: int = 1,
) -> Any:
    """Remove broadband noise from each row, by shrinking its wavelet details towards zero.

    Parameters
    ----------
    x, wavelet, levels, workers
        As for `packets`.
    threshold
        "bayes", "universal", "minimax", "sure" or "hybrid", or a number in the units of x.
    shrinkage
        "soft", "hard" or "garrote".
    noise
        Its standard deviation, as measured at rest: one number, or one for each row. Or it is
        estimated from the median of the "finest" band, or of each "level". An estimate holds only
        if the muscle rests for most of the signal; else it takes activity for noise.

    Returns
    -------
    array, Recording or DataFrame
        The shape of `x`; a `Recording` for one, and a DataFrame for one with time down its rows.

    Examples
    --------
    >>> clean = np.sin(np.arange(4096) / 40)
    >>> x = clean + np.random.default_rng(0).normal(0, 0.2, 4096)
    >>> bool((mk.wavelet.denoise(x, threshold="universal") - clean).std() < 0.06)
    True
    """
    signal = as_signal(x)
    shape = signal.samples.shape
    levels = _pyramid.packet_levels(shape[-1], levels)
    options = _pyramid.checked_denoising(shape[:-1], threshold, shrinkage, noise)
    y = on_samples(_native.denoise, signal, _name(wavelet), levels, *options, worker_count(workers))
    return signal.like(y)


def max_levels(shape: int | Sequence[int]) -> int:
    """The most levels that `forward` allows.

    Parameters
    ----------
    shape
        The length of a signal, or the shape of an image.

    Returns
    -------
    int
        The levels that bring the longer side down to one value, and at least 1.
    """
    return most_levels(_sides(shape))


def bands(shape: int | Sequence[int], levels: int | None = None) -> list[tuple[slice, ...]]:
    """Where each band lies among the coefficients of a signal or image, in PyWavelets' order.

    Parameters
    ----------
    shape
        The length of a signal, or the shape of an image.
    levels
        Those that `forward` was given.

    Returns
    -------
    list of tuples of slices
        An index for each band. The low band comes first, then each level from the coarsest: one
        band for a signal, and three for an image (high down the columns, high along the rows, high
        in both).

    Examples
    --------
    >>> [(part.start, part.stop) for (part,) in mk.wavelet.bands(100, levels=2)]
    [(0, 25), (25, 50), (50, 100)]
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


def _name(wavelet: str) -> str:
    if not isinstance(wavelet, str):
        raise TypeError(f"wavelet must be a name, such as 'db4', not {wavelet!r}")
    return wavelet


def _transform(
    given: Recorded,
    undo: bool,
    wavelet: str,
    levels: int | None,
    ndim: int | None,
    mode: str,
    workers: int,
    out: Array | None,
) -> Any:
    name = "c" if undo else "x"
    if ndim is not None and whole_number(ndim, "ndim") == 1:
        signal = as_signal(given, name=name)
    else:  # An image has no time axis, so it is taken as it lies.
        signal = unpacked(given, name, Layout(time_first=False))
        held = signal.samples.T if signal.time_first else signal.samples
        if ndim is None and signal.fs and len(signal.channels or ()) > 1:
            message = "the channels are transformed as one image: pass ndim=1 to take each alone"
            warn(message, LayoutWarning)
        signal = Signal(as_real(held, name))
    x = signal.samples
    sides = checked_sides(x.shape, ndim)
    levels, workers = checked_levels(sides, levels), worker_count(workers)
    if not (isinstance(wavelet, str) and isinstance(mode, str)):
        raise TypeError("wavelet and mode must be names, such as 'cdf97' and 'symmetric'")
    to = None if signal.time_first else out
    try:
        if wavelet == "cdf53":
            y = _transform_integers(x, undo, levels, len(sides), mode, workers, to)
        else:
            y = _native.transform(x, undo, wavelet, levels, len(sides), mode, workers, to)
    except ValueError as error:
        raise locate(error, signal, name) from None
    if not signal.time_first:
        return y
    if out is None:  # Coefficients have no instants, so the index does not carry over.
        return signal.like(y, timed=False)
    _check_out(out, y.T)
    out[...] = y.T
    return out


def _check_out(out: Array, like: Array) -> None:
    fits = isinstance(out, np.ndarray) and (out.dtype, out.shape) == (like.dtype, like.shape)
    if not (fits and out.flags.carray):
        raise ValueError(
            f"out must be a writeable C-ordered {like.dtype} array of shape {like.shape}"
        )


def _transform_integers(
    x: Array, undo: bool, levels: int, ndim: int, mode: str, workers: int, out: Array | None
) -> Array:
    x = as_integers(x, 63 if undo else 58, "cdf53")
    if out is None:
        out = np.empty_like(x)
    _check_out(out, x)
    if np.may_share_memory(out, x):
        raise ValueError("out overlaps the input: pass a separate array")
    folded = (prod(x.shape[:-2]), prod(x.shape[-2:-1]), x.shape[-1])
    _native.transform_integers(
        x.reshape(folded), undo, levels, ndim, mode, workers, np.asarray(out).reshape(folded)
    )
    return out
