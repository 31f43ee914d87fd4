"""Any other object with `data` and `fs`, such as a user's own class. A result is an array."""

from typing import Any

from ..._checks.numbers import positive
from ..fields import Signal
from ..tables import Layout


def recognises(x: Any) -> bool:
    """Whether `x` has samples and a rate."""
    return getattr(x, "fs", None) is not None and hasattr(x, "data")


def unpack(x: Any, name: str, layout: Layout) -> Signal:
    """Its samples and rate, and its labels and repetitions if it has them."""
    labels, repetitions = (getattr(x, key, None) for key in ("labels", "repetitions"))
    return Signal(x.data, positive(x.fs, f"{name}.fs"), labels=labels, repetitions=repetitions)
