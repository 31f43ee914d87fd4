"""Checking the codec's arguments, and putting them as the core takes them."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .._checks.arrays import Array
from .._checks.numbers import saturated, worker_count
from . import _published

METHODS = ("predictive", "mdct", "spiht", "emphasis-spiht", "emd-dct-spiht")

# As the stream numbers them.
DTYPES = tuple(map(np.dtype, "i1 u1 i2 u2 i4 u4 i8 u8 f2 f4 f8 ?".split()))  # noqa: SIM905

Names = str | Sequence[str] | None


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
    axes: Sequence[int], dtype: np.dtype[Any], fs: float | None, channels: Names, units: Names
) -> tuple[Any, ...]:
    """What the header says of a recording whose shape without time is `axes`."""
    rate = _number(fs, "fs")
    if rate is not None and not 0 < rate < math.inf:
        raise ValueError(f"fs must be positive and finite, not {fs}")
    if isinstance(units, str):
        units = [units] * math.prod(axes)
    names = _texts([channels] if isinstance(channels, str) else channels, "channels")
    return DTYPES.index(dtype), list(axes), rate or 0.0, names, _texts(units, "units")


def options(
    method: str | None,
    prd: float | None,
    bits_per_sample: float | None,
    max_error: float | None,
    block_length: int | None,
    workers: int,
    keywords: dict[str, Any],
) -> tuple[Any, ...]:
    """How to encode. The core checks that the choices fit together."""
    if method is not None and method not in METHODS:
        raise ValueError(f"unknown method {method!r}: choose from {', '.join(map(repr, METHODS))}")
    parameters: dict[str, float] = {}
    codebook = b""
    if method is not None and method in METHODS[2:]:
        parameters, codebook = _published.settings(method, keywords)
    elif keywords:
        raise TypeError(
            f"unexpected keyword {next(iter(keywords))!r}: the targets are prd=, bits_per_sample= "
            "and max_error=, and only the published methods take parameters"
        )
    return (
        None if method is None else METHODS.index(method) + 1,
        _number(prd, "prd"),
        _number(bits_per_sample, "bits_per_sample"),
        _number(max_error, "max_error"),
        length_of_block(block_length),
        parameters,
        codebook,
        worker_count(workers),
    )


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
