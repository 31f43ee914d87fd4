"""A `Recording`."""

import dataclasses
from typing import Any

from ..._checks.arrays import Array
from ..._checks.numbers import positive
from ..fields import Signal
from ..recording import Recording
from ..tables import Layout


def recognises(x: Any) -> bool:
    """Whether `x` is a Recording."""
    return isinstance(x, Recording)


def unpack(x: Recording, name: str, layout: Layout) -> Signal:
    """Its own fields."""
    if layout.time_first and layout.channels is None:
        raise ValueError("a Recording has time last: leave time_axis out")
    return Signal(
        x.data,
        None if layout.any_rate and x.fs != x.fs else positive(x.fs, f"{name}.fs"),
        list(x.channels) or None,
        list(x.units) or None,
        source=x,
        labels=x.labels,
        repetitions=x.repetitions,
        events=x.events,
        metadata=x.metadata,
    )


def rebuild(result: Signal, at: slice | Array | None) -> Any:
    """A Recording of the source's class."""
    return dataclasses.replace(
        result.source,
        data=result.samples,
        fs=result.fs,
        channels=result.channels or [],
        units=result.units or [],
        labels=result.labels,
        repetitions=result.repetitions,
        events=result.events,
    )
