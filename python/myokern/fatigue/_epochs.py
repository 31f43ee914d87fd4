"""The stretches of time, and the band, over which fatigue is measured."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.errors import warn
from .._checks.numbers import positive
from .._recording.lengths import as_length

Spans = NDArray[np.intp]

# Bins of about 4 Hz resolve the spectrum of EMG, and leave several segments in half a second.
_SEGMENT_SECONDS = 0.25
LEAST_SAMPLES = 16


class Band(NamedTuple):
    """The length of Welch's segments, and the bins of their transform that count."""

    segment: int
    first_bin: int
    bins: int


def band_of(fs: float, low: float, high: float) -> Band:
    """The bins from `low` to `high` Hz, without those at 0 and at fs / 2."""
    low = positive(low, "low") if low != 0 else 0.0
    high = positive(high, "high") if high != math.inf else fs
    segment = max(2 ** min(round(math.log2(_SEGMENT_SECONDS * fs)), 20), LEAST_SAMPLES)
    first = max(math.ceil(min(low, fs) * segment / fs), 1)
    last = min(math.floor(min(high, fs) * segment / fs), segment // 2 - 1)
    if last <= first:
        raise ValueError(
            f"there is no spectrum from low={low:g} to high={high:g} Hz: they must be at least "
            f"{2 * fs / segment:.3g} Hz apart, and low below fs / 2 = {fs / 2:g} Hz"
        )
    return Band(segment, first, last - first + 1)


def windows_of(length: int, fs: float, window: float | str, hop: float | str | None) -> Spans:
    """Rows of (start, stop) for whole windows of `window` seconds, every `hop` seconds."""
    window = positive(
        as_length(window, fs, "window") / fs if isinstance(window, str) else window, "window"
    )
    hop = as_length(hop, fs, "hop") / fs if isinstance(hop, str) else hop
    size = round(min(window * fs, length + 1))
    step = size if hop is None else max(round(min(positive(hop, "hop") * fs, length)), 1)
    if size > length:
        raise ValueError(
            f"x lasts {length / fs:g} s, which is shorter than the window of {window:g} s: pass a "
            "smaller window, in seconds"
        )
    if size < LEAST_SAMPLES:
        raise ValueError(f"a window of {size} samples has no spectrum: it needs {LEAST_SAMPLES}")
    return np.arange(0, length - size + 1, step)[:, None] + np.array([0, size])


def as_spans(spans: Any, length: int, fs: float, name: str = "bursts") -> Spans:
    """`spans` as rows of (start, stop) within `length` samples."""
    array = np.asarray(spans)
    if array.size == 0:
        return np.empty((0, 2), np.intp)
    if array.ndim != 2 or array.shape[1] != 2 or array.dtype.kind not in "iu":
        raise ValueError(f"{name} must be rows of (onset, offset), in whole samples")
    start, stop = array.T
    if (wrong := (start < 0) | (start >= stop) | (stop > length)).any():
        raise ValueError(
            f"{name} holds {array[wrong.argmax()].tolist()}, which is no stretch of the {length} "
            "samples"
        )
    longest, may_be_seconds = (stop - start).max(), stop.max() <= length / fs + 1
    if longest < LEAST_SAMPLES or (may_be_seconds and longest < _SEGMENT_SECONDS * fs / 2):
        raise ValueError(
            f"{name} is in samples, and {array[0].tolist()} is too short for a spectrum: if it is "
            f"in seconds, multiply those by fs = {fs:g}"
        )
    if may_be_seconds:
        warn(f"{name} is in samples, and ends at {stop.max()}: if it is in seconds, multiply by fs")
    return array.astype(np.intp)
