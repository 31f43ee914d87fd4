"""Checking the codec's arguments, and putting them as the core takes them."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from .._base.errors import warn
from .._checks.arrays import Array
from .._checks.numbers import clipped, saturated, worker_count
from . import _options, _published

# As the stream numbers them.
DTYPES = tuple(map(np.dtype, "i1 u1 i2 u2 i4 u4 i8 u8 f2 f4 f8 ?".split()))  # noqa: SIM905

# What a lossy block takes before any sample: framing and coder states, and each channel's models.
_BLOCK_BYTES, _CHANNEL_BYTES = 37, 4

Names = str | Sequence[str] | None


class Description(NamedTuple):
    """What a header says of a recording. The core reads it by these names."""

    dtype: int  # a place in DTYPES
    axes: list[int]  # the shape without time
    fs: float  # 0 if unknown
    names: list[bytes]
    units: list[bytes]
    time_first: bool
    annotated: bool = False  # whether annotations are known to follow


class Options(NamedTuple):
    """How to encode. The core reads it by these names, and checks that the choices fit together."""

    chosen: _options.Chosen
    block_length: int  # 0 for the method's own
    parameters: dict[str, float]
    codebook: bytes
    workers: int


def stored_dtype(dtype: DTypeLike) -> np.dtype[Any]:
    """`dtype` in native byte order, if a stream can hold it."""
    native = np.dtype(dtype).newbyteorder("=")
    if native not in DTYPES:
        raise TypeError(f"cannot code {native}: convert it to integers or floats of up to 64 bits")
    return native


def as_rows(x: Array, dtype: np.dtype[Any]) -> Array:
    """`x` as [channels, samples] that are adjacent in time, copied only if need be."""
    rows = x.reshape(math.prod(x.shape[:-1]), x.shape[-1])
    size = dtype.itemsize
    if rows.dtype == dtype and rows.strides[1] == size and rows.strides[0] % size == 0:
        return rows
    return np.array(rows, dtype=dtype, order="C")


def description(
    axes: Sequence[int],
    dtype: np.dtype[Any],
    fs: float | None,
    channels: Names,
    units: Names,
    time_first: bool = False,
) -> Description:
    """What the header says of a recording whose shape without time is `axes`."""
    rate = _number(fs, "fs")
    if rate is not None and not 0 < rate < math.inf:
        raise ValueError(f"fs must be positive and finite, not {fs}")
    if isinstance(units, str):
        units = [units] * math.prod(axes)
    names = _texts([channels] if isinstance(channels, str) else channels, "channels")
    return Description(
        DTYPES.index(dtype), list(axes), rate or 0.0, names, _texts(units, "units"), time_first
    )


def options(arguments: Mapping[str, Any]) -> Options:
    """From the arguments of `encode` or an `Encoder`, by name, of the right types.

    An option of the table is taken whether their signatures name it or not.
    """
    keywords = arguments["parameters"]
    chosen = _options.checked({**arguments, **keywords} if keywords else arguments)
    keywords = {name: value for name, value in keywords.items() if name not in _options.NAMES}
    parameters: dict[str, float] = {}
    codebook = b""
    if _options.takes_parameters(chosen):
        parameters, codebook = _published.settings(keywords)
    elif keywords:
        raise TypeError(
            f"unexpected keyword {next(iter(keywords))!r}: the targets are prd=, bits_per_sample= "
            "and max_error=, and only the published methods take parameters"
        )
    length, workers = length_of_block(arguments["block_length"]), worker_count(arguments["workers"])
    return Options(chosen, length, parameters, codebook, workers)


def is_time_first(time_axis: int, ndim: int) -> bool:
    """Whether `time_axis` names the rows of a table, and not the last axis."""
    axis = clipped(time_axis, "time_axis")
    if axis in (-1, ndim - 1):
        return False
    if ndim == 2 and axis in (0, -2):
        return True
    raise ValueError(
        f"time_axis must be -1, or 0 for [samples, channels], not {time_axis} of {ndim} axes"
    )


def column_names(frame: Any) -> list[str] | None:
    """The columns of a DataFrame, if they are named and not only numbered."""
    return list(frame.columns) if all(isinstance(name, str) for name in frame.columns) else None


def review_block_length(asked: int, used: int) -> None:
    """Warn if the core has shortened the blocks."""
    if used < asked:
        warn(
            f"blocks hold {used} samples, not {asked}: a decoder's limits would refuse longer ones"
        )


def review_framing(options: Options, channels: int, samples: int) -> bool:
    """Warn, and return True, if such a block has little of `bits_per_sample` for its samples."""
    bits = float(options.chosen.get("bits_per_sample", math.inf))
    count, fixed = channels * samples, _BLOCK_BYTES + _CHANNEL_BYTES * channels
    if not count or 16 * fixed < bits * count:
        return False
    warn(
        f"the framing takes most of the budget: a block of {channels} x {samples} samples spends "
        f"about {8 * fixed / count:.1f} of its {bits:g} bits per sample on it, so the error "
        'will be large. Use longer blocks or more bits; on a live link, method="packet" is lossless'
    )
    return True


def length_of_block(block_length: int | None) -> int:
    """0 for the method's own."""
    return 0 if block_length is None else saturated(block_length, "block_length")


def _number(value: Any, name: str) -> float | None:
    if value is not None and not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    return None if value is None else float(value)


def _texts(texts: Sequence[str] | None, name: str) -> list[bytes]:
    if texts is None:
        return []
    if not np.iterable(texts) or not all(isinstance(text, str) for text in texts):
        raise TypeError(f"{name} must be strings, one a channel, not {texts!r}")
    return [text.encode() for text in texts]
