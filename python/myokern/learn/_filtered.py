"""A model together with the causal filters that its signal goes through."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, is_regressor
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from .._checks.arrays import Array
from .._checks.numbers import whole_number
from .._checks.sections import as_sections
from .._core import stream as _native
from .._model import operations as op
from .._model.schema import CannotStreamError, lower, stored
from .._recording.recording import Recording
from .._recording.signal import SAME_RATE, as_signal
from .._recording.windows import windows as cut_windows

__all__ = ["Filtered"]


@stored()
class Filtered(BaseEstimator):
    """A model of windows behind causal filters, which are saved and streamed with it.

    A causal filter needs the samples before each window, so every method takes a whole raw
    recording: `[channels, samples]`, a `Recording`, a `datasets.Dataset` or a DataFrame. It is
    filtered from rest by the code that a stream runs, so that training and the loop cannot
    disagree. As a `Pipeline` does, this fits `model` itself, and is fitted once that is.

    Parameters
    ----------
    model
        An estimator or pipeline that takes `[windows, channels, size]`.
    sos
        Second-order sections, `[sections, 6]`, as from `preprocess.bandpass_sos`.
    size, hop
        The samples in a window, and from one window to the next.

    Examples
    --------
    >>> person = mk.datasets.simulate()
    >>> sos = mk.preprocess.bandpass_sos(person.fs, 20, 450)
    >>> model = mk.learn.Filtered(mk.recipes.hudgins_lda(person.fs), sos).fit(person)
    >>> np.array_equal(mk.stream.Stream(model).push(person.data), model.predict(person))
    True
    """

    def __init__(self, model: Any, sos: ArrayLike, *, size: int = 256, hop: int = 64) -> None:
        self.model = model
        self.sos = sos
        self.size = size
        self.hop = hop

    def fit(self, X: Any, y: ArrayLike | None = None, *, ignore: Any = None) -> "Filtered":
        """Filter a recording, cut it into windows and fit the model to them.

        Parameters
        ----------
        X
            The raw recording.
        y
            A label for each sample, by default those of `X`; no window crosses a change of label.
            For a regressor `[samples]` or `[samples, outputs]`; a window gets its last sample's.
        ignore
            A label, or a list of them, whose samples are left out.
        """
        y = getattr(X, "labels", None) if y is None and not is_regressor(self.model) else y
        self.model.fit(*self._examples(X, y, ignore))
        return self

    def predict(self, X: Any) -> Array:
        """The model's answer for each of `windows(X)`, as a stream with this `hop` gives them."""
        return np.asarray(self.model.predict(self.windows(X)))

    @available_if(lambda self: hasattr(self.model, "adapt"))
    def adapt(self, X: Any, labels: ArrayLike | None = None, **options: Any) -> "Filtered":
        """A new `Filtered` around the model's own `adapt`, from a label a sample or from none."""
        adapted = self.model.adapt(*self._examples(X, labels, None), **options)
        return Filtered(adapted, self.sos, size=self.size, hop=self.hop)

    def filter(self, X: Any) -> Array:
        """The filtered recording, `[channels, samples]` in float64. A NaN stays one sample long."""
        has_rate = not isinstance(X, Recording) and hasattr(X, "fs") and hasattr(X, "data")
        signal = (
            as_signal(X.data, X.fs, name="X") if has_rate else as_signal(X, name="X", strict=True)
        )
        if signal.samples.ndim > 2:
            raise ValueError(
                f"X must be a whole recording, [channels, samples], not of shape "
                f"{signal.samples.shape}: a causal filter needs the samples before each window"
            )
        for name, fs in self.model.get_params().items():
            is_rate = name.rpartition("__")[2] == "fs" and fs and signal.fs
            if is_rate and not math.isclose(fs, signal.rate(), rel_tol=SAME_RATE):
                raise ValueError(
                    f"X was recorded at {signal.fs:g} Hz, but the model is for {fs:g} Hz: "
                    "resample it"
                )
        return _native.filtered(
            as_sections(self.sos).ravel().tolist(), np.atleast_2d(signal.samples)
        )

    def windows(self, X: Any) -> Array:
        """The filtered recording as `[windows, channels, size]`, for the model's other methods."""
        return cut_windows(self.filter(X), self.size, self.hop)

    def _examples(self, X: Any, y: ArrayLike | None, ignore: Any) -> tuple[Array, Array | None]:
        from ..preprocess import labelled_windows  # SciPy's filters are slow to import.

        if ignore is not None and (y is None or is_regressor(self.model)):
            raise ValueError("ignore is for labels, so it needs them and a classifier")
        if y is None:
            return self.windows(X), None
        x = self.filter(X)
        if not is_regressor(self.model):
            repetitions = getattr(X, "repetitions", None)
            cut = labelled_windows(x, y, repetitions, size=self.size, hop=self.hop, ignore=ignore)
            return cut.windows, cut.labels
        targets = np.asanyarray(y)
        if targets.shape[:1] != x.shape[1:]:
            raise ValueError(
                f"y must hold a target for each of the {x.shape[1]} samples on its first axis, "
                f"but its shape is {targets.shape}"
            )
        return cut_windows(x, self.size, self.hop), targets[self.size - 1 :: self.hop]

    def _lower(self) -> list[op.Operation]:
        program = lower(self.model)
        if not program or not isinstance(window := program[0], op.Window):
            raise CannotStreamError("cannot stream a Filtered unless its model takes windows")
        if window.size != whole_number(self.size, "size"):
            raise ValueError(f"the model was fitted on windows of {window.size}: pass that as size")
        return [op.Filter(as_sections(self.sos)), *program]

    @property
    def classes_(self) -> Array:
        """The model's labels."""
        return np.asarray(self.model.classes_)

    @property
    def n_features_in_(self) -> int:
        """The number of channels."""
        return int(self.model.n_features_in_)

    def __sklearn_is_fitted__(self) -> bool:
        try:
            check_is_fitted(self.model)
        except ValueError:
            return False
        return True
