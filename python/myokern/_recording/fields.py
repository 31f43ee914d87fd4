"""A recording as every function sees it, whatever its type."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import MissingRateError
from .._checks.arrays import Array


class Event(NamedTuple):
    """Something that was marked during a recording, such as a comment or a foot strike.

    Attributes
    ----------
    time : float
        Seconds after the first sample, so it falls on sample `round(time * fs)`. It may lie outside
        the samples, if the file holds only a part of a trial.
    text : str
        What the file calls it.
    duration : float
        Seconds; 0 for an instant.
    """

    time: float
    text: str
    duration: float = 0.0


class Signal(NamedTuple):
    """A recording as every function works on it, and what is needed to give one back."""

    samples: Array  # [..., samples], in the input's own dtype; not a copy where it can be a view
    fs: float | None = None
    channels: list[str] | None = None
    units: list[str] | None = None
    time_first: bool = False  # whether the input had two axes, and time ran down its rows
    source: Any = None  # the input, unless it was read as a bare array
    adapter: Any = None  # the module that read `source`
    labels: Array | None = None
    repetitions: Array | None = None
    events: tuple[Event, ...] = ()
    clocked: bool = False  # whether `fs` was worked out from a clock, and not stated
    metadata: dict[str, Any] | None = None

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.samples, dtype) if copy else np.asarray(self.samples, dtype)

    def rate(self) -> float:
        """`fs`, or the error that asks for it."""
        if self.fs is None:
            raise MissingRateError("fs must be a positive sampling rate: pass fs=, or a Recording")
        return self.fs

    def like(
        self,
        y: Array,
        *,
        fs: float | None = None,
        units: list[str] | None = None,
        timed: bool = True,
    ) -> Any:
        """The result `y`, `[channels, samples]`, in the form that the input had.

        `fs` and `units` are the result's, where they differ. A result of another length starts at
        the same instant, and its labels are those of the nearest samples. `timed` is false for
        coefficients, which have no instants.
        """
        if self.source is None:
            return y
        result = self._replace(samples=y, fs=fs or self.fs, units=units or self.units)
        before, after = self.samples.shape[-1], y.shape[-1]
        if not timed or after == before:
            return self.adapter.rebuild(result, slice(None) if timed else None)
        step = self.fs / fs if fs and self.fs else before / max(after, 1)
        positions = np.arange(after) * step
        nearest = np.minimum(np.rint(positions).astype(np.intp), before - 1)
        result = result._marks_at(nearest)
        if not fs:  # stretched in time, so its events move with it
            result = result._replace(
                events=tuple(Event(e.time / step, e.text, e.duration / step) for e in self.events)
            )
        return self.adapter.rebuild(result, positions)

    def cropped(self, start: int, stop: int) -> Any:
        """A view of these samples in the form that the input had. Labels and events follow."""
        part = slice(start, stop)
        if self.source is None:
            return self.samples[..., part]
        events = self.events and events_within(
            self.events, part, self.samples.shape[-1], self.rate()
        )
        result = self._replace(samples=self.samples[..., part], events=events)
        return self.adapter.rebuild(result._marks_at(part), part)

    def _marks_at(self, index: Array | slice) -> "Signal":
        labels, repetitions = (
            None if marks is None else np.ravel(marks)[index]
            for marks in (self.labels, self.repetitions)
        )
        return self._replace(labels=labels, repetitions=repetitions)


def events_within(
    events: Iterable[Event], part: slice, length: int, fs: float
) -> tuple[Event, ...]:
    """The events of a part, timed from its start. Those beyond an end that is not cut stay."""
    first = part.start / fs if part.start else -np.inf
    last = part.stop / fs if part.stop < length else np.inf
    kept = []
    for time, text, duration in events:
        sample = round(time * fs) / fs
        if sample < last and (sample >= first or time + duration > first):
            begin = time if sample >= first else first
            if begin > time or time + duration > last:
                duration = max(min(time + duration, last) - begin, 0.0)
            kept.append(Event(begin - part.start / fs, text, duration))
    return tuple(kept)
