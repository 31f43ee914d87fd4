"""A table's columns, with their values heard where their names say too little."""

import re
from collections import Counter
from functools import partial

import numpy as np

from .. import _names
from .._clock import SLOWEST_HZ, STAMP, is_ramp, is_rising
from .._source import Column, Kind, Options, cut_short, held
from .cells import Cell, classify
from .layout import Layout
from .store import Store

#: Words for a number that tells parts of a recording apart.
_IDENTIFIER = re.compile(
    r"(?:.* )?(?:id|idx|index|no|nr|num|number|code|flag|state|phase|mode|take|block|run|set"
    r"|segment|epoch|trial|session|subject|participant|task|cond|condition|stage)"
)
#: No signal holds each of its values for this many samples; with a name as above, a tenth will do.
_HELD_ROWS = 100
#: More columns than this, and than there are rows, suggest a channel in each row.
_MANY_COLUMNS = 256


def columns_of(layout: Layout, store: Store, options: Options, notes: list[str]) -> list[Column]:
    """Every column that has a name or a value."""
    columns, unnamed = [], set()
    for i, heading in enumerate(layout.headings):
        name = heading.name or f"column {i + 1}"
        column = Column(name, heading.kind, partial(store.column, i), heading.unit, heading.fs)
        if heading.length and store.length(i) < heading.length:
            column.notes.append(cut_short(heading.length, store.length(i)))
        if store.length(i):
            _check_kind(column, notes, text=heading.text)
        elif not heading.name:
            continue
        elif column.kind == Kind.SIGNAL and not column.unit:
            notes.append(f"the column {name!r} is empty and is left out")
            column.kind = Kind.OTHER
        columns.append(column)
        if not heading.name:
            unnamed.add(column)
    if len(unnamed) == len(columns) > store.rows and options.time_axis in (1, -1):
        return _by_rows(columns)
    if len(unnamed) > max(store.rows, _MANY_COLUMNS) and options.time_axis is None:
        notes.append(
            f"the table has {len(columns)} columns and {store.rows} rows; "
            "if each row is a channel, pass time_axis=1"
        )
    if columns:
        _recognise_axis(columns, named=columns[0] not in unnamed)
    _recognise_rate(columns)
    _doubt_clocks([column for column in columns if column not in unnamed])
    _recognise_identifiers(columns, unnamed)
    signals = [column for column in columns if column.is_signal]
    for column, name in zip(signals, _names.numbered(len(signals)), strict=True):
        if column in unnamed:
            column.name = name
    return columns


def _by_rows(columns: list[Column]) -> list[Column]:
    """A channel for each row; a first column of text names them."""
    named = columns[0].values.dtype.kind == "U"
    samples = [column.values for column in columns[named:]]
    if any(values.dtype.kind == "U" or values.size != samples[0].size for values in samples):
        raise ValueError("with time_axis=1, the rows must be numbers, and of one length")
    rows = np.stack(samples, axis=1)
    names = columns[0].values.tolist() if named else _names.numbered(len(rows))
    units = map(_names.split_unit, names)
    return [
        Column(name, _names.kind_of(name, unit), held(row), unit, columns[-1].fs)
        for (name, unit), row in zip(units, rows, strict=True)
    ]


def _check_kind(column: Column, notes: list[str], *, text: bool) -> None:
    if text and column.kind == Kind.SIGNAL and column.values.dtype.kind == "U":
        cells = [cell for cell in column.values[:: 1 + column.values.size // 99].tolist() if cell]
        stamp = STAMP.search(cells[0]) if cells else None
        column.kind = Kind.CLOCK if stamp and (stamp[1] or stamp[5]) else Kind.OTHER
        if 2 * sum(classify(cell, ",") == Cell.NUMBER for cell in cells) > len(cells):
            notes.append(f"the column {column.name!r} mixes numbers and text, and is left out")
    elif not text and len(column.name) <= 2 and not column.unit:
        # "TS" and "DI" may be a clock and a digital line, or two muscles.
        values = column.values[:1000]
        fractional = (np.modf(values[np.isfinite(values)])[0] != 0).any()
        if not is_rising(values) and (column.kind == Kind.CLOCK or fractional):
            column.kind = Kind.SIGNAL


def _recognise_axis(columns: list[Column], *, named: bool) -> None:
    """A first column that rises evenly, while others do not, is time or a counter.

    If it has a name of its own, it must count in ones, and for long.
    """
    first, *others = columns
    others = [column for column in others if column.is_signal]
    if first.kind != Kind.SIGNAL or not _is_axis(first):
        return
    counts = first.values.size >= 50 and (np.diff(first.values[:50]) == 1).all()
    if (counts or not named) and not all(is_ramp(column.values) for column in others):
        first.kind = Kind.OTHER if named else Kind.CLOCK


def _is_axis(column: Column) -> bool:
    """A ramp, which may jump later on where samples were lost."""
    values = column.values
    return is_ramp(values) or (values.size > 100 and is_ramp(values[:50]) and is_rising(values))


def _recognise_rate(columns: list[Column]) -> None:
    """A column such as `fs` that repeats one number gives the rate."""
    for column in columns:
        if column.kind == Kind.SIGNAL and _names.squashed(column.name) in _names.RATES:
            values = column.values
            if values.size and values[0] >= SLOWEST_HZ and (values == values[0]).all():
                column.kind = Kind.OTHER
                for other in columns:
                    other.fs = other.fs or float(values[0])


def _doubt_clocks(columns: list[Column]) -> None:
    """A duration or an interval is in seconds too, but is no clock, and so is named as left out."""
    clocks = [c for c in columns if c.kind == Kind.CLOCK and c.values.dtype.kind == "f"]
    named = any(_names.names_time(clock.name) for clock in clocks)
    for clock in clocks:
        rival = named and not _names.names_time(clock.name) and not _is_axis(clock)
        if rival or not is_rising(clock.values):
            clock.kind = Kind.OTHER


def _recognise_identifiers(columns: list[Column], unnamed: set[Column]) -> None:
    """Whole numbers that hold for long number the takes or blocks, and are no channel."""
    signals = [column for column in columns if column.kind == Kind.SIGNAL]
    # "ch3" is a channel like its fellows, even if its electrode came off.
    stems = Counter(_stem(column) for column in signals)
    suspects = {
        column: steps
        for column in signals
        if column not in unnamed and not column.unit and stems[_stem(column)] == 1
        if (steps := _steps(column)) is not None
    }
    if len(suspects) == len(signals):
        return
    for column, steps in suspects.items():
        size = column.values.size
        if _IDENTIFIER.fullmatch(_names.words(column.name)):
            column.kind = Kind.OTHER
        elif steps and size >= (steps + 1) * _HELD_ROWS:
            column.kind = Kind.OTHER
            column.missed = (
                f"the column {column.name!r} is whole numbers that seldom change, so it is left "
                "out; to read it, pass channels= or labels="
            )


def _stem(column: Column) -> str:
    return re.sub(r"\d+", "", column.name)


def _steps(column: Column) -> int | None:
    """How often a column changes, if it is whole numbers and does so seldom."""
    values = column.values
    most = values.size // (_HELD_ROWS // 10)
    # A signal gives itself away in its first rows, which spares a pass over all.
    for part in (values[:1000], values):
        steps = int(np.count_nonzero(part[1:] != part[:-1]))
        if steps >= most or not np.isfinite(part).all() or (np.rint(part) != part).any():
            return None
    return steps
