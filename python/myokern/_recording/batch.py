"""The way in for windows, which have time last even in a DataFrame."""

from typing import Any

from .._checks.layout import check_layout
from .recording import Recording
from .signal import Recorded, as_signal, is_frame

Windows = Recorded

# A table with more columns than this may as well be a batch of windows as a recording.
_MOST_CHANNELS = 32


def as_windows(x: Any, fs: Any = None, *, name: str = "x") -> tuple[Any, Any]:
    """`x` for the core, and its rate. A `Recording` is one window.

    An array passes through unchanged, so callers that count microseconds skip this for one.
    """
    if isinstance(x, Recording):
        return as_signal(x, fs, name=name)[:2]
    if is_frame(x) and x.shape[1] <= _MOST_CHANNELS:
        check_layout(x.shape, name)
    return x, fs
