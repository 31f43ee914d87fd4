"""What the decoders accept and report."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from .._base.errors import warn
from .._checks.arrays import Array
from .._checks.numbers import saturated
from ._arguments import DTYPES


@dataclass(frozen=True, kw_only=True)
class Limits:
    """What a decoder accepts. A stream beyond these is refused before anything is allocated.

    A decoder that is given no Limits has these defaults, but takes any number of channels.
    """

    channels: int = 2**16
    samples: int = 2**40  # a channel
    block_samples: int = 2**26  # channels times length, in one block
    decoded_bytes: int = 2**34  # returned by one call
    gap_bytes: int = 2**28  # of lost samples that recovery makes room for


NO_LIMITS = Limits(**{limit.name: 2**62 for limit in fields(Limits)})


@dataclass(frozen=True)
class StreamInfo:
    """What a stream says of itself. `fs`, `channels` and `units` are None if not given.

    `shape` is that of `decode`'s result: time is last, unless `time_axis` is 0.
    """

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    fs: float | None
    channels: tuple[str, ...] | None
    units: tuple[str, ...] | None
    method: str
    block_length: int
    version: int
    time_axis: int = field(default=-1, kw_only=True)

    @property
    def samples(self) -> int:
        """The length of each channel."""
        return self.shape[self.time_axis]


@dataclass(frozen=True, eq=False)
class Recovery:
    """What `recover` saved."""

    data: Array
    gaps: list[tuple[int, int]]  # (start, stop) of each run of lost samples
    length_known: bool  # False if the writer never finished, so that more may have followed
    info: StreamInfo


def checked_limits(limits: Limits | None) -> Limits | None:
    """The limits as the core takes them."""
    if limits is None:
        return None
    if not isinstance(limits, Limits):
        raise TypeError(f"limits must be a codec.Limits, not {limits!r}")
    return Limits(**{f.name: saturated(getattr(limits, f.name), f.name, 0) for f in fields(Limits)})


def stream_info(found: dict[str, Any], samples: int = 0) -> StreamInfo:
    """The core's description. `samples` stands in for a length that it does not know yet."""
    shape = (*found["axes"], samples if found["samples"] is None else found["samples"])
    return StreamInfo(
        shape=shape[::-1] if found["time_first"] else shape,
        dtype=DTYPES[found["dtype"]],
        fs=found["fs"] or None,
        channels=_decoded(found["names"]),
        units=_decoded(found["units"]),
        method=found["method"],
        block_length=found["block_length"],
        version=found["version"],
        time_axis=0 if found["time_first"] else -1,
    )


def shape_of(about: StreamInfo, samples: int) -> tuple[int, ...]:
    """The shape of this many of the stream's samples."""
    return (samples, about.shape[1]) if about.time_axis == 0 else (*about.shape[:-1], samples)


def shaped(raw: Any, about: StreamInfo, samples: int) -> Array:
    """Decoded bytes, channel after channel, as samples. It makes no copy."""
    order: Any = "F" if about.time_axis == 0 else "C"
    return np.ndarray(shape_of(about, samples), about.dtype, buffer=raw, order=order)


def review_join(first: StreamInfo, other: StreamInfo) -> None:
    """Warn if the channels of `other` are about to pass for something else."""
    for name in ("channels", "units"):
        kept, lost = getattr(first, name), getattr(other, name)
        if kept and lost and kept != lost:
            warn(f"a stream with the {name} {list(lost)} is joined to one with {list(kept)}")


def _decoded(texts: list[bytes]) -> tuple[str, ...] | None:
    return tuple(text.decode(errors="replace") for text in texts) if texts else None
