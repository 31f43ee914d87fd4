"""Joining the blocks of a recording that was paused."""

import math
from collections import defaultdict
from dataclasses import replace
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.errors import listing
from .._recording import units
from .._recording.recording import Event
from . import _names
from ._clock import Clocks, same_rate
from ._source import Column, Kind, Source


def pauses(joins: list[float], what: str = "parts") -> str:
    """The warning for a recording whose parts meet at these times."""
    return (
        f"the recording has pauses, and its {len(joins) + 1} {what} are joined end to end, "
        f"at {listing((f'{time:.10g}' for time in joins), 6)} s"
    )


def join(blocks: list[Source], fs: float | None, *, paused: bool = True) -> Source:
    """The blocks end to end, matched by their channels' names.

    Blocks at several rates cannot be joined. Those at `fs` are taken, or else the rate with the
    most samples.
    """
    if len(blocks) == 1:
        return blocks[0]
    whole = Source([], tabular=any(block.tabular for block in blocks))
    by_rate: dict[float, list[int]] = defaultdict(list)
    for i, block in enumerate(blocks):
        whole.notes += block.notes
        whole.extras += block.extras
        if any(column.is_signal for column in block.columns):
            by_rate[_rate(block, i, list(by_rate))].append(i)
    if not by_rate:
        raise ValueError("no block has any samples")
    sizes = [sum(c.values.size for c in block.columns if c.is_signal) for block in blocks]
    rate = max(by_rate, key=lambda r: (same_rate(fs, r), sum(sizes[i] for i in by_rate[r])))
    for other, numbers in by_rate.items():
        if other != rate:
            whole.set_aside += sum(sizes[i] for i in numbers)
            whole.extras += [f"block {i + 1}" for i in numbers]
            whole.notes.append(
                f"left out for their other rate: block(s) {listing(i + 1 for i in numbers)} at "
                f"{other:g} Hz; to read them, pass fs={other:g}"
            )

    taken = {i + 1: blocks[i] for i in by_rate[rate]}
    seconds = {
        number: max(c.values.size for c in block.columns if same_rate(c.fs, rate)) / rate
        for number, block in taken.items()
    }
    starts = [0.0, *accumulate(seconds.values())][:-1]
    parts: dict[str, dict[int, Column]] = defaultdict(dict)
    for (number, block), start in zip(taken.items(), starts, strict=True):
        whole.events += [event._replace(time=event.time + start) for event in block.events]
        whole.events += [Event(start + row / rate, text) for row, text in block.marks]
        first = next(column for column in block.columns if column.is_signal)
        whole.notes += [f"in block {number}, {note}" for note in Clocks(block).doubts(first)]
        names = _names.unique([column.name for column in block.columns])
        for name, column in zip(names, block.columns, strict=True):
            if column.kind != Kind.CLOCK:
                parts[name][number] = column
    whole.columns = [_joined(name, columns, seconds) for name, columns in parts.items()]
    if len(taken) > 1 and paused:
        whole.notes.append(pauses(starts[1:], "blocks"))
    return whole


def _rate(block: Source, index: int, known: list[float]) -> float:
    """The block's highest rate, spelt as an earlier block's if they agree."""
    clocks = Clocks(block)
    for column in block.columns:
        column.fs = column.fs or clocks.rate(column)
    rate = max(column.fs or 0.0 for column in block.columns if column.is_signal)
    if not 0 < rate < math.inf:
        raise ValueError(f"block {index + 1} gives no sampling rate: export it with its times")
    return next((other for other in known if same_rate(other, rate)), rate)


def _joined(name: str, parts: dict[int, Column], seconds: dict[int, float]) -> Column:
    """One channel through all the blocks, in the rate and unit that it starts with."""
    first = next(iter(parts.values()))
    notes = [note for part in parts.values() for note in part.notes]
    pieces: list[tuple[Column | None, float, int]] = []
    for number, duration in seconds.items():
        part, factor = parts.get(number), 1.0
        if part is None or not same_rate(part.fs, first.fs):
            why = "is missing from" if part is None else "has another rate in"
            notes.append(f"{name!r} {why} block {number}, where it is read as NaN")
            part = None
        elif part.unit != first.unit:
            if part.unit and first.unit and (found := units.factor(part.unit, first.unit)):
                factor = found
            else:
                notes.append(f"{name!r} is in {first.unit!r}, but {part.unit!r} in block {number}")
        length = math.floor(duration * (first.fs or 0.0) + 1e-6)
        if part is not None and part.is_signal and part.values.size < length:
            notes.append(f"{name!r} ends early in block {number}, and is filled up with NaN")
        pieces.append((part, factor, length))
    return replace(first, name=name, load=partial(_concatenate, pieces), notes=notes)


def _concatenate(pieces: list[tuple[Column | None, float, int]]) -> NDArray[Any]:
    arrays = []
    for part, factor, length in pieces:
        if part is not None:
            arrays.append(part.values if factor == 1 else part.values * factor)
            length -= part.values.size
        if length > 0:
            arrays.append(np.full(length, np.nan))
    return np.concatenate(arrays)
