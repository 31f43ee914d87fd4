"""Tables of any library: which way time runs in one, its clock, and making one from a result."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import LayoutWarning, warn
from .._base.extras import require
from .._checks.arrays import Array

CLOCK_NAME = re.compile(
    r"(t|time|times|time_?stamps?|seconds|frames?|samples?|index)([\W_].*)?", re.I
)
_IN_SECONDS = re.compile(
    r"(?:t|times?|time_?stamps?|seconds)(?:[\W_]+(s|sec|seconds|ms)\W*)?", re.I
)
_NUMBERED = re.compile(r"(.*?)[\W_]*\d+")
_CHANNEL_WORDS = re.compile(r"ch|.*(chan|emg|exg|electrode|sensor).*", re.I)
# A clock that names no unit and gives less than this is not in seconds: it counts, or is in ms.
_LEAST_RATE = 50.0
# How far a clock may stray from a straight line, as a share of its span, and still give the rate.
_JITTER = 1e-3


class Layout(NamedTuple):
    """What the caller knows of its input, which settles how a table is read."""

    time_first: bool | None = None  # for certain
    channels: int | None = None
    square: bool | None = None  # `time_first` for a square table: as in the chunks before it
    windows: bool = False  # it may be a batch of windows, one to a row
    clock: bool = False  # a column that is a clock may be left out of the channels
    any_rate: bool = False  # a Recording's rate may be NaN, for unknown


def runs_down(shape: Sequence[int], columns: Sequence[Any], timed: bool, layout: Layout) -> bool:
    """The one rule for whether time runs down a table's rows. `timed` is whether it has a clock."""
    rows, count = shape
    named = all(isinstance(name, str) for name in columns)
    if layout.time_first is not None:
        return layout.time_first
    if timed:
        return True
    if layout.channels is not None and rows != count and layout.channels in shape:
        return count == layout.channels
    if rows == count and rows == layout.channels:
        if layout.square is None and not named and rows > 1:
            warn("the rows of a square DataFrame are taken for channels", LayoutWarning)
        return named if layout.square is None else layout.square
    if layout.channels is not None and _names_channels(columns):
        return True
    return rows > count and (not layout.windows or _names_channels(columns))


def _names_channels(columns: Sequence[Any]) -> bool:
    """Not so for "s0", "s1" and the like, which may as well number the samples of a window."""
    if not all(isinstance(name, str) for name in columns):
        return False
    stems = {found[1] if (found := _NUMBERED.fullmatch(name)) else None for name in columns}
    stem = stems.pop() if len(stems) == 1 else None
    return stem is None or bool(_CHANNEL_WORDS.fullmatch(stem))


def is_clock(name: Any, values: Array) -> bool:
    """Whether a column is named like a clock, and rises."""
    named = CLOCK_NAME.fullmatch(str(name)) and len(values) > 1
    return bool(named and values[-1] > values[0] and (values[1:] >= values[:-1]).all())


def rate_of(times: Array, name: Any) -> float | None:
    """The rate that a clock gives, if it is regular and its unit is plain."""
    if len(times) < 3 or times.dtype.kind not in "iufmM":
        return None
    found = _IN_SECONDS.fullmatch(str(name))
    unit = "s" if times.dtype.kind in "mM" else found and found[1] and found[1].lower()
    if times.dtype.kind in "mM":
        seconds = (times - times[0]) / np.timedelta64(1, "s")
    elif unit or (times.dtype.kind == "f" and (found or name is None)):
        seconds = np.subtract(times, times[0], dtype=np.float64) * (1e-3 if unit == "ms" else 1)
    else:
        return None
    step = seconds[-1] / (len(times) - 1)
    strays = np.abs(seconds - step * np.arange(len(times))).max()
    if not (step > 0 and strays <= min(2 * step, _JITTER * seconds[-1])):
        return None
    # The clock's own rounding would otherwise turn 1000 Hz into 999.9999999.
    rate = float(f"{1 / step:.9g}")
    return rate if unit or rate >= _LEAST_RATE else None


def times_at(times: Array, positions: Array) -> Array:
    """A clock's readings at fractional sample numbers, carried on past its end."""
    if not len(times):
        return times
    since = (times - times[0]).astype(np.float64)
    last = len(times) - 1
    beyond = np.maximum(positions - last, 0) * since[-1] / max(last, 1)
    read = np.interp(positions, np.arange(len(times)), since) + beyond
    if times.dtype.kind in "mM":
        # Nanoseconds, since the new samples may fall between the ticks of a coarser clock.
        tick = np.ones((), (times - times[0]).dtype) / np.timedelta64(1, "ns")
        return np.asarray(times[0] + np.rint(read * tick).astype("m8[ns]"))
    return np.asarray(times[0] + read)


def not_numbers(column: Any, dtype: Any, name: str) -> TypeError:
    """The error for a column that cannot be a channel."""
    return TypeError(
        f"the column {column!r} of {name} holds {dtype}, not real numbers: pass only the columns "
        "that are channels"
    )


def table(columns: Mapping[str, Any], index: Any = None) -> Any:
    """A pandas DataFrame, for a result's `to_frame`. `index` is the name of a column, or a list."""
    frame = require("pandas", "pandas", "to_frame").DataFrame(dict(columns))
    return frame if index is None else frame.set_index(index)
