"""A recording whose samples come piece by piece, so that they need not fit into memory."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.float_mode import in_default_float_mode
from .._recording.names import numbered
from .._recording.recording import Event, Recording
from ._runs import Runs

#: The values in a piece: enough to hide Python's overhead, and a few megabytes in any form.
PIECE_VALUES = 1 << 18
TAGS = ("labels", "repetitions")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LazyRecording:
    """What `scan` returns: all about a file's recording, and its samples on demand.

    `write` takes one in place of a `Recording`.

    Attributes
    ----------
    format : str
        The name of the file's format or layout, such as "BDF" or "LabChart text".
    fs : float
        Samples a second; NaN if the file does not say.
    channels, units, events, metadata, omitted
        As in a `Recording`.
    dtype : dtype
        Of the samples.
    shape : tuple of int
        `(channels, samples)`. Only a .myo of an array can have other axes before time, and they
        then count as channels.
    gaps : list of (int, int)
        With `damage="skip"`, the start and stop of each run of lost samples.
    """

    format: str
    fs: float
    channels: list[str]
    units: list[str]
    dtype: np.dtype[Any]
    shape: tuple[int, ...]
    events: tuple[Event, ...]
    metadata: dict[str, Any]
    omitted: list[str]
    gaps: list[tuple[int, int]] = field(default_factory=list)
    #: The labels and repetitions, where there are any.
    _tags: dict[str, Runs]
    #: The samples as `[channels, any length]`, from the start at each call.
    _blocks: Callable[[], Iterator[NDArray[Any]]]
    #: Set if they are in memory anyway.
    _rows: NDArray[Any] | None = None

    @property
    def samples(self) -> int:
        """The length of each channel."""
        return self.shape[-1]

    @property
    def duration(self) -> float:
        """The length in seconds."""
        return self.samples / self.fs

    @property
    def classes(self) -> NDArray[Any] | None:
        """The distinct labels, in order; None if there are no labels."""
        return np.unique(self._tags["labels"].values) if "labels" in self._tags else None

    def read(self) -> Recording:
        """The whole recording, in memory."""
        if self._rows is not None:
            return self._piece(self._rows, 0, self.events)
        data = np.empty((len(self.channels), self.samples), self.dtype)
        for start, block in blocks(self):
            data[:, start : start + block.shape[1]] = block
        return self._piece(data, 0, self.events)

    def pieces(self) -> Iterator[Recording]:
        """The recording from start to end, a few megabytes at a time.

        Each piece has its own labels, and the events that start in it, timed from its first sample.
        """
        events = sorted(self.events, key=lambda event: event.time, reverse=True)
        for start, block in blocks(self):
            stop, own = start + block.shape[1], []
            while events and (stop == self.samples or not events[-1].time * self.fs >= stop):
                event = events.pop()
                own.append(event._replace(time=event.time - start / self.fs) if start else event)
            yield self._piece(block, start, tuple(own))

    @in_default_float_mode
    def levels(self) -> dict[str, NDArray[Any]]:
        """Each channel's "min", "max" and "sd" of its finite samples, and the count "missing"."""
        size = len(self.channels)
        low, high = np.full((2, size), np.nan)
        count, mean, squares = np.zeros((3, size))
        with np.errstate(all="ignore"):
            for _, block in blocks(self):
                known = np.isfinite(block)
                x = np.where(known, block, np.float64(np.nan))
                low = np.fmin(low, np.fmin.reduce(x, axis=1))
                high = np.fmax(high, np.fmax.reduce(x, axis=1))
                # Merging each piece's own mean and spread keeps the digits beside a large offset.
                more = known.sum(1)
                centre = x.sum(1, where=known) / np.maximum(more, 1)
                step, share = centre - mean, more / np.maximum(count + more, 1)
                squares += np.square(x - centre[:, None]).sum(1, where=known)
                squares += step * count * share * step
                count, mean = count + more, mean + step * share
            sd = np.sqrt(squares / count)
        return {"min": low, "max": high, "sd": sd, "missing": self.samples - count.astype(np.int64)}

    def _piece(self, data: NDArray[Any], start: int, events: tuple[Event, ...]) -> Recording:
        tags = {key: runs.between(start, start + data.shape[1]) for key, runs in self._tags.items()}
        return Recording(
            data,
            self.fs,
            self.channels,
            self.units,
            labels=tags.get("labels"),
            repetitions=tags.get("repetitions"),
            omitted=self.omitted,
            events=events,
            metadata=self.metadata,
        )

    def __repr__(self) -> str:
        return (
            f"LazyRecording({len(self.channels)} channels x {self.samples} samples, "
            f"{self.dtype}, {self.fs:g} Hz)"
        )


def lazy(recording: Recording, format: str = "") -> LazyRecording:
    """A recording that is in memory, in the form that the writers take."""
    data, tags = recording.data, {key: getattr(recording, key) for key in TAGS}
    if data.dtype.kind not in "biuf":
        raise ValueError(f"the samples must be real numbers, not {data.dtype}")
    if data.dtype.itemsize > 8 or np.ma.is_masked(data):
        data = np.ma.filled(data.astype(np.float64), np.nan)
    shape = data.shape
    rows = np.asarray(data).reshape(math.prod(shape[:-1]), shape[-1])
    for key, values in tags.items():
        if values is not None and np.shape(values) != shape[-1:]:
            raise ValueError(
                f"the {key} have the shape {np.shape(values)}, for {shape[-1]} samples"
            )
    names, units = recording.channels, recording.units
    names = names if len(names) == len(rows) else numbered(len(rows))
    units = units * (len(rows) // len(units)) if units else [""] * len(rows)
    return LazyRecording(
        format=format,
        fs=float(recording.fs),
        channels=names,
        units=units,
        dtype=rows.dtype,
        shape=shape,
        events=tuple(recording.events),
        metadata=recording.metadata,
        omitted=recording.omitted,
        _tags={key: Runs.of(values) for key, values in tags.items() if values is not None},
        _blocks=lambda: iter([rows]),
        _rows=rows,
    )


def blocks(x: LazyRecording, multiple: int = 1) -> Iterator[tuple[int, NDArray[Any]]]:
    """Each piece's first sample, and its samples. All but the last hold a `multiple` of them."""
    length = multiple * max(1, PIECE_VALUES // max(1, len(x.channels)) // multiple)
    start, waiting, held = 0, [], 0
    for block in x._blocks():
        waiting.append(block)
        held += block.shape[1]
        if held >= length:
            joined = np.concatenate(waiting, axis=1) if len(waiting) > 1 else block
            for at in range(0, held - length + 1, length):
                yield start, joined[:, at : at + length]
                start += length
            held %= length
            waiting = [joined[:, joined.shape[1] - held :]]
    if start + held != x.samples:
        raise ValueError(f"the file had {x.samples} samples, but has changed since it was scanned")
    if held:
        yield start, np.concatenate(waiting, axis=1)
