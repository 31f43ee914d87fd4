"""A table's columns, with their values heard where their names say too little."""

import re
from functools import partial

import numpy as np

from .. import _names, _roles
from .._clock import STAMP, is_rising
from .._source import Column, Kind, Options, cut_short, held
from .cells import Cell, classify
from .layout import Layout
from .store import Store

#: More columns than this, and than there are rows, suggest a channel in each row.
_MANY_COLUMNS = 32
#: `14:02:07.125 -> 512`, but no time zone.
_STAMPED = re.compile(r":\d\d[.,:]\d+(?:\]|\s*-?>|:?\s)\s*(?![+-][01]\d[03]0$)(-?\d+\.?\d*)$")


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
        parts = _split_stamps(column) if heading.text and column.kind == Kind.CLOCK else [column]
        columns += parts
        if not heading.name:
            unnamed.update(parts)
    if len(unnamed) == len(columns) > store.rows and options.time_axis in (1, -1):
        return _by_rows(columns)
    if len(unnamed) > max(store.rows, _MANY_COLUMNS) and options.time_axis is None:
        notes.append(
            f"the table has {len(columns)} columns and {store.rows} rows; "
            "if each row is a channel, pass time_axis=1"
        )
    _roles.recognise(columns, unnamed)
    signals = [column for column in columns if column.is_signal]
    for column, name in zip(signals, _names.numbered(len(signals)), strict=True):
        if column in unnamed:
            column.name = name
    return columns


def _split_stamps(clock: Column) -> list[Column]:
    """A serial monitor puts its time in front of each line, so the first value shares its cell."""
    cells = clock.values
    if cells.dtype.kind != "U" or not all(map(_STAMPED.search, cells[1:9].tolist() or [""])):
        return [clock]
    found = (_STAMPED.search(cell) for cell in cells.tolist())
    values = np.array([float(number[1]) if number else np.nan for number in found])
    name, unit = clock.name.rpartition("> ")[2], clock.unit
    return [
        Column("time", Kind.CLOCK, clock.load),
        Column(name, Kind.SIGNAL, held(values), unit, clock.fs),
    ]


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
