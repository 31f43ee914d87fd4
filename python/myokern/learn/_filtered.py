"""A model together with the causal filters that its signal goes through."""

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, is_regressor
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from .._checks.arrays import Array
from .._checks.sections import as_sections
from .._core import stream as _native
from .._model import operations as op
from .._model.schema import CannotStreamError, lower, stored
from .._recording.lengths import Length, as_length
from .._recording.montage import Montage, conformed, montage_of
from .._recording.signal import Recorded, Signal, as_signal
from .._recording.tables import Layout
from .._recording.windows import Labelled, labelled_windows, target_windows
from .._recording.windows import windows as cut_windows

__all__ = ["Filtered"]


def _run_filters(sos: list[float], settled: bool, x: Array) -> Array:
    return _native.filtered(sos, x, settled)


@stored()
class Filtered(BaseEstimator):
    """A model of windows behind causal filters, which are saved and streamed with it.

    A causal filter needs the samples before each window, so every method takes a whole raw
    recording: `[channels, samples]`, or one of any other type. It is
    filtered by the code that a stream runs, so that training and the loop cannot
    disagree. As a `Pipeline` does, this fits `model` itself, and is fitted once that is.

    Parameters
    ----------
    model
        An estimator or pipeline that takes `[windows, channels, size]`.
    sos
        Second-order sections, `[sections, 6]`, as from `preprocess.bandpass_sos`.
    size, hop
        A window's length, and the step from one to the next: samples, or times like "200ms".
    settled
        Whether the filters start as if the first frame had always been there. From rest, as they
        otherwise do, a converter's offset spoils the first decisions.

    Attributes
    ----------
    montage_
        The rate, names and units of the recording at `fit`. Later ones are conformed to it.
    size_, hop_
        `size` and `hop` in samples.

    Examples
    --------
    >>> person = mk.datasets.simulate()
    >>> sos = mk.preprocess.bandpass_sos(person.fs, 20, 450)
    >>> model = mk.learn.Filtered(mk.recipes.hudgins_lda(person.fs), sos).fit(person)
    >>> np.array_equal(mk.stream.Stream(model).push(person.data), model.predict(person))
    True
    """

    settled = False  # for older pickles

    def __init__(
        self,
        model: Any,
        sos: ArrayLike,
        *,
        size: Length = 256,
        hop: Length = 64,
        settled: bool = False,
    ) -> None:
        self.model = model
        self.sos = sos
        self.size = size
        self.hop = hop
        self.settled = settled

    def fit(self, X: Recorded, y: ArrayLike | None = None, *, ignore: Any = None) -> "Filtered":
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
        signal = self._adopted(X)
        self.model.fit(*self._examples(signal, self._answers(signal, y), ignore))
        return self

    def predict(self, X: Recorded) -> Array:
        """The model's answer for each of `windows(X)`, as a stream with this `hop` gives them."""
        return np.asarray(self.model.predict(self.windows(X)))

    def score(self, X: Recorded, y: ArrayLike | None = None, *, ignore: Any = None) -> float:
        """The model's own score on a recording: its accuracy, or for a regressor R².

        Parameters
        ----------
        X, y, ignore
            As for `fit`, whose rule says which windows count.
        """
        signal = self._whole(X)
        if (y := self._answers(signal, y)) is None:
            raise TypeError("a score needs the right answers: pass y, or a Recording with labels")
        return float(self.model.score(*self._examples(signal, y, ignore)))

    @available_if(lambda self: hasattr(self.model, "adapt"))
    def adapt(self, X: Recorded, labels: ArrayLike | None = None, **options: Any) -> "Filtered":
        """A new `Filtered` around the model's own `adapt`, from a label a sample or from none."""
        adapted = copy.copy(self)
        adapted.model = self.model.adapt(*self._examples(self._whole(X), labels, None), **options)
        return adapted

    def filter(self, X: Recorded) -> Array:
        """The filtered recording, `[channels, samples]` in float64. A NaN stays one sample long."""
        return self._filtered(self._whole(X)).samples

    def windows(self, X: Recorded) -> Array:
        """The filtered recording as `[windows, channels, size]`, for the model's other methods."""
        return cut_windows(self._filtered(self._whole(X)), self.size_, self.hop_)

    @property
    def size_(self) -> int:
        """`size` in samples."""
        return as_length(self.size, self._montage().fs, "size")

    @property
    def hop_(self) -> int:
        """`hop` in samples."""
        return as_length(self.hop, self._montage().fs, "hop")

    def _whole(self, X: Any) -> Signal:
        channels = len(self._montage().channels or ()) or None
        signal = as_signal(X, name="X", strict=True, layout=Layout(None, channels))
        if signal.samples.ndim > 2:
            raise ValueError(
                f"X must be a whole recording, [channels, samples], not of shape "
                f"{signal.samples.shape}: a causal filter needs the samples before each window"
            )
        return signal

    def _adopted(self, X: Any) -> Signal:
        """A training recording, whose montage this now keeps."""
        signal, rate = self._whole(X), self._own_rate()
        montage = Montage.of(conformed(signal, Montage(rate), name="X"))
        self.montage_ = replace(montage, fs=montage.fs or rate)
        return signal

    def _trials(self, X: Any, y: Any, repetitions: Any) -> Labelled:
        """The windows of an evaluation, of which none crosses a change of repetition."""
        signal = self._adopted(X)
        if (y := self._answers(signal, y)) is None:
            raise TypeError("pass a label or target for each sample, or a Recording with labels")
        cut = target_windows if is_regressor(self.model) else labelled_windows
        return cut(self._filtered(signal), y, repetitions, size=self.size_, hop=self.hop_)

    def _own_rate(self) -> float | None:
        params = self.model.get_params().items()
        return next((fs for name, fs in params if name.rpartition("__")[2] == "fs" and fs), None)

    def _montage(self) -> Montage:
        montage = montage_of(self) or Montage()
        return montage if montage.fs else replace(montage, fs=self._own_rate())

    def _answers(self, signal: Signal, y: ArrayLike | None) -> ArrayLike | None:
        return signal.labels if y is None and not is_regressor(self.model) else y

    def _filter(self) -> Callable[[Array], Array]:
        """The filters alone, which pickle without the model."""
        return partial(_run_filters, as_sections(self.sos).ravel().tolist(), bool(self.settled))

    def _filtered(self, signal: Signal) -> Signal:
        montage = self._montage()
        signal = conformed(signal, montage, name="X")
        samples = self._filter()(np.atleast_2d(signal.samples))
        return signal._replace(samples=samples, source=None, time_first=False, **vars(montage))

    def _examples(
        self, raw: Signal, y: ArrayLike | None, ignore: Any
    ) -> tuple[Array, Array | None]:
        if ignore is not None and (y is None or is_regressor(self.model)):
            raise ValueError("ignore is for labels, so it needs them and a classifier")
        x, size, hop = self._filtered(raw), self.size_, self.hop_
        if y is None:
            return cut_windows(x, size, hop), None
        if not is_regressor(self.model):
            return labelled_windows(x, y, size=size, hop=hop, ignore=ignore)[:2]
        targets, length = np.asanyarray(y), x.samples.shape[1]
        if targets.shape[:1] != (length,):
            raise ValueError(
                f"y must hold a target for each of the {length} samples on its first axis, "
                f"but its shape is {targets.shape}"
            )
        return cut_windows(x, size, hop), targets[size - 1 :: hop]

    def _lower(self) -> list[op.Operation]:
        program = lower(self.model)
        if not program or not isinstance(window := program[0], op.Window):
            raise CannotStreamError("cannot stream a Filtered unless its model takes windows")
        if window.size != self.size_:
            raise ValueError(f"the model was fitted on windows of {window.size}: pass that as size")
        return [op.Filter(as_sections(self.sos), bool(self.settled)), *program]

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
