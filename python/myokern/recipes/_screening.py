"""Screening whole recordings against a healthy baseline (Goharian and others)."""

import math
from collections.abc import Iterable
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OutlierMixin
from sklearn.utils.validation import check_is_fitted

from .. import features
from .._checks.arrays import Array, require_finite
from .._checks.numbers import positive, whole_number
from .._checks.signals import as_signal
from ..learn import PCAMonitor

_FEATURES = "td-fd-27"


class Screening(OutlierMixin, BaseEstimator):
    """Flags recordings whose envelope differs from a healthy baseline. It is no medical diagnosis.

    Every method takes a list of recordings of one task, each `[channels, samples]`, one channel's
    samples, or a `Recording`; their lengths may differ. Each channel is band-passed, stretched to
    a common length, divided by its peak, rectified and smoothed. The envelopes' 27 features go to
    one `PCAMonitor`, so fit a model to each channel alone to judge muscles separately.

    Parameters
    ----------
    fs
        The sampling rate in Hz.
    low, high
        The edges of the band-pass in Hz.
    points, smoothing
        The common length, and that of the Gaussian window, in points.
    n_components, limit, confidence, statistic
        As for `PCAMonitor`.

    Attributes
    ----------
    monitor_
        The fitted `PCAMonitor`, whose rows are those of `transform`.
    n_channels_
        The channels of each recording.
    """

    def __init__(
        self,
        fs: float,
        *,
        low: float = 10.0,
        high: float = 500.0,
        points: int = 10_000,
        smoothing: int = 400,
        n_components: float = 0.95,
        limit: Literal["calibrated", "jackson-mudholkar"] = "calibrated",
        confidence: float = 0.95,
        statistic: Literal["spe", "t2", "both"] = "spe",
    ) -> None:
        self.fs = fs
        self.low = low
        self.high = high
        self.points = points
        self.smoothing = smoothing
        self.n_components = n_components
        self.limit = limit
        self.confidence = confidence
        self.statistic = statistic

    def fit(
        self, X: Iterable[Any], y: object = None, groups: ArrayLike | None = None
    ) -> "Screening":
        """Fit to healthy recordings. `groups` names each one's subject, if some share one."""
        recordings = self._recordings(X, None)
        if len(recordings) < 3:
            raise ValueError(f"a baseline needs at least 3 recordings, not {len(recordings)}")
        monitor = PCAMonitor(
            self.n_components,
            limit=self.limit,
            confidence=self.confidence,
            statistic=self.statistic,
        )
        self.monitor_ = monitor.fit([self._row(x) for x in recordings], groups=groups)
        self.n_channels_ = len(recordings[0])
        return self

    def transform(self, X: Iterable[Any]) -> Array:
        """The features of each recording's envelope, `[recordings, 27 · channels]`."""
        check_is_fitted(self)
        rows = [self._row(x) for x in self._recordings(X, self.n_channels_)]
        return np.reshape(rows, (len(rows), len(self.monitor_.mean_)))

    def predict(self, X: Iterable[Any]) -> Array:
        """+1 for each normal recording and -1 for each flagged one."""
        return np.where(self.decision_function(X) >= 0, 1, -1)

    def decision_function(self, X: Iterable[Any]) -> Array:
        """1 - statistic / limit, which is negative for a flagged recording."""
        rows = self.transform(X)
        return self.monitor_.decision_function(rows)

    def contributions(self, X: Iterable[Any], *, statistic: Literal["spe", "t2"] = "spe") -> Array:
        """Each feature's part in each recording's statistic; see `get_feature_names_out`."""
        rows = self.transform(X)
        return self.monitor_.contributions(rows, statistic=statistic)

    def get_feature_names_out(self, input_features: Iterable[str] | None = None) -> Array:
        """The names of the features, such as "MAV:0"; `input_features` may name the channels."""
        check_is_fitted(self)
        names = range(self.n_channels_) if input_features is None else list(input_features)
        if len(names) != self.n_channels_:
            raise ValueError(f"got {len(names)} names for {self.n_channels_} channels")
        return np.array(features.columns(_FEATURES, map(str, names), self.points), dtype=object)

    def _recordings(self, X: Iterable[Any], channels: int | None) -> list[Array]:
        # A bare [channels, samples] would otherwise pass for one recording a channel.
        if hasattr(X, "fs") or (isinstance(X, np.ndarray) and X.ndim < 3 and X.dtype != object):
            raise ValueError("expected a list of recordings: pass a single one as [x]")
        fs, recordings = positive(self.fs, "fs"), []
        for i, item in enumerate(X):
            name, rate = f"X[{i}]", getattr(item, "fs", None)
            if rate is not None and not math.isclose(rate, fs, rel_tol=1e-3):
                raise ValueError(f"{name} was sampled at {rate:g} Hz, not {fs:g} Hz: resample it")
            x = np.atleast_2d(
                as_signal(
                    item.data if hasattr(item, "fs") else item, name=name, strict=True
                ).samples
            )
            channels = channels or len(x)
            if x.ndim != 2 or len(x) != channels or x.shape[1] < 2:
                raise ValueError(f"{name} must be [{channels} channels, samples], not {x.shape}")
            require_finite(x, name)
            recordings.append(x)
        return recordings

    def _row(self, x: Array) -> Array:
        from .. import preprocess  # SciPy's filters are slow to import.

        # Without its offset a dead channel filters to zeros, and not to rounding noise.
        x = np.subtract(x, x[:, :1], dtype=np.float64)
        x = preprocess.bandpass(x, self.fs, self.low, self.high)
        x = preprocess.normalize_peak(preprocess.normalize_time(x, self.points))
        envelope = preprocess.gaussian_envelope(x, whole_number(self.smoothing, "smoothing"))
        # Time now runs from 0 to 1, so frequencies are in cycles a recording.
        return features.extract(envelope, _FEATURES, fs=self.points)


def screening(fs: float, **options: Any) -> Screening:
    """A `Screening` model for recordings at `fs` Hz: `screening(fs).fit(healthy).predict(new)`."""
    return Screening(positive(fs, "fs"), **options)
