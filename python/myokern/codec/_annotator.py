"""From labels, events and metadata, as they come, to the records that a stream needs for them."""

import json
import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import warn
from .._checks.arrays import Array
from .._recording.fields import Event, Signal
from . import _payloads
from ._arguments import DTYPES
from ._payloads import Events, Record, Runs

_KINDS = {"labels": _payloads.LABELS, "repetitions": _payloads.REPETITIONS}


def has_annotations(signal: Signal) -> bool:
    """Whether there is anything to store beside its samples."""
    marked = signal.labels is not None or signal.repetitions is not None
    return marked or bool(signal.events or signal.metadata)


class _Track(NamedTuple):
    """The run that was last written, and those that have followed it."""

    runs: Runs
    changed: bool


class Annotator:
    """What has yet to be written. An encoder changes a copy, and keeps it if its call succeeds.

    Labels are written when they change, with the block that they change in. Each record repeats the
    run before it, so that a lost one leaves no label wrong.
    """

    def __init__(self) -> None:
        self._tracks: dict[str, _Track] = {}
        self._closed: list[tuple[str, Runs]] = []
        self._events: list[Events] = []
        self._metadata: dict[str, Any] = {}
        self._written: dict[str, str] = {}  # every key so far, with its value as JSON

    def __bool__(self) -> bool:
        """Whether the stream has, or is about to have, any annotation."""
        return bool(self._tracks or self._closed or self._events or self._written)

    @property
    def is_idle(self) -> bool:
        """Whether bare samples would need no record."""
        return not (self._tracks or self._closed or self._events or self._metadata)

    def copy(self) -> "Annotator":
        """One that changes on its own."""
        other = Annotator()
        vars(other).update({name: value.copy() for name, value in vars(self).items()})
        return other

    def add_signal(
        self, signal: Signal, start: int, fs: float, labels: Any = None, repetitions: Any = None
    ) -> None:
        """Take what comes with the samples from `start` on. The keywords go before their own."""
        count = signal.samples.shape[-1]
        for name, given in (("labels", labels), ("repetitions", repetitions)):
            own = getattr(signal, name)
            if given is None and own is not None and np.size(own) != count:
                warn(f"the {name} are not stored: there are {np.size(own)} for {count} samples")
                own = None
            if count:
                self._add_marks(name, own if given is None else given, start, count)
        events = [event for event in signal.events if fs and _is_timed(event)]
        if len(events) < len(signal.events):
            why = "their times are not finite" if fs else "the stream has no sampling rate"
            warn(f"{len(signal.events) - len(events)} events are not stored: {why}")
        self.add_events(events, start, fs)
        self.add_metadata(signal.metadata or {})

    def add_events(self, events: Iterable[Event], origin: int, fs: float) -> None:
        """Take events whose times count from the sample `origin`."""
        checked = []
        for event in events:
            if not _is_timed(event):
                raise ValueError(f"an event's time and duration must be finite seconds: {event}")
            checked.append(Event(float(event.time), str(event.text), float(event.duration)))
        if checked:
            self._events.append(Events(origin, fs, checked))

    def add_metadata(self, entries: Mapping[str, Any]) -> None:
        """Take the keys that are new."""
        if not isinstance(entries, Mapping):
            raise TypeError(f"metadata must be a dict, not {type(entries).__name__}")
        for key, value in entries.items():
            changed: list[str] = []
            ((name, plain),) = _plain({key: value}, changed).items()
            text = json.dumps(plain, sort_keys=True)
            if name not in self._written:
                self._written[name], self._metadata[name] = text, plain
                if changed:
                    warn(f"the metadata {name!r} holds a {changed[0]}, which is stored as text")
            elif self._written[name] != text:
                warn(f"the metadata {name!r} is set already, and keeps its first value")

    def close_runs(self) -> None:
        """End the current label and repetition: the next samples do not have them."""
        for name in list(self._tracks):
            self._add_marks(name, None, 0, 0)

    def records(self, position: int, *, with_block: bool = True) -> list[Record]:
        """Give up what is due, at the place in the stream where `position` samples are coded."""
        found = list(_payloads.pack_metadata(self._metadata))
        for events in self._events:
            found += _payloads.pack_events(events, position)
        for name, runs in self._closed:
            found += _payloads.pack_runs(_KINDS[name], runs, position)
        self._metadata, self._events, self._closed = {}, [], []
        for name, (runs, changed) in self._tracks.items():
            if changed and with_block:
                found += _payloads.pack_runs(_KINDS[name], runs._replace(open=True), position)
                last = Runs(runs.stop - int(runs.lengths[-1]), runs.lengths[-1:], runs.values[-1:])
                self._tracks[name] = _Track(last, False)
        return found

    def _add_marks(self, name: str, marks: Any, start: int, count: int) -> None:
        if marks is None:
            if name in self._tracks:
                self._closed.append((name, self._tracks.pop(name).runs))
            return
        new = _runs_of(marks, name, start, count)
        if name not in self._tracks:
            self._tracks[name] = _Track(new, True)
            return
        old, changed = self._tracks[name]
        if (old.values.dtype == object) != (new.values.dtype == object):
            raise TypeError(
                f"{name} must stay numbers or stay text, but {new.values.tolist()[0]!r} follows "
                f"{old.values.tolist()[-1]!r}"
            )
        values = np.concatenate([old.values, new.values])
        starts = _run_starts(values)
        lengths = np.add.reduceat(np.concatenate([old.lengths, new.lengths]), starts)
        changed |= len(starts) > len(old.values)
        self._tracks[name] = _Track(Runs(old.first, lengths, values[starts]), changed)


