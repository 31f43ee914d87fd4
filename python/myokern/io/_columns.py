"""A table's columns, with their values heard where their names say too little."""

import re
from functools import partial

import numpy as np

from . import _names
from ._body import Body
from ._cells import Cell, classify
from ._clock import is_ramp, is_rising
from ._layout import Layout
from ._source import Column, Kind


def columns_of(layout: Layout, body: Body, notes: list[str]) -> list[Column]:
    """Every column that has a name or a value."""
    columns, unnamed = [], []
    for i, heading in enumerate(layout.headings):
        name = heading.name or f"column {i + 1}"
        column = Column(name, heading.kind, partial(body.column, i), heading.unit, heading.fs)
        if not body.is_empty(i):
            _check_kind(column, notes, text=heading.text)
        elif not heading.name:
            continue
        elif column.kind == Kind.SIGNAL and not column.unit:
            notes.append(f"the column {name!r} is empty and is left out")
            column.kind = Kind.OTHER
        columns.append(column)
        unnamed += [] if heading.name else [column]
    if columns:
        _recognise_axis(columns, named=columns[0] not in unnamed)
    _recognise_rate(columns)
    signals = [column for column in columns if column.kind in (Kind.SIGNAL, Kind.EMG)]
    for column, name in zip(signals, _names.numbered(len(signals)), strict=True):
        if column in unnamed:
            column.name = name
    return columns


def _check_kind(column: Column, notes: list[str], *, text: bool) -> None:
    if text and column.kind == Kind.SIGNAL and column.values.dtype.kind == "U":
        cells = [cell for cell in column.values[:: 1 + column.values.size // 99].tolist() if cell]
        column.kind = Kind.CLOCK if cells and re.search(r"\d:\d\d:\d\d", cells[0]) else Kind.OTHER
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
    others = [column for column in others if column.kind in (Kind.SIGNAL, Kind.EMG)]
    if first.kind != Kind.SIGNAL or not is_ramp(first.values):
        return
    counts = first.values.size >= 50 and (np.diff(first.values[:50]) == 1).all()
    if (counts or not named) and not all(is_ramp(column.values) for column in others):
        first.kind = Kind.OTHER if named else Kind.CLOCK


def _recognise_rate(columns: list[Column]) -> None:
    """A column such as `fs` that repeats one number gives the rate."""
    for column in columns:
        if column.kind == Kind.SIGNAL and _names.words(column.name) in _names.RATES:
            values = column.values
            if values.size and values[0] >= 10 and (values == values[0]).all():
                column.kind = Kind.OTHER
                for other in columns:
                    other.fs = other.fs or float(values[0])
