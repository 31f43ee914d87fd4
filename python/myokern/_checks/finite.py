"""Where a value that the core refused lies in the caller's own array."""

from .arrays import require_finite
from .signals import Signal


def locate(error: ValueError, signal: Signal, name: str = "x") -> ValueError:
    """`error`, with the index as the caller has it if it is about a NaN or an infinity."""
    if "not finite" in str(error):
        try:
            require_finite(signal.samples.T if signal.time_first else signal.samples, name)
        except ValueError as located:
            return located
    return error
