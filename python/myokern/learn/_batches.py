"""Checks on a batch of windows of one size."""

from typing import Any

from .._base.errors import LayoutWarning, warn
from .._checks.arrays import Array, as_real
from .._recording.recording import Recording

_CUT = "cut a recording with mk.windows(x, size, hop), or pass one window as x[None]"


def as_batch(X: Any, shape: tuple[int, int] | None = None) -> Array:
    """`X` as `[windows, channels, samples]`, where `shape` is that of a window in training."""
    if isinstance(X, Recording):
        raise TypeError(f"X must be windows, not a whole Recording: {_CUT}")
    windows = as_real(X, "X")
    if windows.ndim != 3:
        raise ValueError(
            f"X must be [windows, channels, samples], not of shape {windows.shape}: {_CUT}"
        )
    if shape is not None and windows.shape[1:] != shape:
        raise ValueError(
            f"the windows have {windows.shape[1]} channels of {windows.shape[2]} samples, but this "
            f"was fitted on {shape[0]} channels of {shape[1]} samples: cut them as for training"
        )
    return windows


def as_training_batch(X: Any, least_size: int) -> Array:
    """`as_batch`, with some windows of at least `least_size` samples."""
    windows = as_batch(X)
    count, channels, size = windows.shape
    if not count:
        raise ValueError("X holds no windows: the recording may be shorter than one window")
    if not channels or size < least_size:
        raise ValueError(
            f"the windows have {channels} channels of {size} samples, but need {least_size} "
            "samples or more: time is their last axis"
        )
    if channels > max(32, 2 * size):
        warn(f"X has {channels} channels of {size} samples: is time its last axis?", LayoutWarning)
    return windows
