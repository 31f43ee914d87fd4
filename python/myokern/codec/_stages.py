"""The steps of the published methods on their own. See docs/published-codecs.md."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base.float_mode import in_default_float_mode
from .._checks.arrays import Array, require_finite, result_dtype
from .._checks.numbers import worker_count
from .._core import published as _native
from .._recording.signal import Recorded, Signal, as_signal
from ._parameters import as_numbers


class Smoothed(NamedTuple):
    """What `dct_smoothing` gives, and `inverse_dct_smoothing` takes."""

    signal: Any  # in the form that the input had
    order: Array  # [..., samples]: the index of the greatest coefficient, of the next, and so on


@in_default_float_mode
def approximation(
    x: Recorded,
    first_step: str = "emd",
    *,
    pmad: float = 10,
    sifts: int | None = None,
    modes: int | None = None,
    alpha: float | None = None,
    workers: int = 1,
) -> Any:
    """The first step of "emd-dct-spiht": the sum of the finest components of each channel.

    It has no inverse: what it leaves out is lost. The codec takes it on blocks of 4096 samples,
    less their means.

    Parameters
    ----------
    x
        `[..., samples]`, a `Recording` or a DataFrame.
    first_step
        The components: "emd", "vmd", "wavelet" (the details of CDF 9/7) or "none".
    pmad
        They are added until no sample is off by this much, in % of the largest. If all of them
        together do not get there, `x` is kept whole.
    sifts
        For "emd", a fixed count of sifts an IMF.
    modes, alpha
        For "vmd", as in `emd.vmd`; 8 and 50 by default.
    workers
        Threads; -1 is every core.

    Returns
    -------
    array
        The approximation, in the shape and form of `x`.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=4096)
    >>> y = mk.codec.approximation(x, "wavelet", pmad=10)
    >>> bool(0 < abs(x - y).max() < 0.1 * abs(x).max())
    True
    """
    given = as_numbers(first_step=first_step, pmad=pmad, sifts=sifts, modes=modes, alpha=alpha)
    threads = worker_count(workers)
    return _through(as_signal(x), lambda rows: _native.approximate(rows, given, threads))


@in_default_float_mode
def dct_smoothing(x: Recorded, *, workers: int = 1) -> Smoothed:
    """The second step of "emd-dct-spiht": the signal whose DCT is that of `x`, sorted.

    Parameters
    ----------
    x
        `[..., samples]`, a `Recording` or a DataFrame. Each channel is one block.
    workers
        Threads; -1 is every core.

    Returns
    -------
    Smoothed
        The smooth `signal`, in the shape and form of `x` and with its energy, and the `order` of
        the coefficients, `[..., samples]`, greatest first.

    Examples
    --------
    >>> smooth, order = mk.codec.dct_smoothing([1.0, -1.0, 1.0, -1.0])
    >>> order
    array([3, 1, 0, 2])
    >>> mk.codec.inverse_dct_smoothing(smooth, order).round(9)
    array([ 1., -1.,  1., -1.])
    """
    signal, threads = as_signal(x), worker_count(workers)
    order = np.empty(signal.samples.shape, np.uint32)
    smooth = _through(signal, lambda rows: _native.dct_smooth(rows, order, False, threads))
    return Smoothed(smooth, order.astype(np.int64))


@in_default_float_mode
def inverse_dct_smoothing(smooth: Recorded, order: ArrayLike, *, workers: int = 1) -> Any:
    """Undo `dct_smoothing`: put the DCT coefficients of `smooth` back where `order` says.

    Parameters
    ----------
    smooth
        `[..., samples]`, a `Recording` or a DataFrame.
    order
        `[..., samples]`, or one order for all channels. Each is a permutation of the indices.
    workers
        Threads; -1 is every core.

    Returns
    -------
    array
        The signal, in the shape and form of `smooth`.
    """
    signal, threads = as_signal(smooth, name="smooth"), worker_count(workers)
    shape, given = signal.samples.shape, np.asarray(order)
    if given.shape not in (shape, shape[-1:]):
        raise ValueError(f"order must have the shape {shape}, with time last, not {given.shape}")
    if given.dtype.kind not in "iu" or (np.sort(given) != np.arange(shape[-1])).any():
        raise ValueError(f"each order must hold every whole number below {shape[-1]} once")
    places = np.array(np.broadcast_to(given, shape), np.uint32, order="C")
    return _through(signal, lambda rows: _native.dct_smooth(rows, places, True, threads), "smooth")


@in_default_float_mode
def pre_emphasis(x: Recorded, *, gain: float = 15, exponent: float = 0.3, workers: int = 1) -> Any:
    """The filter of "emphasis-spiht", H = 1 / (1 + j gain |f|^exponent), with f in cycles a sample.

    The two halves of each channel are filtered as the real and imaginary parts of one signal.

    Parameters
    ----------
    x
        `[..., samples]`, a `Recording` or a DataFrame. An odd length gains a zero, as in the codec.
    gain, exponent
        Of H, up to 10^6 and 4. They are rounded to float32, as a stream holds them.
    workers
        Threads; -1 is every core.

    Returns
    -------
    array
        The real parts and then the imaginary ones, `[..., samples]`, in the form of `x`.

    Examples
    --------
    >>> y = mk.codec.pre_emphasis([1.0, 4.0, 2.0, 3.0])
    >>> mk.codec.inverse_pre_emphasis(y).round(9)
    array([1., 4., 2., 3.])
    """
    given, threads = as_numbers(gain=gain, exponent=exponent), worker_count(workers)
    signal = as_signal(x)
    padding = signal.samples.shape[-1] % 2
    return _through(
        signal, lambda rows: _native.emphasise(rows, given, False, threads), "x", padding
    )


@in_default_float_mode
def inverse_pre_emphasis(
    x: Recorded, *, gain: float = 15, exponent: float = 0.3, workers: int = 1
) -> Any:
    """Undo `pre_emphasis` with the same `gain` and `exponent`, by dividing by H.

    Returns
    -------
    array
        The signal, in the shape and form of `x`, whose length must be even.
    """
    given, threads = as_numbers(gain=gain, exponent=exponent), worker_count(workers)
    signal = as_signal(x)
    if (length := signal.samples.shape[-1]) % 2:
        raise ValueError(f"x has {length} samples, but pre_emphasis gives two halves of one length")
    return _through(signal, lambda rows: _native.emphasise(rows, given, True, threads))


def _through(
    signal: Signal, stage: Callable[[Array], None], name: str = "x", padding: int = 0
) -> Any:
    """Run `stage` in place on a copy of the samples, scaled so that no sum overflows."""
    x = signal.samples
    require_finite(x, name)
    *axes, length = x.shape
    if length >= 2**32:
        raise ValueError(f"{name} has {length} samples a channel: cut it into blocks")
    y = np.zeros((*axes, length + padding))
    y[..., :length] = x
    _, octaves = np.frexp(np.abs(y).max(-1, keepdims=True, initial=0))
    stage(np.ldexp(y, -octaves, out=y).reshape(math.prod(axes), length + padding))
    with np.errstate(over="ignore"):
        y = np.ldexp(y, octaves, out=y).astype(result_dtype(x), copy=False)
    if not np.isfinite(y).all():
        raise ValueError(f"the result is too large for {y.dtype}: rescale {name}")
    return signal.like(y)
