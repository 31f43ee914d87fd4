"""Each channel's level over the latest parts of a window."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted

from .. import features
from .._base.float_mode import in_default_float_mode
from .._checks.arrays import Array
from .._checks.numbers import positive
from .._model import operations as op
from .._model.schema import stored
from ._batches import as_batch, as_fitted, as_training_batch, remember_montage
from ._whitening import blocks

__all__ = ["Levels"]


@stored(requests_=list, lengths_=list, n_channels_=int, window_size_=int)
class Levels(TransformerMixin, BaseEstimator):
    """Turns windows, `[windows, channels, samples]`, into each channel's level over some spans.

    Every span ends with the window, so a long one is steady and a short one is prompt. The columns
    run by span and then by channel. A NaN spoils the columns whose span holds it.

    Parameters
    ----------
    spans
        Their lengths, as shares of the window.
    rectified
        Whether the samples are an envelope already, whose level is its mean magnitude (MAV). That
        of raw EMG is the mean magnitude of its first difference (MAVFD), which ignores an offset.
        An envelope's MAVFD over the whole window, its roughness, follows as one more span.
    power
        The levels are raised to this, which evens out their noise from weak to strong.
    fs
        The sampling rate in Hz, which a saved model records.

    Attributes
    ----------
    requests_, lengths_
        Each span's feature, and its length in samples.
    n_channels_, window_size_
        The shape of the windows at `fit`, which later windows must share.

    Examples
    --------
    >>> mk.learn.Levels((1, 0.4), rectified=True, power=1).fit_transform([[[1, 1, 2, 3, 3]]])
    array([[2. , 3. , 0.5]])
    """

    def __init__(
        self,
        spans: Sequence[float] = (1.0, 0.6, 0.3, 0.1),
        *,
        rectified: bool = False,
        power: float = 0.25,
        fs: float | None = None,
    ) -> None:
        self.spans = spans
        self.rectified = rectified
        self.power = power
        self.fs = fs

    @in_default_float_mode
    def fit(self, X: ArrayLike, y: object = None) -> "Levels":
        """Check the settings, and record the shape of the windows `X`."""
        least = 1 if self.rectified else 2
        remember_montage(self, X)
        _, channels, size = as_training_batch(as_fitted(self, X), 2).shape
        spans = [positive(span, "a span") for span in np.atleast_1d(self.spans).tolist()]
        if not spans or max(spans) > 1:
            raise ValueError(f"spans must be shares of the window, up to 1, not {self.spans!r}")
        positive(self.power, "power")
        self.lengths_ = list(dict.fromkeys(max(least, round(span * size)) for span in spans))
        self.requests_ = ["MAV" if self.rectified else "MAVFD"] * len(self.lengths_)
        if self.rectified:
            self.requests_, self.lengths_ = [*self.requests_, "MAVFD"], [*self.lengths_, size]
        self.n_channels_, self.window_size_ = channels, size
        return self

    @in_default_float_mode
    def transform(self, X: ArrayLike) -> Array:
        """The levels of each window of `X`, `[windows, spans × channels]`, in float64."""
        check_is_fitted(self)
        windows = as_batch(as_fitted(self, X), (self.n_channels_, self.window_size_))
        if not len(windows):
            return np.empty((0, len(self.lengths_) * self.n_channels_))
        rows = [
            np.hstack([features.extract(block[..., -n:], name) for name, n in self._spans()])
            for block in blocks(windows)
        ]
        return np.asarray(np.concatenate(rows) ** self.power)

    def get_feature_names_out(self, input_features: Iterable[str] | None = None) -> Array:
        """The columns' names, such as "MAV[-20:]:0"; `input_features` may name the channels."""
        check_is_fitted(self)
        names = range(self.n_channels_) if input_features is None else list(input_features)
        if len(names) != self.n_channels_:
            raise ValueError(f"got {len(names)} names for {self.n_channels_} channels")
        columns = [f"{kind}[-{n}:]:{name}" for kind, n in self._spans() for name in names]
        return np.array(columns, dtype=object)

    @property
    def n_features_in_(self) -> int:
        """The number of channels, which is the length of the windows' second axis."""
        return self.n_channels_

    def _spans(self) -> Iterable[tuple[str, int]]:
        return zip(self.requests_, self.lengths_, strict=True)

    def _lower(self) -> list[op.Operation]:
        return [
            op.Window(self.n_channels_, self.window_size_),
            *(op.Features([name], self.fs, last=n) for name, n in self._spans()),
            op.Power(float(self.power)),
        ]

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "window_size_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        tags.input_tags.allow_nan = True
        return tags
