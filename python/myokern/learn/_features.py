"""Feature extraction as the first step of a scikit-learn pipeline."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .. import features as _features
from .._base.errors import LayoutWarning, warn
from .._base.float_mode import in_default_float_mode
from .._checks.arrays import Array, as_real, result_dtype
from .._model import operations as op
from .._model.schema import CannotStreamError, optional, stored
from ._batches import as_fitted, remember_montage
from ._whitening import blocks, whitening

__all__ = ["Features"]

# One window: an array [channels, samples], or a list of channels that differ in length.
_Window = Array | list[Array]

_NEED_ALIGNED_SAMPLES = ("CCC", "LOGCOV", "BLOCKCOV", "RMSPHASOR", "WLPHASOR")
# No armband has more. On simulated grids, blocks of 8 are as accurate as the whole matrix.
FULL_COVARIANCE = 32
_ENERGY_RATIOS = ("ER1", "ER2")


@stored(
    requests_=list,
    n_channels_=int,
    window_size_=optional(int),
    whitening_=optional("channels channels"),
)
class Features(TransformerMixin, BaseEstimator):
    """Turns windows, `[windows, channels, samples]`, into rows of `features.extract`.

    It also takes a list of whole trials that differ in length, each `[channels, samples]` or a
    list of channels that differ in length themselves. Only `whiten` learns from the values.

    Parameters
    ----------
    features
        A feature or set, such as "hudgins", or a list of them, such as ["MAV", "AR(order=6)"].
    fs
        The sampling rate in Hz, which spectral features need.
    remove_mean
        Whether to subtract each channel's mean over the window first.
    whiten
        Whether to mix the channels first, so that in the training windows their first differences
        are uncorrelated and equally strong. That undoes crosstalk, and suits "LOGCOV". A NaN then
        spoils its whole row.
    workers
        Threads; -1 is all cores.
    full_covariance
        The most channels for "LOGCOV". With more it becomes "BLOCKCOV", which grows linearly.

    Attributes
    ----------
    requests_
        The single features that `features` stands for.
    n_channels_, window_size_
        The shape of the windows at `fit`, which later windows must share. `window_size_` is None
        if their lengths differed; any length is then accepted, and the model cannot stream.
    montage_
        The rate, names and units that the windows carried, if any. Later ones are conformed to it.
    n_features_in_
        scikit-learn's name for `n_channels_`.
    whitening_
        None, or the matrix by which each window is multiplied: `whitening_ @ window`.

    Examples
    --------
    >>> windows = mk.windows(np.ones((4, 1000)), 256, 128)
    >>> mk.learn.Features("hudgins").fit_transform(windows).shape
    (6, 16)
    """

    full_covariance: int | None = None  # for pickles that lack it

    def __init__(
        self,
        features: str | Sequence[str] = "hudgins",
        *,
        fs: float | None = None,
        remove_mean: bool = False,
        whiten: bool = False,
        workers: int = 1,
        full_covariance: int | None = None,
    ) -> None:
        self.features = features
        self.fs = fs
        self.remove_mean = remove_mean
        self.whiten = whiten
        self.workers = workers
        self.full_covariance = full_covariance

    @in_default_float_mode
    def fit(self, X: Any, y: object = None) -> "Features":
        """Check the request, and record the shape of the windows `X`."""
        remember_montage(self, X)
        windows = _as_windows(as_fitted(self, X))
        if len(windows) == 0:
            raise ValueError("X holds no windows: the recording may be shorter than one window")
        requests, channels = _features.expand(self.features), len(windows[0])
        if self.full_covariance is not None and channels > self.full_covariance:
            requests = in_blocks(requests)
        if not _features.columns(requests, channels, self.fs):
            raise ValueError(f"{self.features!r} gives no columns for {channels} channel(s)")
        # Only a warning, since a dense grid with very short windows looks the same.
        if channels > max(32, 2 * len(windows[0][0])):
            warn(
                f"the windows have {channels} channels of {len(windows[0][0])} samples; if time is "
                "not their last axis, transpose them with X.swapaxes(1, 2)",
                LayoutWarning,
            )
        self.whitening_ = whitening(windows) if self.whiten else None
        self.requests_, self.n_channels_ = requests, channels
        self.window_size_ = windows.shape[2] if isinstance(windows, np.ndarray) else None
        return self

    @in_default_float_mode
    def transform(self, X: Any) -> Array:
        """One row of features for each window of `X`."""
        check_is_fitted(self)
        windows = _as_windows(as_fitted(self, X))
        if isinstance(windows, np.ndarray):
            self._check_shape(*windows.shape[1:])
            if self.whitening_ is None or len(windows) == 0:
                return self._extract(windows, self.requests_)
            return self._whitened(windows, self.whitening_)
        self._check_shape(len(windows[0]), None)
        return np.stack([self._one(window) for window in windows])

    def get_feature_names_out(self, input_features: Iterable[str] | None = None) -> Array:
        """The columns' names, such as "MAV:0"; `input_features` may name the channels."""
        check_is_fitted(self)
        names = range(self.n_channels_) if input_features is None else list(input_features)
        if len(names) != self.n_channels_:
            raise ValueError(f"got {len(names)} names for {self.n_channels_} channels")
        return np.array(_features.columns(self.requests_, map(str, names), self.fs), dtype=object)

    @property
    def n_features_in_(self) -> int:
        """The length of the windows' second axis, as scikit-learn counts features."""
        return self.n_channels_

    def _lower(self) -> list[op.Operation]:
        if self.window_size_ is None:
            raise CannotStreamError(
                "Features was fitted on trials of differing lengths, so it has no window size to "
                "stream"
            )
        return [
            op.Window(self.n_channels_, self.window_size_),
            *([] if self.whitening_ is None else [op.Mix(self.whitening_)]),
            op.Features(self.requests_, self.fs, bool(self.remove_mean)),
        ]

    def _check_shape(self, channels: int, size: int | None) -> None:
        if channels != self.n_channels_ or self.window_size_ not in (None, size):
            raise ValueError(
                f"the windows have {channels} channels of {size or 'differing numbers of'} "
                f"samples, but this was fitted on {self.n_channels_} channels of "
                f"{self.window_size_ or 'any number of'} samples: cut them as for training"
            )

    def _extract(self, windows: Array, requests: str | list[str]) -> Array:
        return _features.extract(
            windows, requests, self.fs, remove_mean=self.remove_mean, workers=self.workers
        )

    def _whitened(self, windows: Array, matrix: Array) -> Array:
        done, out = 0, np.empty(0)
        for block in blocks(windows):
            rows = self._extract(matrix @ block, self.requests_)
            if not done:
                out = np.empty((len(windows), rows.shape[1]), result_dtype(windows))
            out[done : done + len(rows)] = rows
            done += len(rows)
        return out

    def _one(self, window: _Window) -> Array:
        if isinstance(window, np.ndarray):
            return self._extract(window, self.requests_)
        return np.concatenate([self._uneven(window, request) for request in self.requests_])

    def _uneven(self, channels: list[Array], request: str) -> Array:
        """One feature of channels that differ in length."""
        name = request.partition("(")[0]
        if name in _NEED_ALIGNED_SAMPLES:
            raise ValueError(
                f"{name} compares channels over the same samples, so it is undefined when they "
                "differ in length: leave it out, or cut all channels alike, as middle_third does"
            )
        if name not in _ENERGY_RATIOS:
            return np.stack([self._extract(x[None], request) for x in channels], axis=1).ravel()
        # Zeros add no energy.
        padded = np.zeros((len(channels), max(map(len, channels))), result_dtype(channels[0]))
        for row, x in zip(padded, channels, strict=True):
            row[: len(x)] = x - x.mean() if self.remove_mean else x
        return self._extract(padded, request)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "requests_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        tags.input_tags.allow_nan = True
        return tags


