"""What a transform asks of its samples, and where a refused one lies in the caller's own array."""

from collections.abc import Callable
from typing import Any, TypeVar

from .._checks.arrays import require_finite
from .signal import Signal

_Result = TypeVar("_Result")


def require_length(samples: int, least: int) -> None:
    """Refuse a signal of fewer samples."""
    if samples < least:
        raise ValueError(f"x is too short: it has {samples} samples, and needs at least {least}")


def locate(error: ValueError, signal: Signal, name: str = "x") -> ValueError:
    """`error`, with the index as the caller has it if it is about a NaN or an infinity."""
    if "not finite" in str(error):
        try:
            require_finite(signal.samples.T if signal.time_first else signal.samples, name)
        except ValueError as located:
            return located
    return error


def on_samples(kernel: Callable[..., _Result], signal: Signal, *arguments: Any) -> _Result:
    """`kernel(signal.samples, *arguments)`, with its errors located."""
    try:
        return kernel(signal.samples, *arguments)
    except ValueError as error:
        raise locate(error, signal) from None
