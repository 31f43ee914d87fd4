"""What a column's values say of its role, where its name says too little."""

import re
from collections import Counter
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _names
from ._clock import SLOWEST_HZ, epoch_scale, is_ramp, is_rising
from ._source import Column, Kind

#: Words for a number that tells parts of a recording apart.
_IDENTIFIER = re.compile(
    r"(?:.* )?(?:id|idx|index|no|nr|num|number|code|flag|state|phase|mode|take|block|run|set"
    r"|segment|epoch|trial|session|subject|participant|task|cond|condition|stage)"
)
#: Words that suggest a clock, but could also be in a muscle's name.
_TIMELY = {
    "t",
    "ts",
    "unix",
    "posix",
    "utc",
    "stamp",
    "elapsed",
    "uptime",
    *_names.SECONDS,
}
#: No signal holds each of its values for this many samples; with a name as above, a tenth will do.
_HELD_ROWS = 100
#: Noise rises this many times in a row about once in 40 million tries.
_RISES = 10
#: A clock may restart, and a counter wrap round, once in this many steps: 8 bits give 255.
_RISES_A_FALL = 200
#: A signal gives itself away in its first rows, which spares a pass over all.
_FIRST_ROWS = 1000


def recognise(columns: list[Column], unnamed: Collection[Column]) -> None:
    """Find the clocks, counters, rate and identifiers among a table's columns."""
    if columns:
        _recognise_axis(columns, named=columns[0] not in unnamed)
    _recognise_rate(columns)
    _doubt_clocks([column for column in columns if column not in unnamed])
    recognise_clocks(columns, unnamed)
    _recognise_identifiers(columns, unnamed)


def recognise_clocks(columns: list[Column], unnamed: Collection[Column]) -> None:
    """A column that only rises is no signal, wherever it stands, if there is another that is."""
    signals = [column for column in columns if column.is_signal]
    rising = [column for column in signals if _may_be_time(column) and _only_rises(column)]
    if len(rising) == len(signals):
        return
    sure = [column for column in rising if is_surely_time(column)]
    timed = bool(sure) or any(c.kind == Kind.CLOCK and c not in unnamed for c in columns)
    for column in rising:
        if column in sure:
            make_clock(column)
            continue
        # A ramp of force must not give the rate if a real clock can, nor may the number of a frame.
        values = column.values
        steps, whole = np.diff(values), not (np.modf(values)[0] > 0).any()
        counts = whole and (steps == 0).any()
        was, column.kind = column.kind, Kind.OTHER if timed or counts else Kind.CLOCK
        note = (
            f"{column.name!r} only rises, so it is taken for a clock or a counter; "
            "to read it as a signal, pass channels="
        )
        if was == Kind.SIGNAL and column.kind == Kind.OTHER:
            column.missed = "" if whole and steps.max() == 1 else note  # plainly a counter
        else:
            for other in signals:
                other.unasked.append(note)


def is_surely_time(column: Column) -> bool:
    """Whether a column rises, and its name or the size of its values suggests time as well."""
    return _may_be_time(column) and _only_rises(column) and _suggests_time(column)


def make_clock(column: Column) -> None:
    last = _names.words(column.name).rpartition(" ")[2]
    column.kind, column.unit = Kind.CLOCK, column.unit or (last if last in _names.SECONDS else "")


def _may_be_time(column: Column) -> bool:
    """Not if it is in newtons, say, unless that unit was only stated for all columns at once."""
    if column.values.dtype.kind not in "iuf" or column.values.size < 2:
        return False
    physical = _names.is_unit(column.unit) and not column.unit.lower().startswith("count")
    return not physical or _is_unix(column.values)


def _suggests_time(column: Column) -> bool:
    return bool(_TIMELY & {*_names.words(column.name).split()}) or _is_unix(column.values)


def _is_unix(values: NDArray[Any]) -> bool:
    """A Unix time hardly changes for its size."""
    first, later = float(values[0]), float(values[:_FIRST_ROWS][-1])
    return bool(epoch_scale(first)) and abs(later / first - 1) < 1e-3


def _only_rises(column: Column) -> bool:
    values = column.values
    for part in (values[:_FIRST_ROWS], values):
        falls = np.count_nonzero(part[1:] < part[:-1])
        if falls > 1 + part.size // _RISES_A_FALL:
            return False
    rises = np.count_nonzero(values[1:] > values[:-1])
    if _suggests_time(column):  # a short log's Unix times may all be one second
        few = 0 if _is_unix(values) else 2
        return bool(rises >= max(few, _RISES * int(falls)))
    # Whole numbers that are held for long are labels. Fractions are the time of each packet.
    held = 0 if rises and (np.modf(values)[0] > 0).any() else values.size // _HELD_ROWS
    return bool(rises >= max(_RISES, held, _RISES_A_FALL * int(falls)))


def _recognise_axis(columns: list[Column], *, named: bool) -> None:
    """A first column that rises evenly, while others do not, is time or a counter.

    If it has a name of its own, it must count in ones, and for long.
    """
    first, *others = columns
    others = [column for column in others if column.is_signal]
    if first.kind != Kind.SIGNAL or not _is_axis(first) or (named and _suggests_time(first)):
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


def _recognise_identifiers(columns: list[Column], unnamed: Collection[Column]) -> None:
    """Whole numbers that hold for long number the takes or blocks, and are no channel."""
    signals = [column for column in columns if column.kind == Kind.SIGNAL]
    # "ch3" is a channel like its fellows, even if its electrode came off.
    stems = Counter(_stem(column) for column in signals)
    suspects = {
        column: steps
        for column in signals
        if column in unnamed or (not column.unit and stems[_stem(column)] == 1)
        if (steps := _steps(column.values)) is not None
    }
    if len(suspects) == len(signals):
        return
    for column, steps in suspects.items():
        held = steps and column.values.size >= (steps + 1) * _HELD_ROWS
        seldom = f"the column {column.name!r} is whole numbers that seldom change"
        if column in unnamed:
            advice = f"if it holds labels, pass labels={columns.index(column)}"
            column.unasked += [f"{seldom}, but is read as a channel; {advice}"] if held else []
        elif _IDENTIFIER.fullmatch(_names.words(column.name)):
            column.kind = Kind.OTHER
        elif held:
            column.kind = Kind.OTHER
            column.missed = f"{seldom}, so it is left out; to read it, pass channels= or labels="


def _stem(column: Column) -> str:
    return re.sub(r"\d+", "", column.name)


def _steps(values: NDArray[Any]) -> int | None:
    """How often a column changes, if it is whole numbers and does so seldom."""
    few = values.size // (_HELD_ROWS // 10)
    for part, most in ((values[:_FIRST_ROWS], min(few, _FIRST_ROWS // 4)), (values, few)):
        steps = int(np.count_nonzero(part[1:] != part[:-1]))
        if steps >= most or not np.isfinite(part).all() or (np.rint(part) != part).any():
            return None
    return steps
