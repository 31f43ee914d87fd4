"""Coding whole recordings."""

import operator
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .._base.errors import warn
from .._checks.arrays import Array
from .._checks.numbers import clipped, saturated, worker_count
from .._core import codec as _native
from .._recording.signal import Recorded, Signal, as_signal
from .._recording.tables import Layout
from . import _arguments, _published
from ._arguments import Names
from ._results import (
    NO_LIMITS,
    Limits,
    Recovery,
    StreamInfo,
    checked_limits,
    review_join,
    shaped,
    stream_info,
)


def encode(
    x: Recorded,
    *,
    method: str | None = None,
    prd: float | None = None,
    bits_per_sample: float | None = None,
    max_error: float | None = None,
    fs: float | None = None,
    channels: Names = None,
    units: Names = None,
    block_length: int | None = None,
    workers: int = 1,
    effort: str | None = None,
    preserve: str | None = None,
    time_axis: int | None = None,
    **parameters: Any,
) -> bytes:
    """Compress a recording to a .myo stream: bit for bit, unless a target is given.

    Give at most one of the three targets. Each holds after rounding to the dtype of `x`.

    Parameters
    ----------
    x
        `[..., samples]`, a `Recording`, or a DataFrame with time down its rows. The rate, names and
        units of the last two are stored. A `Recording`'s labels and a DataFrame's index are not.
    method
        One of METHODS; by default the encoder picks. The published methods take their `parameters`
        as further keywords.
    prd
        The most error of each channel, in % of its root mean square about its mean.
    bits_per_sample
        The most size, headers included.
    max_error
        The most error of any sample.
    fs, channels, units
        The rate, and a name and a unit for each channel, which `info` gives back.
    block_length
        The samples a channel that are decoded, or lost, together.
    workers
        Threads; -1 is every core. The stream is the same for any number.
    effort
        `"fast"` gives up a little size or accuracy for several times the speed.
    preserve
        `"spectrum"`, with `prd` or `bits_per_sample`, keeps the spectrum of every second of every
        channel, quiet ones too, at some cost in PRD. Choose it for fatigue and for recognition.
    time_axis
        0 for `[samples, channels]`, which `decode` then returns; -1 for time last, in any shape.

    Returns
    -------
    bytes
        The stream.

    Examples
    --------
    >>> x = mk.datasets.simulate(channels=2, repetitions=1, dtype=np.int16).data
    >>> np.array_equal(mk.codec.decode(mk.codec.encode(x)), x)
    True
    >>> mk.metrics.prd(x, mk.codec.decode(mk.codec.encode(x, prd=5))) <= 5
    True
    """
    signal = _signal(x, fs, time_axis)
    samples = signal.samples
    dtype = _arguments.stored_dtype(samples.dtype)
    description = _arguments.description(
        samples.shape[:-1],
        dtype,
        signal.fs,
        signal.channels if channels is None else channels,
        signal.units if units is None and any(signal.units or ()) else units,
        signal.time_first,
    )
    options = _arguments.options(
        parameters,
        method=method,
        effort=effort,
        preserve=preserve,
        prd=prd,
        bits_per_sample=bits_per_sample,
        max_error=max_error,
        block_length=block_length,
        workers=workers,
    )
    data = _native.encode(_arguments.as_rows(samples, dtype), description, options)
    if options.block_length:
        used = _native.info(data, None)["block_length"]
        _arguments.review_block_length(min(options.block_length, samples.shape[-1]), used)
    if options.codebook:
        y = decode(data, codebook=options.codebook)
        _published.review(samples, y.T if signal.time_first else y)
    return data


def _signal(x: Recorded, fs: float | None, time_axis: int | None) -> Signal:
    """`x` through the entrance, whose guess at the layout `time_axis` overrides."""
    layout = Layout(None if time_axis is None else _arguments.is_time_first(time_axis, np.ndim(x)))
    signal = as_signal(x, fs, layout=layout)
    if signal.samples.ndim > 2 and signal.samples.shape != np.shape(x):
        warn(f"x is stored with time last, and decodes with the shape {signal.samples.shape}")
    return signal


