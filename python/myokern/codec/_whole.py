"""Coding whole recordings."""

import operator
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._checks.arrays import Array, as_real
from .._checks.numbers import clipped, saturated, worker_count
from .._core import codec as _native
from . import _arguments, _published
from ._arguments import Names
from ._results import Limits, Recovery, StreamInfo, limit_values, shaped, stream_info


def encode(
    x: ArrayLike,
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
    **parameters: Any,
) -> bytes:
    """Compress `x`, [..., samples], to a .myo stream: bit for bit, unless a target is given.

    Give at most one target. Each holds after rounding to the dtype of `x`:

    - `prd`: the most error of each channel, in % of its root mean square about its mean.
    - `bits_per_sample`: the most size, headers included.
    - `max_error`: the most error of any sample.

    `method` is one of METHODS; by default the encoder picks. The published methods take their
    `parameters` as further keywords. `fs`, the names in `channels`, and `units` are stored for
    `info`. `block_length` is the samples a channel that are decoded, or lost, together.
    """
    array = as_real(x)
    if array.ndim == 0:
        raise ValueError("x must be [..., samples], not a single number")
    dtype = _arguments.stored_dtype(array.dtype)
    data = _native.encode(
        _arguments.as_rows(array, dtype),
        _arguments.description(array.shape[:-1], dtype, fs, channels, units),
        _arguments.options(
            method, prd, bits_per_sample, max_error, block_length, workers, parameters
        ),
    )
    if method is not None and parameters:
        codebook = parameters.get("codebook")
        _published.review(method, parameters, array, lambda: decode(data, codebook=codebook))
    return data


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

    `data` is bytes or any buffer, such as an mmap. `start` and `stop` work as in a slice of time,
    and only the blocks that hold them are read. Damage raises CorruptStreamError, which names the
    block. `codebook` is for a stream that was encoded with one.
    """
    about = info(data, limits=limits)
    start = None if start is None else clipped(start, "start")
    stop = None if stop is None else clipped(stop, "stop")
    first, last, _ = slice(start, stop).indices(about.shape[-1])
    last = max(first, last)
    raw = _native.decode(
        data,
        first,
        last,
        limit_values(limits),
        _published.codebook_bytes(codebook),
        worker_count(workers),
    )
    return shaped(raw, about, last - first)


def info(data: Any, *, limits: Limits | None = None) -> StreamInfo:
    """The shape, dtype, rate, names, units and method of a stream, without decoding it."""
    return stream_info(_native.info(data, limit_values(limits)))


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
        limit_values(limits),
        _published.codebook_bytes(codebook),
        worker_count(workers),
    )
    about = stream_info(found)
    samples = shaped(raw, about, about.shape[-1])
    if about.dtype.kind != "f":
        with np.errstate(invalid="ignore"):
            if np.asarray(fill).astype(about.dtype) != fill:
                raise ValueError(f"{about.dtype} cannot hold fill={fill}: choose a value it can")
    if fill != 0:
        for start, stop in gaps:
            samples[..., start:stop] = fill
    return Recovery(samples, gaps, length_known, about)


def concatenate(streams: Iterable[Any]) -> bytes:
    """Join streams of one dtype and channel count in time, without recoding them.

    The result has the rate, names and units of the first.
    """
    if isinstance(streams, bytes | bytearray | memoryview):
        raise TypeError("concatenate takes a list of streams, not one stream")
    return _native.concatenate(list(streams))


def max_size(
    shape: int | Sequence[int],
    dtype: DTypeLike,
    *,
    fs: float | None = None,
    channels: Names = None,
    units: Names = None,
    block_length: int | None = None,
) -> int:
    """The most bytes that `encode` can give for such an array, whatever its samples.

    Pass `block_length` also if a published method's `side` makes its blocks shorter than 4096.
    """
    sizes = list(shape) if isinstance(shape, Sequence) else [operator.index(shape)]
    if not sizes:
        raise ValueError("shape must be [..., samples]")
    *axes, samples = (saturated(size, "each size", 0) for size in sizes)
    description = _arguments.description(axes, _arguments.stored_dtype(dtype), fs, channels, units)
    return _native.max_size(description, samples, _arguments.length_of_block(block_length))
