"""The payloads of annotation records, as docs/format.md specifies them.

The core frames and orders the records. Samples count from a record's own position, so that joining
streams changes no payload.
"""

import json
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import CorruptStreamError
from .._checks.arrays import Array
from .._recording.fields import Event
from ._arguments import DTYPES

LABELS, REPETITIONS, EVENTS, METADATA = 1, 2, 3, 4
# No record's kinds. The core puts them where a further run begins, and where some may be missing.
RESTART, LOSS = 254, 255

_TEXT = len(DTYPES)
# Sample numbers stay far from overflow below this, and times in seconds from infinity.
_MOST_SAMPLES, MOST_SECONDS = 2**41, 1e18
# So that a record stays well below the most that one may hold.
_ITEMS_IN_A_RECORD = 2**14

Record = tuple[int, bytes]  # the kind and the payload


class Runs(NamedTuple):
    """Labels or repetitions from sample `first` on. If `open`, the last run may go on."""

    first: int
    lengths: Array
    values: Array  # text is held as objects, which take no more room than the text
    open: bool = False

    @property
    def stop(self) -> int:
        return self.first + int(self.lengths.sum())


class Events(NamedTuple):
    """Events whose times count from the sample `origin`, at the rate `fs`."""

    origin: int
    fs: float
    events: Sequence[Event]


def pack_runs(kind: int, runs: Runs, position: int) -> Iterator[Record]:
    """The records of `runs`, for the place in a stream at which `position` samples are coded."""
    dtype = _TEXT if runs.values.dtype == object else DTYPES.index(runs.values.dtype)
    first = runs.first - position
    for at in range(0, len(runs.lengths), _ITEMS_IN_A_RECORD):
        part = slice(at, at + _ITEMS_IN_A_RECORD)
        is_open = runs.open and part.stop >= len(runs.lengths)
        lists = np.array([first, dtype, is_open]), runs.lengths[part], runs.values[part]
        yield kind, b"".join(map(_packed, lists))
        first += int(runs.lengths[part].sum())


def pack_events(given: Events, position: int) -> Iterator[Record]:
    """Likewise for events."""
    for at in range(0, len(given.events), _ITEMS_IN_A_RECORD):
        times, texts, durations = zip(*given.events[at : at + _ITEMS_IN_A_RECORD], strict=True)
        lists = [np.array([given.origin - position]), np.array([given.fs], float)]
        lists += [np.array(times, float), np.array(durations, float), np.array(texts, object)]
        yield EVENTS, b"".join(map(_packed, lists))


def pack_metadata(entries: dict[str, Any]) -> Iterator[Record]:
    """Likewise for entries that JSON holds."""
    if entries:
        yield METADATA, _packed(np.array([json.dumps(entries, separators=(",", ":"))], object))


def unpack(kind: int, position: int, payload: bytes) -> Runs | Events | dict[str, Any] | None:
    """What a record holds; None for a kind from a later release. The bytes may be hostile."""
    lists = _Lists(payload)
    try:
        if kind in (LABELS, REPETITIONS):
            return _runs(lists, position)
        if kind == EVENTS:
            return _events(lists, position)
        if kind == METADATA:
            (text,) = lists.next("O")
            _require(isinstance(entries := json.loads(text), dict))
            return dict(entries)
    except (ValueError, IndexError, RecursionError) as error:
        raise CorruptStreamError(
            f"the record of labels, events or metadata at sample {position} is invalid; recover() "
            "reads the rest"
        ) from error
    return None


def _runs(lists: "_Lists", position: int) -> Runs:
    first, dtype, is_open = lists.next("iu").tolist()[:3]
    lengths, values = lists.next("iu"), lists.next("O" if dtype == _TEXT else "biuf")
    _require(0 <= dtype <= _TEXT and 0 < len(lengths) == len(values) and lengths.min() > 0)
    _require(abs(first) + lengths.sum(dtype=float) < _MOST_SAMPLES)
    if dtype != _TEXT:
        whole = values.dtype.kind in "iu" and DTYPES[dtype].kind in "iu"
        _require(whole or values.dtype == DTYPES[dtype])
        values = values.astype(DTYPES[dtype])
    return Runs(position + first, lengths.astype(np.int64), values, bool(is_open))


def _events(lists: "_Lists", position: int) -> Events:
    (origin,), (fs,) = lists.next("iu").tolist(), lists.next("f").tolist()
    times, durations, texts = (lists.next(kinds).tolist() for kinds in "ffO")
    _require(abs(origin) < _MOST_SAMPLES and 1 / MOST_SECONDS < fs < MOST_SECONDS)
    _require(all(abs(value) < MOST_SECONDS for value in times + durations))
    events = [Event(*event) for event in zip(times, texts, durations, strict=True)]
    return Events(position + origin, fs, events)


def _require(sound: bool) -> None:
    if not sound:
        raise ValueError("a field is out of range")


def _packed(items: Array) -> bytes:
    """A list: its type, its count and its items. Integers take the narrowest type that fits."""
    if items.dtype == object:
        texts = [text.encode(errors="surrogatepass") for text in items]
        return bytes([_TEXT]) + _packed(np.array([len(text) for text in texts])) + b"".join(texts)
    if items.dtype.kind in "iu":
        low, high = int(items.min()), int(items.max())
        items = items.astype(np.min_scalar_type(high if low >= 0 else min(low, -1 - high)))
    count, size = bytearray(), len(items)
    while size >= 128:
        count.append(size & 127 | 128)
        size >>= 7
    return bytes([DTYPES.index(items.dtype), *count, size]) + items.tobytes()


class _Lists:
    """Reads a payload's lists in turn. What follows those that a kind has is for later releases."""

    def __init__(self, payload: bytes) -> None:
        self._payload, self._at = payload, 0

    def next(self, kinds: str) -> Array:
        """The next list, whose dtype must be of one of these kinds."""
        (code,) = self._bytes(1)
        if code == _TEXT:
            _require("O" in kinds)
            texts = [self._bytes(size) for size in self.next("iu").tolist()]
            return np.array([text.decode(errors="surrogatepass") for text in texts], object)
        dtype, count = DTYPES[code], 0
        for shift in range(0, 35, 7):
            (byte,) = self._bytes(1)
            count |= (byte & 127) << shift
            if byte < 128:
                break
        _require(byte < 128 and dtype.kind in kinds)
        items = np.frombuffer(self._bytes(count * dtype.itemsize), dtype)
        return items.view(np.uint8) != 0 if dtype.kind == "b" else items

    def _bytes(self, size: int) -> bytes:
        _require(0 <= size <= len(self._payload) - self._at)
        self._at += size
        return self._payload[self._at - size : self._at]
