"""Screening whole recordings against a healthy baseline (Goharian and others)."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, OutlierMixin
from sklearn.utils.validation import check_is_fitted

from .. import features
from .._base.errors import warn
from .._base.float_mode import in_default_float_mode
from .._checks.arrays import Array, require_finite
from .._checks.numbers import positive, whole_number
from .._model.schema import optional, stored
from .._recording.montage import Montage, conformed, keep_montage
from .._recording.signal import as_signal, is_recording
from ..learn import PCAMonitor

_FEATURES = "td-fd-27"
_COUNTS = ("ZC", "MYOP", "WAMP", "SSC")
# The envelope is smoothed over a share of the duration, so its roughness follows the length. On
# simulated strides, healthy recordings start to be flagged at about this factor.
_OTHER_LENGTH = 1.5
# Even the rest between contractions changes by a count within this time, unless signal was lost.
_DROPOUT_SECONDS = 0.25


@stored(monitor_=PCAMonitor, n_channels_=int, lengths_=optional("2"), flat_=optional("channels"))
class Screening(OutlierMixin, BaseEstimator):
    """Flags recordings whose envelope differs from a healthy baseline. It is no medical diagnosis.

    Every method takes a list of recordings of one task, each `[channels, samples]`, one channel's
    samples, a `Recording` or a DataFrame; their lengths may differ. Each channel is band-passed,
    stretched to a common length, divided by its peak, rectified and smoothed. The envelopes' 27
    features go to one `PCAMonitor`, so fit a model to each channel alone to judge muscles
    separately.

    Parameters
    ----------
    fs
        The sampling rate in Hz.
    low, high
        The edges of the band-pass in Hz.
    points, smoothing
        The common length, and that of the Gaussian window, in points.
    thresholds
        For ZC, MYOP, WAMP and SSC, by name, as in `{"MYOP": 0.1}`; 0 where none is given. They
        apply to the envelope, in shares of the channel's peak.
    n_components, limit, confidence, statistic
        As for `PCAMonitor`.

    Attributes
    ----------
    monitor_
        The fitted `PCAMonitor`, whose rows are those of `transform`.
    n_channels_
        The channels of each recording.
    montage_
        Their names and units, if they had any. What is scored is put in that order.
    lengths_
        The samples in the shortest and the longest recording of the baseline.
    flat_
        For each channel, whether it was flat in any recording of the baseline.
    """

    thresholds: Mapping[str, float] | None = None  # For models that were stored without it.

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
        thresholds: Mapping[str, float] | None = None,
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
        self.thresholds = thresholds

    @property
    def n_features_in_(self) -> int:
        """scikit-learn's name for `n_channels_`."""
        return self.n_channels_

    @in_default_float_mode
    def fit(
        self, X: Iterable[Any], y: object = None, groups: ArrayLike | None = None
    ) -> "Screening":
        """Fit to healthy recordings. `groups` names each one's subject, if some share one."""
        signals = [as_signal(x, name=f"X[{i}]", strict=True) for i, x in enumerate(_listed(X))]
        named = next((signal for signal in signals if signal.channels), None)
        montage = Montage(
            positive(self.fs, "fs"), *((named.channels, named.units) if named else ())
        )
        recordings = self._recordings(signals, montage, None)
        if len(recordings) < 3:
            raise ValueError(f"a baseline needs at least 3 recordings, not {len(recordings)}")
        monitor = PCAMonitor(
            self.n_components,
            limit=self.limit,
            confidence=self.confidence,
            statistic=self.statistic,
        )
        self.monitor_ = monitor.fit([self._row(x) for x in recordings], groups=groups)
        keep_montage(self, montage if named else None)
        self.n_channels_ = len(recordings[0])
        lengths = [x.shape[1] for x in recordings]
        self.lengths_ = np.array([min(lengths), max(lengths)])
        self.flat_ = np.any([_flat(x) for x in recordings], axis=0)
        return self

    def transform(self, X: Iterable[Any]) -> Array:
        """The features of each recording's envelope, `[recordings, 27 · channels]`."""
        return self._measured(X)[0]

    def predict(self, X: Iterable[Any]) -> Array:
        """+1 for each normal recording and -1 for each flagged one."""
        return np.where(self.decision_function(X) >= 0, 1, -1)

    def decision_function(self, X: Iterable[Any]) -> Array:
        """1 - statistic / limit, which is negative for a flagged recording.

        It is -1 or less where a channel is flat that never was in the baseline.
        """
        rows, dead = self._measured(X)
        scores: Array = self.monitor_.decision_function(rows)
        # A small baseline's limit is wide enough to let the features of no signal at all pass.
        return np.where(dead, np.minimum(scores, -1), scores)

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

    @in_default_float_mode
    def _measured(self, X: Iterable[Any]) -> tuple[Array, Array]:
        """The rows, and for each whether a channel has gone flat."""
        check_is_fitted(self)
        montage = getattr(self, "montage_", None) or Montage(self.fs)
        recordings = self._recordings(_listed(X), montage, self.n_channels_)
        shortest, longest = getattr(self, "lengths_", (0, math.inf))
        for i, x in enumerate(recordings):
            if not shortest / _OTHER_LENGTH <= x.shape[1] <= longest * _OTHER_LENGTH:
                warn(
                    f"X[{i}] has a length of {x.shape[1]} samples, where the baseline has "
                    f"{shortest} to {longest}: that alone can raise a flag, so cut it to one task"
                )
        rows = np.reshape([self._row(x) for x in recordings], (-1, len(self.monitor_.mean_)))
        usual = getattr(self, "flat_", False)
        return rows, np.array([(_flat(x) > usual).any() for x in recordings], bool)

    def _recordings(self, X: Iterable[Any], montage: Montage, channels: int | None) -> list[Array]:
        recordings = []
        for i, item in enumerate(X):
            name = f"X[{i}]"
            x = np.atleast_2d(
                conformed(item, montage, name=name, owner="the baseline", strict=True).samples
            )
            channels = channels or len(x)
            if x.ndim != 2 or len(x) != channels or x.shape[1] < 2:
                raise ValueError(f"{name} must be [{channels} channels, samples], not {x.shape}")
            require_finite(x, name)
            _warn_of_lost_signal(x, self.fs, name, montage.channels)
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
        return features.extract(envelope, self._requests(), fs=self.points)

    def _requests(self) -> list[str]:
        if self.thresholds is not None and not isinstance(self.thresholds, Mapping):
            raise TypeError(
                f"thresholds must be a dict such as {{'MYOP': 0.1}}, not {self.thresholds!r}"
            )
        given = {str(name).upper(): value for name, value in (self.thresholds or {}).items()}
        if unknown := given.keys() - _COUNTS:
            raise ValueError(f"thresholds are for {', '.join(_COUNTS)}, not {min(unknown)}")
        return [
            f"{name}(threshold={given[name]})" if name in given else name
            for name in features.expand(_FEATURES)
        ]


