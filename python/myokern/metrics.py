"""How small a coded signal is, and how far its decoded form lies from the original.

Time is the last axis of an array; a `Recording` or a DataFrame is taken too. Everything is
computed in float64, so integers never overflow.
"""

import math
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._base.float_mode import in_default_float_mode
from ._checks.arrays import Array, require_finite
from ._checks.numbers import positive, whole_number
from ._recording.lengths import Length, as_length
from ._recording.signal import Recorded, as_pair, as_signal, unpacked, with_stated_rate
from ._recording.tables import table

__all__ = [
    "SpectralParameters",
    "bits_per_sample",
    "cf",
    "envelope_error",
    "max_error",
    "prd",
    "psnr",
    "spectral_errors",
    "spectral_parameters",
]

_Doubles = NDArray[np.float64]
_Coded = bytes | bytearray | memoryview | int
_BLOCK = 1 << 16


class SpectralParameters(NamedTuple):
    """Four parameters of a periodogram scaled to unit sum, or the percent change in each."""

    mean_frequency: _Doubles
    median_frequency: _Doubles
    variance: _Doubles
    skewness: _Doubles

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each channel, or for each channel and segment."""
        shape = np.shape(np.atleast_1d(self.variance))
        axes = ["channel", "segment"][: len(shape)] if len(shape) < 3 else range(len(shape))
        places = {str(axis): i.ravel() for axis, i in zip(axes, np.indices(shape), strict=True)}
        return table(places | {k: np.ravel(v) for k, v in self._asdict().items()}, list(places))


@overload
def prd(
    x: Recorded, y: Recorded, *, remove_mean: bool = ..., per_channel: Literal[False] = ...
) -> float: ...
@overload
def prd(
    x: Recorded, y: Recorded, *, remove_mean: bool = ..., per_channel: Literal[True]
) -> _Doubles: ...
@in_default_float_mode
def prd(
    x: Recorded, y: Recorded, *, remove_mean: bool = True, per_channel: bool = False
) -> float | _Doubles:
    """Percent root-mean-square difference of `y` from the original `x`.

    PRD = 100 sqrt(Σ(x - y)² / Σ(x - m)²), where m is each channel's mean. `remove_mean=False`
    gives the plain form, m = 0, which an offset flatters. The sums run over all channels unless
    `per_channel` is set. Equal signals give 0; any error on a flat signal gives infinity.

    Returns
    -------
    float or array
        The PRD in %: one number, or with `per_channel` an array `[channels]`.

    Examples
    --------
    >>> mk.metrics.prd([1, -1, 1, -1], [0.5, -0.5, 0.5, -0.5])
    50.0
    """
    x, y = _pair(x, y, doubt=remove_mean or per_channel)
    error, energy = np.zeros(x.shape[:-1]), np.zeros(x.shape[:-1])
    if x.size:
        unit = _unit(x)
        # Taking the first sample off first makes a flat channel's energy exactly zero.
        first = x[..., :1].astype(np.float64) * (unit if remove_mean else 0.0)
        mean = np.zeros_like(first)
        if remove_mean:
            for block in _blocks(x):
                mean += (block * unit - first).sum(-1, keepdims=True) / x.shape[-1]
        for a, b in zip(_blocks(x), _blocks(y), strict=True):
            error += np.square((a - b) * unit).sum(-1)
            energy += np.square(a * unit - first - mean).sum(-1)
    if per_channel:
        return 100 * np.sqrt(_ratio(error, energy))
    return 100 * math.sqrt(_ratio(error.sum(), energy.sum()))


@in_default_float_mode
def psnr(x: Recorded, y: Recorded, *, peak: float | None = None) -> float:
    """Peak signal-to-noise ratio in dB: 10 log10(peak² / mean (x - y)²).

    `peak` is the largest magnitude in `x` unless given. Equal signals give infinity.
    """
    x, y = _pair(x, y, doubt=False)
    top = _peak(x) if peak is None else positive(peak, "peak")
    pairs = zip(_blocks(x), _blocks(y), strict=True)
    error = sum(float(np.square((a - b) / (top or 1.0)).sum()) for a, b in pairs)
    if error == 0:
        return math.inf
    return 10 * (math.log10(x.size) - math.log10(error)) if top else -math.inf


@in_default_float_mode
def max_error(x: Recorded, y: Recorded) -> float:
    """The largest absolute difference between `x` and `y`."""
    x, y = _pair(x, y, doubt=False)
    pairs = zip(_blocks(x), _blocks(y), strict=True)
    return max((_peak(a - b) for a, b in pairs), default=0.0)


@in_default_float_mode
def bits_per_sample(x: Recorded, coded: _Coded) -> float:
    """Bits that `coded` (the stream, or its length in bytes) spends on each sample of `x`."""
    samples = as_signal(x, doubt=False).samples.size
    if samples == 0:
        raise ValueError("x has no samples, so it has no rate")
    if isinstance(coded, int | np.integer):
        return 8 * whole_number(coded, "the length of the stream", 0) / samples
    return 8 * memoryview(coded).nbytes / samples


@in_default_float_mode
def cf(x: Recorded, coded: _Coded, *, bits: float | None = None) -> float:
    """Compression factor in percent: 100 (1 - coded bits / original bits).

    `coded` is the stream, or its length in bytes. An original sample counts as `bits` bits, by
    default the width of `x`'s dtype; pass the converter's resolution for 12-bit data in int16.
    """
    x = as_signal(x, doubt=False).samples
    width = 8 * x.itemsize if bits is None else positive(bits, "bits")
    return 100 * (1 - bits_per_sample(x, coded) / width)


@in_default_float_mode
def spectral_parameters(x: Recorded, fs: float | None = None) -> SpectralParameters:
    """Mean and median frequency, variance M₂ and skewness M₃ / M₂^1.5 of each channel's spectrum.

    The spectrum is the one-sided periodogram with the mean removed, scaled to unit sum, and Mₖ
    are its moments about the mean frequency. A flat channel gives zeros. Without a rate,
    frequencies are in cycles a sample.
    """
    signal = with_stated_rate(x, fs)
    require_finite(signal.samples)
    return _parameters(signal.samples, signal.fs or 1.0)


def _parameters(x: Array, fs: float) -> SpectralParameters:
    length = x.shape[-1]
    if length < 2:
        raise ValueError(f"a spectrum needs at least 2 samples, but x has {length}")
    frequency = np.fft.rfftfreq(length, 1 / fs)
    centred = np.subtract(x, x[..., :1], dtype=np.float64) * _unit(x)
    power = np.square(np.abs(np.fft.rfft(centred)))
    power[..., 0] = 0
    power[..., 1 : (length + 1) // 2] *= 2
    power = _ratio(power, power.sum(-1, keepdims=True))
    mean = np.asarray(power @ frequency)
    median = np.asarray(frequency[np.argmax(power.cumsum(-1) >= 0.5, axis=-1)])
    offset = frequency - mean[..., None]
    weighted = power * offset * offset
    variance = np.asarray(weighted.sum(-1))
    skewness = _ratio((weighted * offset).sum(-1), variance**1.5)
    return SpectralParameters(mean, median, variance, skewness)


@in_default_float_mode
def spectral_errors(
    x: Recorded, y: Recorded, *, segment: Length | None = None
) -> SpectralParameters:
    """Percent change, 100 |p(y) - p(x)| / |p(x)|, in each of the four `spectral_parameters`.

    Each field holds one value a channel. With `segment`, it holds one for each whole segment of
    that many samples, along a new last axis, from which to take a mean and a deviation.
    """
    segment = None if segment is None else _length(segment, x, y)
    x, y = _pair(x, y)
    if segment is not None:
        x, y = _segments(x, segment), _segments(y, segment)
    pairs = zip(_parameters(x, 1.0), _parameters(y, 1.0), strict=True)
    return SpectralParameters(*(100 * _ratio(abs(b - a), abs(a)) for a, b in pairs))


@in_default_float_mode
def envelope_error(x: Recorded, y: Recorded, *, segment: Length = 128) -> _Doubles:
    """Mean percent change in the RMS envelope of each channel, `[channels]`.

    The envelope is the root mean square of each whole `segment`, about that segment's mean. Quiet
    and loud stretches count alike, where PRD hears only the loud. Those where `x` is flat have no
    percent change, and are left out.
    """
    segment = _length(segment, x, y)
    x, y = _pair(x, y)
    unit = _unit(x)
    a, b = (
        (np.subtract(pieces, pieces[..., :1], dtype=np.float64) * unit).std(-1)
        for pieces in (_segments(x, segment), _segments(y, segment))
    )
    change = _ratio(np.where(a > 0, abs(b - a), 0), a)
    return 100 * _ratio(change.sum(-1), (a > 0).sum(-1))


def _length(segment: Length, x: Recorded, y: Recorded) -> int:
    fs = unpacked(x).fs or unpacked(y).fs if isinstance(segment, str) else None
    return as_length(segment, fs, "segment", 2)


def _segments(x: Array, segment: int) -> Array:
    pieces = x.shape[-1] // segment
    if pieces == 0:
        raise ValueError(f"segment is {segment}, but x has only {x.shape[-1]} samples")
    return x[..., : pieces * segment].reshape(*x.shape[:-1], pieces, segment)


def _pair(x: Recorded, y: Recorded, *, doubt: bool = True) -> tuple[Array, Array]:
    a, b = (signal.samples for signal in as_pair(x, y, doubt=doubt))
    require_finite(a)
    require_finite(b, "y")
    return a, b


def _blocks(x: Array) -> Iterator[_Doubles]:
    """Stretches of time as float64, so that a long recording is never copied whole."""
    step = max(256, _BLOCK // max(1, math.prod(x.shape[:-1])))
    for start in range(0, x.shape[-1], step):
        yield np.asarray(x[..., start : start + step], dtype=np.float64)


def _peak(x: Array) -> float:
    return max(float(x.max()), -float(x.min())) if x.size else 0.0


def _unit(x: Array) -> float:
    """A power of two that brings x near 1, so that squares neither overflow nor vanish."""
    return math.ldexp(1.0, -max(math.frexp(_peak(x))[1], -1000))


def _ratio(top: ArrayLike, bottom: ArrayLike) -> _Doubles:
    """top / bottom, with 0 / 0 = 0."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.equal(top, 0), 0.0, np.divide(top, bottom))
