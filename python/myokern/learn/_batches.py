"""The way in for the estimators that take windows."""

from numbers import Real
from typing import Any

from .._base.errors import LayoutWarning, warn
from .._checks.arrays import Array, as_real
from .._recording.batch import conformed_windows, montage_of_windows
from .._recording.montage import Montage, conformed, keep_montage
from .._recording.signal import is_recording, same_rate, unpacked
from .._recording.tables import Layout

_CUT = "cut a recording with mk.windows(x, size, hop), or pass one window as x[None]"


def remember_montage(estimator: Any, X: Any) -> None:
    """Keep as `montage_` what the windows `X` say of their recording."""
    montage = montage_of_windows(X) or _listed_montage(X)
    keep_montage(estimator, montage)
    fs = getattr(estimator, "fs", None)
    if montage and montage.fs and isinstance(fs, Real) and not same_rate(float(fs), montage.fs):
        warn(f"X was recorded at {montage.fs:g} Hz, but the model was made with fs={fs}")


def as_fitted(estimator: Any, X: Any) -> Any:
    """Windows, or a list of trials, in the order and units that `estimator` was fitted on."""
    montage = getattr(estimator, "montage_", None)
    if isinstance(X, list | tuple):
        return [
            conformed(x, montage, name=f"X[{i}]").samples
            if is_recording(x) and unpacked(x).channels
            else x
            for i, x in enumerate(X)
        ]
    if is_recording(X):
        signal = unpacked(X, "X", Layout(windows=True))
        if signal.samples.ndim == 3:
            return conformed(signal, montage, name="X").samples
        if signal.fs:
            raise TypeError(f"X must be windows, not a whole Recording: {_CUT}")
    return conformed_windows(X, montage)


def _listed_montage(X: Any) -> Montage | None:
    first = X[0] if isinstance(X, list | tuple) and X else X
    montage = Montage.of(first) if is_recording(first) else Montage()
    return montage if montage != Montage() else None


def as_batch(X: Any, shape: tuple[int, int] | None = None) -> Array:
    """`X` as `[windows, channels, samples]`, where `shape` is that of a window in training."""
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
