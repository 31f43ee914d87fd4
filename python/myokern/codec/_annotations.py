"""The labels, repetitions, events and metadata of a stream, from its records."""

import copy
import json
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import CorruptStreamError, warn
from .._checks.arrays import Array
from .._checks.numbers import clipped
from .._recording.fields import Event, events_within
from . import _payloads
from ._limits import Limits, check_limit
from ._payloads import Events, Runs

_KINDS = {"labels": _payloads.LABELS, "repetitions": _payloads.REPETITIONS}


class Entry(NamedTuple):
    """A record with what it holds."""

    kind: int
    position: int
    content: Any


def entries_of(records: list[tuple[int, int, bytes]], *, skip_damage: bool) -> list[Entry]:
    """The core's records, unpacked. With `skip_damage`, an invalid one stands as a loss."""
    entries = []
    for kind, position, payload in records:
        try:
            entries.append(Entry(kind, position, _payloads.unpack(kind, position, payload)))
        except CorruptStreamError as error:
            if not skip_damage:
                raise
            entries.append(Entry(_payloads.LOSS, position, error))
    return entries


class _Spans(NamedTuple):
    starts: Array
    stops: Array
    values: Array


class _Whole:
    """All of a stream's annotations, which its ranges share."""

    def __init__(self, entries: list[Entry], samples: int, unknown_from: int | None) -> None:
        self.entries, self.samples, self._unknown_from = entries, samples, unknown_from
        self._spans: dict[str, _Spans | None] = {}

    @cached_property
    def events(self) -> tuple[tuple[Event, ...], float]:
        """In order of time, and the rate that places them on samples."""
        parts: list[Events] = [e.content for e in self.entries if e.kind == _payloads.EVENTS]
        moved = (e._replace(time=e.time + p.origin / p.fs) for p in parts for e in p.events)
        return tuple(sorted(moved, key=lambda event: event.time)), parts[0].fs if parts else 1.0

    def spans(self, name: str) -> _Spans | None:
        if name not in _KINDS:
            raise ValueError(f"there are runs of 'labels' and of 'repetitions', not of {name!r}")
        if name not in self._spans:
            self._spans[name] = _joined(self._parts(_KINDS[name]), name)
        return self._spans[name]

    def _parts(self, kind: int) -> list[_Spans]:
        """From the last record back, since each ends where a later one, or a loss, begins."""
        parts: list[_Spans] = []
        ceiling = self.samples
        trusted = ceiling if self._unknown_from is None else self._unknown_from
        for entry in reversed(self.entries):
            if entry.kind == _payloads.LOSS:
                trusted = entry.position
            elif entry.kind == _payloads.RESTART:
                # A run that was joined late may tell of samples before its first.
                parts = [p._replace(starts=np.maximum(p.starts, entry.position)) for p in parts]
                ceiling = trusted = min(entry.position, self.samples)
            elif entry.kind == kind:
                runs: Runs = entry.content
                edges = np.cumsum(np.concatenate([[runs.first], runs.lengths]))
                if runs.open:
                    edges[-1] = max(edges[-1], trusted)
                edges = edges.clip(0, ceiling)
                parts.append(_Spans(edges[:-1], edges[1:], runs.values))
                ceiling = int(edges[0])
        return parts[::-1]


def _joined(parts: list[_Spans], name: str) -> _Spans | None:
    if not parts:
        return None
    if len({part.values.dtype == object for part in parts}) > 1:
        warn(f"the {name} are numbers in one part of the stream and text in another: all are text")
        parts = [p._replace(values=np.array([str(v) for v in p.values], object)) for p in parts]
    starts, stops, values = (np.concatenate(field) for field in zip(*parts, strict=True))
    starts, stops, values = (field[starts < stops] for field in (starts, stops, values))
    keys = values.view(f"u{values.itemsize}") if values.dtype.kind == "f" else values
    begins = np.ones(len(starts), bool)
    begins[1:] = (starts[1:] != stops[:-1]) | (keys[1:] != keys[:-1])
    return _Spans(starts[begins], stops[np.roll(begins, -1)], values[begins])


