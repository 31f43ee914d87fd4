"""The one way in for a recording, be it an array, a `Recording` or a pandas DataFrame."""

import dataclasses
import math
import re
import sys
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base.errors import LayoutWarning, MissingRateError, warn
from .._checks.arrays import Array, as_series
from .._checks.layout import check_layout
from .._checks.numbers import positive
from .recording import Recording

Recorded = ArrayLike | Recording  # A DataFrame counts as array-like.

# Files print a rate such as 1925.9259 to as few as five digits, and people type it so.
SAME_RATE = 5e-5
_CLOCK_NAME = re.compile(
    r"(t|time|times|time_?stamps?|seconds|frames?|samples?|index)([\W_].*)?", re.I
)


class Signal(NamedTuple):
    """A recording as every function works on it, and what is needed to give one back."""

    samples: Array  # [..., samples], in the input's own dtype; not a copy where it can be a view
    fs: float | None = None
    channels: list[str] | None = None
    units: list[str] | None = None
    time_first: bool = False  # whether time ran down the rows of the input
    source: Any = None  # the Recording, or the DataFrame with time down its rows

    def rate(self) -> float:
        """`fs`, or the error that asks for it."""
        if self.fs is None:
            raise MissingRateError("fs must be a positive sampling rate: pass fs=, or a Recording")
        return self.fs

    def like(self, y: Array, *, fs: float | None = None, units: list[str] | None = None) -> Any:
        """The result `y`, `[channels, samples]`, in the form that the input had.

        `fs` and `units` are the result's, where they differ. A result of another length starts at
        the same instant, and its labels are those of the nearest samples.
        """
        if self.source is None:
            return y
        same_length = y.shape[-1] == self.samples.shape[-1]
        if self.time_first:
            index = self.source.index if same_length else None
            return sys.modules["pandas"].DataFrame(y.T, index, self.source.columns, copy=False)
        changes: dict[str, Any] = {"data": y, "fs": fs or self.fs, "units": units or self.units}
        for name in ("labels", "repetitions"):
            if not same_length and (marks := getattr(self.source, name)) is not None:
                step = self.rate() / fs if fs else len(marks) / max(y.shape[-1], 1)
                nearest = np.rint(np.arange(y.shape[-1]) * step).astype(np.intp)
                changes[name] = np.take(marks, nearest, mode="clip")
        if not same_length and not fs:  # stretched in time, so its events move with it
            ratio = y.shape[-1] / max(self.samples.shape[-1], 1)
            changes["events"] = tuple(
                event._replace(time=event.time * ratio, duration=event.duration * ratio)
                for event in self.source.events
            )
        return dataclasses.replace(self.source, **changes)


def as_signal(
    x: Any,
    fs: float | None = None,
    *,
    name: str = "x",
    doubt: bool = True,
    strict: bool = False,
    needed: int = 0,
) -> Signal:
    """`x` with time last, and the rate that it or `fs` gives.

    An array that looks transposed is doubted as `check_layout` says, unless `doubt` is false, as
    where the caller knows the number of channels.
    """
    rate = None if fs is None else positive(fs, "fs")
    if isinstance(x, Recording):
        return _of_recording(x, rate, name)
    if is_frame(x) and x.shape[0] > x.shape[1]:
        return _of_frame(x, rate, name)
    samples = as_series(x, name)
    if doubt:
        check_layout(samples.shape, name, strict=strict, needed=needed)
    return Signal(samples, rate)


def as_pair(
    x: Any, y: Any, fs: float | None = None, *, doubt: bool = True, strict: bool = False
) -> tuple[Signal, Signal]:
    """A recording and another version of it, such as its decoded form, with one shape and rate."""
    a = as_signal(x, fs, doubt=False)
    b = as_signal(y, a.fs, name="y", doubt=False)
    # What `decode` returns for a DataFrame is an array of the frame's shape.
    turned = a.samples.shape == b.samples.shape[::-1]
    if turned and a.time_first and b.source is None:
        b = b._replace(samples=b.samples.T)
    elif turned and b.time_first and a.source is None:
        a = a._replace(samples=a.samples.T)
    elif doubt and a.source is None and b.source is None:
        check_layout(a.samples.shape, strict=strict)
    if a.samples.shape != b.samples.shape:
        raise ValueError(
            f"x and y must have the same shape, not {a.samples.shape} and {b.samples.shape}"
        )
    return a._replace(fs=b.fs), b


def is_frame(x: Any) -> bool:
    """Whether `x` is a pandas DataFrame, without importing pandas."""
    return isinstance(x, getattr(sys.modules.get("pandas"), "DataFrame", ()))


def _of_recording(x: Recording, fs: float | None, name: str) -> Signal:
    samples = as_series(x.data, f"{name}.data")
    own = positive(x.fs, f"{name}.fs")
    if fs is not None and not math.isclose(fs, own, rel_tol=SAME_RATE):
        raise ValueError(f"fs is {fs:g} Hz, but {name} was recorded at {own:g} Hz: leave fs out")
    rows = samples.shape[-2] if samples.ndim > 1 else 1
    if len(x.channels) not in (0, rows):
        raise ValueError(
            f"{name} names {len(x.channels)} channels, but its data has {rows} rows: data must be "
            "[channels, samples]"
        )
    return Signal(samples, own, list(x.channels), list(x.units), source=x)


def _of_frame(x: Any, fs: float | None, name: str) -> Signal:
    for column, dtype in x.dtypes.items():
        if getattr(dtype, "kind", "O") not in "biuf":
            raise TypeError(
                f"the column {column!r} of {name} holds {dtype}, not real numbers: pass only the "
                "columns that are channels"
            )
    if all(isinstance(dtype, np.dtype) and dtype.kind != "b" for dtype in x.dtypes):
        samples = x.to_numpy().T
    else:  # pandas would make objects of these.
        samples = x.to_numpy(np.float64, na_value=np.nan).T
    names = [str(column) for column in x.columns]
    for column, row in zip(names, samples, strict=True):
        if _CLOCK_NAME.fullmatch(column) and row[-1] > row[0] and (row[1:] >= row[:-1]).all():
            warn(
                f"the column {column!r} of {name} looks like a clock, but is taken for a channel: "
                f"pass {name}.set_index({column!r})",
                LayoutWarning,
            )
    named = all(isinstance(column, str) for column in x.columns)
    return Signal(samples, fs, names if named else None, time_first=True, source=x)
