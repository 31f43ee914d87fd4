"""Checks that the functions of this package share."""

from typing import Any, TypeVar

from .._checks.arrays import require_finite
from .._checks.numbers import positive
from .._recording.batch import as_filtered
from .._recording.signal import Signal, at_rate

_T = TypeVar("_T")


def frequency_of(value: Any, name: str) -> float:
    """A frequency that must be given, though it follows an `fs` that need not be."""
    if value is None:
        raise TypeError(f"{name} is needed: pass {name}= in Hz")
    return positive(value, name)


def with_rate(x: Any, fs: float | None, following: str) -> Signal:
    """`as_signal`, where an `fs` that disagrees was probably meant for the argument after it."""
    signal = as_filtered(x)
    try:
        return at_rate(signal, fs)
    except ValueError as error:
        hint = f", and if you meant a frequency, pass {following}={fs}" * (signal.fs is not None)
        raise ValueError(f"{error}{hint}") from None


def finite_result(y: _T | None, signal: Signal) -> _T:
    """`y`, or the reason why the kernel gave none."""
    if y is None:
        require_finite_signal(signal)
        raise ValueError("x is so large that the result overflows: scale it down")
    return y


def require_finite_signal(signal: Signal, name: str = "x") -> None:
    """Raise a ValueError that names a NaN or infinity by its index in what the caller passed."""
    if signal.time_first:
        require_finite(signal.samples.T, f"{name}.iloc" if hasattr(signal.source, "iloc") else name)
    else:
        require_finite(
            signal.samples, f"{name}.data" if hasattr(signal.source, "channels") else name
        )
