"""The one way in for a recording, whatever its type."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.errors import warn
from .._checks.arrays import as_series
from .._checks.layout import check_layout
from .._checks.numbers import positive
from .adapters import adapter_for
from .fields import Signal as Signal
from .recording import Recording
from .tables import Layout

Recorded = ArrayLike | Recording  # Tables, DataArrays and a Raw count as array-like.

# Rates that were worked out from one device's clock differ by a few parts in a thousand, which no
# filter or model can tell. The nearest nominal rates, 1000 and 1024 Hz, differ by 24.
_SAME_RATE = 5e-3
_UNKNOWN = Layout()


def same_rate(a: float, b: float) -> bool:
    """The one rule for whether two sampling rates are the same."""
    return math.isclose(a, b, rel_tol=_SAME_RATE)


def is_recording(x: Any) -> bool:
    """Whether `x` is of a type that stands for one recording, and so is no list of them."""
    return adapter_for(x) is not None


def unpacked(x: Any, name: str = "x", layout: Layout = _UNKNOWN) -> Signal:
    """What `x` holds. Its samples are not yet read or checked, so they may be lazy."""
    if isinstance(x, Signal):
        return x
    adapter = adapter_for(x)
    if adapter is not None:
        signal: Signal = adapter.unpack(x, name, layout)
        return signal if signal.source is None else signal._replace(adapter=adapter)
    if layout.time_first:
        return Signal((x if hasattr(x, "T") else as_series(x, name)).T, time_first=True)
    return Signal(x)


def at_rate(signal: Signal, fs: float | None, name: str = "x") -> Signal:
    """`signal` with the rate that it or `fs` gives. They must agree."""
    if fs is None:
        return signal
    fs = positive(fs, "fs")
    if signal.fs is not None and not same_rate(fs, signal.fs):
        message = f"fs is {fs:g} Hz, but {name} was recorded at {signal.fs:g} Hz"
        if not signal.clocked:
            raise ValueError(f"{message}: leave fs out")
        warn(f"{message} by its time index or montage, which is ignored")
    return signal._replace(fs=fs, clocked=False) if signal.fs is None or signal.clocked else signal


def as_signal(
    x: Any,
    fs: float | None = None,
    *,
    name: str = "x",
    doubt: bool = True,
    strict: bool = False,
    needed: int = 0,
    layout: Layout = _UNKNOWN,
) -> Signal:
    """`x` with time last, and the rate that it or `fs` gives.

    An array that looks transposed is doubted as `check_layout` says, unless `doubt` is false, as
    where the caller knows the number of channels.
    """
    if type(x) is np.ndarray and layout is _UNKNOWN:
        signal = Signal(as_series(x, name), None if fs is None else positive(fs, "fs"))
    else:
        signal = at_rate(unpacked(x, name, layout), fs, name)
        signal = signal._replace(samples=as_series(signal.samples, name))
    if doubt and signal.source is None and layout.time_first is None and not isinstance(x, Signal):
        check_layout(signal.samples.shape, name, strict=strict, needed=needed)
    return signal


def with_stated_rate(x: Any, fs: float | None) -> Signal:
    """`as_signal`, where no rate means cycles per sample. A time index does not change that."""
    signal = as_signal(x, fs)
    return signal._replace(fs=None, clocked=False) if signal.clocked else signal


def as_pair(
    x: Any, y: Any, fs: float | None = None, *, doubt: bool = True, strict: bool = False
) -> tuple[Signal, Signal]:
    """A recording and another version of it, such as its decoded form, with one shape and rate."""
    from .montage import Montage, conformed

    a = as_signal(x, fs, doubt=False)
    b = as_signal(y, fs, name="y", doubt=False)
    # What `decode` returns for a table is an array of the table's shape.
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
    return a._replace(fs=a.fs or b.fs), conformed(b, Montage.of(a), name="y", owner="x")