def decode(
    data: Any,
    start: int | None = None,
    stop: int | None = None,
    *,
    workers: int = 1,
    codebook: Any = None,
    limits: Limits | None = None,
) -> Array:
    """The samples of a stream, in the shape and dtype that were encoded.

    Parameters
    ----------
    data
        Bytes or any buffer, such as an mmap. Damage raises CorruptStreamError, which names the
        block.
    start, stop
        As in a slice of time. Only the blocks that hold those samples are read.
    workers
        Threads; -1 is every core.
    codebook
        For a stream that was encoded with one.
    limits
        What to accept from bytes that you do not trust.

    Returns
    -------
    ndarray
        `[..., samples]`, or `[samples, channels]` if time ran down the rows of what was encoded.

    Examples
    --------
    >>> mk.codec.decode(mk.codec.encode(np.arange(1000, dtype=np.int16)), 10, 13)
    array([10, 11, 12], dtype=int16)
    """
    about = info(data, limits=limits)
    start = None if start is None else clipped(start, "start")
    stop = None if stop is None else clipped(stop, "stop")
    first, last, _ = slice(start, stop).indices(about.samples)
    last = max(first, last)
    raw = _native.decode(
        data,
        first,
        last,
        checked_limits(limits),
        _published.codebook_bytes(codebook),
        worker_count(workers),
    )
    return shaped(raw, about, last - first)


def info(data: Any, *, limits: Limits | None = None) -> StreamInfo:
    """The shape, dtype, rate, names, units and method of a stream, without decoding it."""
    return stream_info(_native.info(data, checked_limits(limits)))


def recover(
    data: Any,
    *,
    fill: float = 0,
    workers: int = 1,
    codebook: Any = None,
    limits: Limits | None = None,
) -> Recovery:
    """Decode every intact block of a damaged or unfinished stream, and report the gaps.

    Lost samples are set to `fill`. Only the header must be whole.
    """
    found, raw, gaps, length_known = _native.recover(
        data,
        checked_limits(limits),
        _published.codebook_bytes(codebook),
        worker_count(workers),
    )
    about = stream_info(found)
    samples = shaped(raw, about, about.samples)
    if about.dtype.kind != "f":
        with np.errstate(invalid="ignore"):
            if np.asarray(fill).astype(about.dtype) != fill:
                raise ValueError(f"{about.dtype} cannot hold fill={fill}: choose a value it can")
    if fill != 0:
        for start, stop in gaps:
            np.moveaxis(samples, about.time_axis, 0)[start:stop] = fill
    return Recovery(samples, gaps, length_known, about)


def concatenate(streams: Iterable[Any]) -> bytes:
    """Join streams of one dtype and channel count in time, without recoding them.

    The result has the rate, names and units of the first.
    """
    if isinstance(streams, bytes | bytearray | memoryview):
        raise TypeError("concatenate takes a list of streams, not one stream")
    streams = list(streams)
    joined = _native.concatenate(streams)
    first = info(joined, limits=NO_LIMITS)
    for stream in streams[1:]:
        review_join(first, info(stream, limits=NO_LIMITS))
    return joined


def max_size(
    shape: int | Sequence[int],
    dtype: DTypeLike,
    *,
    fs: float | None = None,
    channels: Names = None,
    units: Names = None,
    block_length: int | None = None,
    time_axis: int = -1,
) -> int:
    """The most bytes that `encode` can give for such an array, whatever its samples.

    Pass `block_length` also if a published method's `side` makes its blocks shorter than 4096.
    """
    sizes = list(shape) if isinstance(shape, Sequence) else [operator.index(shape)]
    if not sizes:
        raise ValueError("shape must be [..., samples]")
    time_first = _arguments.is_time_first(time_axis, len(sizes))
    *axes, samples = (saturated(size, "each size", 0) for size in sizes[:: -1 if time_first else 1])
    stored = _arguments.stored_dtype(dtype)
    description = _arguments.description(axes, stored, fs, channels, units, time_first)
    return _native.max_size(description, samples, _arguments.length_of_block(block_length))