def _listed(X: Iterable[Any]) -> Iterable[Any]:
    # A bare [channels, samples] would otherwise pass for one recording a channel.
    is_array = isinstance(X, np.ndarray) and X.ndim < 3 and X.dtype != object
    if is_array or (is_recording(X) and np.ndim(X) < 3):  # type: ignore[arg-type]
        raise ValueError("expected a list of recordings: pass a single one as [x]")
    return X


def _flat(x: Array) -> Array:
    return x.max(axis=1) == x.min(axis=1)


def _warn_of_lost_signal(x: Array, fs: float, name: str, channels: list[str] | None) -> None:
    for channel, row in zip(channels or range(len(x)), x, strict=True):
        changes = np.flatnonzero(row[1:] != row[:-1])
        longest = np.diff(changes, prepend=-1, append=len(row) - 1).max()
        if not changes.size:
            warn(f"channel {channel} of {name} is flat: check that electrode")
        elif longest > _DROPOUT_SECONDS * fs:
            warn(
                f"channel {channel} of {name} holds one value for {longest / fs:.2g} s: a dropout "
                "counts as rest, and can raise a flag or hide one"
            )


def screening(fs: float, **options: Any) -> Screening:
    """A `Screening` model for recordings at `fs` Hz: `screening(fs).fit(healthy).predict(new)`."""
    return Screening(positive(fs, "fs"), **options)