def _is_timed(event: Event) -> bool:
    times = event.time, event.duration
    return all(isinstance(t, Real) and math.fabs(t) < _payloads.MOST_SECONDS for t in times)


def _runs_of(marks: Any, name: str, start: int, count: int) -> Runs:
    values = np.asarray(marks)
    if values.ndim and values.size != count:
        raise ValueError(
            f"there are {values.size} {name} for {count} samples: give one for each, or one for all"
        )
    values = _storable(values.ravel(), name)
    starts = _run_starts(values)
    values = values[starts].astype(object) if values.dtype.kind == "U" else values[starts]
    return Runs(start, np.diff(starts, append=count), values)


def _run_starts(values: Array) -> Array:
    # Floats are compared as bits, for the sake of NaN and -0.0.
    keys = values.view(f"u{values.itemsize}") if values.dtype.kind == "f" else values
    return np.flatnonzero(np.concatenate([[True], keys[1:] != keys[:-1]]))


def _storable(values: Array, name: str) -> Array:
    """Numbers of a type that a stream has, or else text."""
    if values.dtype.kind in "OT":  # as a table's columns give them
        items = values.tolist()
        if all(isinstance(item, str) for item in items):
            return np.array(items, object)
        if all(isinstance(item, Real) for item in items):
            values = np.array(items)
    if values.dtype.kind == "U":
        return values
    if values.dtype.kind in "biuf" and (native := values.dtype.newbyteorder("=")) in DTYPES:
        return values.astype(native, copy=False)
    warn(
        f'the {name} are not all numbers or all text, so they are stored as text, with "" for none'
    )
    return np.array([_text(item) for item in values], object)


def _text(item: Any) -> str:
    if item is None or (isinstance(item, float) and math.isnan(item)):
        return ""
    return item.decode(errors="replace") if isinstance(item, bytes) else str(item)


def _plain(value: Any, changed: list[str]) -> Any:
    """`value` as JSON holds it. `changed` gains the type of whatever had to become text."""
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biufUO":
        value = value.tolist()
    if isinstance(value, Mapping):
        changed += [
            f"key of type {type(key).__name__}" for key in value if not isinstance(key, str)
        ]
        return {str(key): _plain(item, changed) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item, changed) for item in value]
    if value is None or isinstance(value, str | int | float):
        return value
    changed.append(type(value).__name__)
    return value.isoformat() if hasattr(value, "isoformat") else _text(value)
