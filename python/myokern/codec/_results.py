"""What the decoders accept and report."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from .._checks.arrays import Array
from .._checks.numbers import saturated
from ._arguments import DTYPES, METHODS


@dataclass(frozen=True, kw_only=True)
class Limits:
    """What a decoder accepts. A stream beyond these is refused before anything is allocated."""

    channels: int = 2**16
    samples: int = 2**40  # a channel
    block_samples: int = 2**26  # channels times length, in one block
    decoded_bytes: int = 2**34  # returned by one call
    gap_bytes: int = 2**28  # of lost samples that recovery makes room for


@dataclass(frozen=True)
class StreamInfo:
    """What a stream says of itself. `fs`, `channels` and `units` are None if not given."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    fs: float | None
    channels: tuple[str, ...] | None
    units: tuple[str, ...] | None
    method: str
    block_length: int
    version: int


@dataclass(frozen=True, eq=False)
class Recovery:
    """What `recover` saved."""

    data: Array
    gaps: list[tuple[int, int]]  # (start, stop) of each run of lost samples
    length_known: bool  # False if the writer never finished, so that more may have followed
    info: StreamInfo


def limit_values(limits: Limits | None) -> tuple[int, ...]:
    """The limits as the core takes them."""
    if limits is None:
        return _DEFAULTS
    if not isinstance(limits, Limits):
        raise TypeError(f"limits must be a codec.Limits, not {limits!r}")
    names = [field.name for field in fields(limits)]
    return tuple(saturated(getattr(limits, name), name, 0) for name in names)


_DEFAULTS = limit_values(Limits())


def stream_info(found: tuple[Any, ...], samples: int = 0) -> StreamInfo:
    """The core's description. `samples` stands in for a length that it does not know yet."""
    dtype, axes, length, fs, names, units, method, block_length, version = found
    return StreamInfo(
        shape=(*axes, samples if length is None else length),
        dtype=DTYPES[dtype],
        fs=fs or None,
        channels=tuple(name.decode(errors="replace") for name in names) or None,
        units=tuple(unit.decode(errors="replace") for unit in units) or None,
        method=METHODS[method - 1] if 1 <= method <= len(METHODS) else "unknown",
        block_length=block_length,
        version=version,
    )


def shaped(raw: Any, about: StreamInfo, samples: int) -> Array:
    """Decoded bytes as samples, without a copy."""
    return np.ndarray((*about.shape[:-1], samples), about.dtype, buffer=raw)
