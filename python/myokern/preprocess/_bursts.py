"""Onsets and offsets of muscle activity."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks.arrays import require_finite
from .._checks.numbers import positive
from .._checks.signals import as_signal
from ._envelopes import rms_envelope

_Doubles = NDArray[np.float64]

# The threshold never falls below this share of the envelope's peak, for rests that are all zeros.
_FLOOR = 0.01


def bursts(
    x: ArrayLike,
    fs: float,
    *,
    threshold: float | None = None,
    factor: float = 3.0,
    rest: tuple[int, int] | None = None,
    window: float = 0.025,
    min_duration: float = 0.03,
    min_gap: float = 0.05,
) -> Any:
    """Find bursts of activity, as rows of (onset, offset) in samples, the offset exclusive.

    One channel gives an integer array [bursts, 2]; [channels, samples] gives a list of them.

    A muscle is active where the RMS over `window` seconds, about the resting level, exceeds
    `threshold`: by default `factor` times the RMS at rest. Rest is the range of samples `rest`,
    or else the quietest tenth of the recording. Bursts less than `min_gap` seconds apart are
    joined, and then those shorter than `min_duration` seconds are dropped.
    """
    x = as_signal(x, strict=True).samples
    if x.ndim > 2:
        raise ValueError(f"x must be [samples] or [channels, samples], not of shape {x.shape}")
    require_finite(x)
    fs = positive(fs, "fs")
    size = max(2, round(positive(window, "window") * fs))
    factor = positive(factor, "factor")
    if threshold is not None:
        threshold = positive(threshold, "threshold")
    if not (min_duration >= 0 and min_gap >= 0):
        raise ValueError("min_duration and min_gap are in seconds and must not be negative")
    if rest is not None and not 0 <= rest[0] < rest[1] <= x.shape[-1]:
        raise ValueError(f"rest must be (start, stop) within the {x.shape[-1]} samples, not {rest}")

    def find(samples: _Doubles) -> NDArray[np.intp]:
        if samples.size == 0:
            return np.empty((0, 2), np.intp)
        quiet = _quietest(samples, 2 * size) if rest is None else samples[rest[0] : rest[1]]
        swing = np.abs(samples - np.median(quiet))
        envelope = rms_envelope(swing, size)
        level = threshold or max(factor * quiet.std(), _FLOOR * np.quantile(envelope, 0.999))
        # The envelope spreads a burst by half a window; its ends are the samples above the level.
        loud = np.flatnonzero(swing > level)
        runs = np.flatnonzero(np.diff(envelope > level, prepend=False, append=False)).reshape(-1, 2)
        first, last = np.searchsorted(loud, runs).T
        onsets, offsets = loud[first[last > first]], loud[last[last > first] - 1] + 1
        apart = np.flatnonzero(onsets[1:] - offsets[:-1] >= min_gap * fs)
        onsets = np.concatenate([onsets[:1], onsets[apart + 1]])
        offsets = np.concatenate([offsets[apart], offsets[-1:]])
        if len(onsets):
            # Activity within a window of either end is cut by the recording, not by the muscle.
            onsets[0] = 0 if envelope[0] > level and onsets[0] < size else onsets[0]
            if envelope[-1] > level and offsets[-1] > len(samples) - size:
                offsets[-1] = len(samples)
        return np.column_stack([onsets, offsets])[offsets - onsets >= min_duration * fs]

    found = [find(channel.astype(np.float64)) for channel in np.atleast_2d(x)]
    return found if x.ndim == 2 else found[0]


def _quietest(x: _Doubles, size: int) -> _Doubles:
    """The tenth of the blocks of `size` samples that vary least; of equals, those nearest zero."""
    size = max(1, min(size, len(x) // 4))
    blocks = x[: len(x) // size * size].reshape(-1, size)
    order = np.lexsort((np.abs(blocks.mean(1)), (blocks - blocks[:, :1]).var(1)))
    return blocks[order[: max(1, len(blocks) // 10)]].ravel()
