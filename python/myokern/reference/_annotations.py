"""The annotation records of a sound .myo stream, as docs/format.md specifies them."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ._payload import varint

DTYPES = ("i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f2", "f4", "f8", "?")
_TEXT = 12


def read(records: Iterable[tuple[int, int, bytes]], samples: int) -> dict[str, Any]:
    """From each record's kind, position and payload."""
    marks: dict[int, list[Any]] = {}
    events: list[tuple[float, str, float]] = []
    metadata: dict[str, Any] = {}
    for kind, position, payload in records:
        lists = _lists(payload)
        if kind in (1, 2):
            # In a finished stream, a later record gives each open run its whole length.
            (first, dtype, *_), lengths, values = next(lists), next(lists), next(lists)
            values = values if dtype == _TEXT else list(np.array(values, DTYPES[dtype]))
            row, at = marks.setdefault(kind, [None] * samples), position + first
            for length, value in zip(lengths, values, strict=True):
                row[at : at + length] = [value] * length
                at += length
        elif kind == 3:
            (origin,), (fs,), times, durations, texts = (next(lists) for _ in range(5))
            moved = [time + (position + origin) / fs for time in times]
            events += zip(moved, texts, durations, strict=True)
        elif kind == 4:
            metadata = json.loads(next(lists)[0]) | metadata
    return {
        "labels": np.array(marks[1]) if 1 in marks else None,
        "repetitions": np.array(marks[2]) if 2 in marks else None,
        "events": sorted(events, key=lambda event: event[0]),
        "metadata": metadata,
    }


def _lists(payload: bytes) -> Iterator[list[Any]]:
    at = 0
    while True:
        is_text = payload[at] == _TEXT
        dtype = np.dtype(DTYPES[payload[at + is_text]])
        count, at = varint(payload, at + is_text + 1)
        items = np.frombuffer(payload, dtype, count, at).tolist()
        at += count * dtype.itemsize
        for i, size in enumerate(items if is_text else ()):
            items[i] = payload[at : at + size].decode(errors="surrogatepass")
            at += size
        yield items
