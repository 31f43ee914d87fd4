"""What the decoders report."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._base.errors import warn
from .._checks.arrays import Array
from .._recording.names import numbered
from .._recording.recording import Recording
from ._annotations import Annotations
from ._arguments import DTYPES
from ._limits import Limits as Limits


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
    # The first sample of each further run, if the writer started again. Runs lie end to end.
    restarts: list[int] = field(default_factory=list, kw_only=True)
    annotations: Annotations = field(default_factory=Annotations, kw_only=True)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Older pickles lack some of the fields."""
        vars(self).update({"restarts": [], "annotations": Annotations()} | state)

    def to_recording(self) -> Recording:
        """The samples with their rate, names, units, labels, events and metadata."""
        return recording_of(self.data, self.info, self.annotations)


def recording_of(samples: Array, about: StreamInfo, annotations: Annotations) -> Recording:
    """Decoded samples with all that the stream says of them."""
    rows = np.atleast_2d(samples.T if about.time_axis == 0 else samples)
    if rows.ndim > 2:
        raise ValueError(
            f"the stream has the shape {samples.shape}, but a recording is [channels, samples]"
        )
    return Recording(
        rows,
        about.fs or math.nan,
        about.channels or numbered(len(rows)),
        about.units,
        labels=annotations.labels,
        repetitions=annotations.repetitions,
        events=annotations.events,
        metadata=annotations.metadata,
    )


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