def in_blocks(requests: list[str]) -> list[str]:
    """With BLOCKCOV for each LOGCOV. One that has a band stays, as only LOGCOV takes that."""
    return [r if "low=" in r or "high=" in r else r.replace("LOGCOV", "BLOCKCOV") for r in requests]


def _as_windows(X: Any) -> Array | list[_Window]:
    """One array if all windows have one shape, and else a list."""
    if _is_nested(X) and len(X) and all(_is_nested(w) or np.ndim(w) == 2 for w in X):
        windows = [_as_window(window, f"X[{i}]") for i, window in enumerate(X)]
        for i, window in enumerate(windows):
            if len(window) != len(windows[0]):
                raise ValueError(
                    f"X[{i}] has {len(window)} channels, but X[0] has {len(windows[0])}: "
                    "each must be [channels, samples], so perhaps transpose them"
                )
        if len({x.size for window in windows for x in window}) > 1:
            return windows
        X = np.array(windows)
    array = as_real(X, "X")
    if array.ndim != 3:
        raise ValueError(
            f"X must be [windows, channels, samples], not of shape {array.shape}: cut a recording "
            "with mk.windows(x, size, hop), or pass one window as x[None]"
        )
    return array


def _as_window(window: Any, name: str) -> _Window:
    if not _is_nested(window):
        return as_real(window, name)
    channels = [as_real(x, name) for x in window]
    if any(x.ndim != 1 for x in channels):
        raise ValueError(f"{name} must be [channels, samples]: X is [windows, channels, samples]")
    return channels if len({x.size for x in channels}) > 1 else np.array(channels)


def _is_nested(x: Any) -> bool:
    return isinstance(x, list | tuple) or (isinstance(x, np.ndarray) and x.dtype == object)