class Annotations:
    """What a stream holds beside its samples. `annotations`, `recover` and a `Decoder` give it.

    Labels and repetitions are kept as runs, and take memory for each sample only once they are
    asked for. A sample that has none among others that do, because it was written without or its
    record is lost, gets -1, NaN or "", with a warning.

    Attributes
    ----------
    labels, repetitions : array or None
        One for each sample.
    events : tuple of Event
        In order of time.
    metadata : dict
        As JSON holds it, so tuples and arrays come back as lists.
    lost : int
        How many of the stream's records of these are known to be lost.
    """

    def __init__(
        self,
        _entries: list[Entry] | None = None,
        _samples: int = 0,
        _lost: int = 0,
        _unknown_from: int | None = None,
        _limits: Limits | None = None,
    ) -> None:
        self._whole = _Whole(_entries or [], _samples, _unknown_from)
        self._start, self._stop, self._limits = 0, _samples, _limits or Limits()
        invalid = (isinstance(e.content, CorruptStreamError) for e in self._whole.entries)
        self.lost = _lost + sum(invalid)

    @cached_property
    def labels(self) -> Array | None:
        """A class for each sample."""
        return self._per_sample("labels")

    @cached_property
    def repetitions(self) -> Array | None:
        """A repetition for each sample."""
        return self._per_sample("repetitions")

    @property
    def events(self) -> tuple[Event, ...]:
        """Timed from the first sample."""
        events, fs = self._whole.events
        if (self._start, self._stop) == (0, self._whole.samples):
            return events
        part = slice(self._start, self._stop)
        return (
            events_within(events, part, self._whole.samples, fs) if part.start < part.stop else ()
        )

    @property
    def metadata(self) -> dict[str, Any]:
        """Each key with the first value that it was given."""
        merged: dict[str, Any] = {}
        for entry in self._whole.entries:
            if entry.kind == _payloads.METADATA:
                merged |= {k: v for k, v in entry.content.items() if k not in merged}
        return dict(json.loads(json.dumps(merged)))  # a copy, however deep

    def runs(self, name: str = "labels") -> list[tuple[int, int, Any]]:
        """The (start, stop, value) of each run of `"labels"` or `"repetitions"`, in samples."""
        spans = self._spans(name)
        return list(zip(*(field.tolist() for field in spans), strict=True)) if spans else []

    def crop(self, start: int | None = None, stop: int | None = None) -> "Annotations":
        """Those of a slice of the samples, as `Recording.crop` would leave them."""
        bounds = (None if at is None else clipped(at, "start and stop") for at in (start, stop))
        first, last, _ = slice(*bounds).indices(self._stop - self._start)
        part = copy.copy(self)
        part._start, part._stop = self._start + first, self._start + max(first, last)
        for name in _KINDS:
            vars(part).pop(name, None)
        return part

    def __repr__(self) -> str:
        counts = [f"{len(self.runs(name))} runs of {name}" for name in _KINDS]
        counts += [f"{len(self.events)} events", f"{len(self.metadata)} entries of metadata"]
        return f"Annotations({', '.join(counts)})"

    def _spans(self, name: str) -> _Spans | None:
        if (whole := self._whole.spans(name)) is None:
            return None
        first = np.searchsorted(whole.stops, self._start, "right")
        last = np.searchsorted(whole.starts, self._stop) if self._start < self._stop else first
        starts, stops = (at[first:last].clip(self._start, self._stop) for at in whole[:2])
        return _Spans(starts - self._start, stops - self._start, whole.values[first:last])

    def _per_sample(self, name: str) -> Array | None:
        if (spans := self._spans(name)) is None:
            return None
        count, values = self._stop - self._start, spans.values
        is_text = values.dtype == object
        size = 4 * max(map(len, values), default=1) if is_text else values.itemsize
        check_limit(count * size, self._limits.decoded_bytes, "decoded_bytes")
        values = values.astype(str) if is_text else values
        lengths = spans.stops - spans.starts
        if (missing := count - int(lengths.sum())) == 0:
            return np.repeat(values, lengths)
        none: Any = "" if is_text else np.nan if values.dtype.kind == "f" else -1
        dtype = values.dtype if is_text else np.result_type(values.dtype, np.int8)
        filled = np.full(2 * len(values) + 1, none, dtype)
        filled[1::2] = values
        edges = np.concatenate([[0], np.column_stack(spans[:2]).ravel(), [count]])
        first = edges[::2][edges[::2] < edges[1::2]][0]
        warn(f"{missing} samples, from {first} on, have no {name} in the stream, and get {none!r}")
        return np.repeat(filled, np.diff(edges))
