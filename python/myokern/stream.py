"""Running a fitted pipeline on samples as they arrive. See docs/streaming.md."""

import os
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _model, features
from ._checks.arrays import Array, as_real
from ._checks.numbers import positive, saturated, whole_number
from ._core import stream as _native

__all__ = ["Stream"]


class Stream:
    """A fitted pipeline as one native object, which decides every `hop` samples.

    Its decisions are the pipeline's on `windows(x, size, hop)`, however `x` is cut into chunks.
    It keeps its own copy of the model, and computes in float64.

    Parameters
    ----------
    model
        A fitted pipeline that starts with `learn.Features`, or the path of a saved one. If it has
        no classifier, `push` gives its rows instead of labels.
    hop
        The samples from one window to the next.
    sos
        Second-order sections, as from `preprocess.bandpass_sos`, that filter the signal causally
        before it is cut into windows. Filter the training data with them too.
    vote
        Each decision is the majority of this many latest windows; a tie goes to the latest.
    min_confidence
        A window whose confidence is below this votes for `reject`.
    reject
        The label for a rejection, and for a window with NaN. By default it is "" among strings,
        and among numbers -1, or else 0, or else one below the least class.
    limit
        A saved model is refused if a window, or its features, hold more values than this.

    Attributes
    ----------
    channels, size, hop
        The shape of the windows, and the step between them.
    classes, reject
        The labels that `push` can give; None without a classifier.
    """

    classes: Array | None
    reject: Any
    _labels: Array | None

    def __init__(
        self,
        model: Any,
        hop: int = 64,
        *,
        sos: ArrayLike | None = None,
        vote: int = 1,
        min_confidence: float = 0.0,
        reject: Any = None,
        limit: int = _native.default_limit,
    ) -> None:
        if isinstance(model, str | os.PathLike):
            tree = _model.read_root(model)["model"]
        else:
            tree = _model.to_object(model, "stream")
        native = _native.load_model(_model.model_bytes(tree), saturated(limit, "limit"))
        self._start(native, hop, sos, vote, min_confidence)
        self.classes = _model.describe(tree, {}).classes
        if self.classes is not None:
            self._labels = _with_rejection(np.asarray(self.classes), reject)
            self.reject = self._labels[-1]

    @classmethod
    def of_features(
        cls,
        names: str | Iterable[str],
        channels: int,
        size: int = 256,
        hop: int = 64,
        *,
        fs: float | None = None,
        remove_mean: bool = False,
        sos: ArrayLike | None = None,
    ) -> "Stream":
        """A stream with no model, whose `push` gives the rows of `features.extract`."""
        shape = whole_number(channels, "channels", most=2**20), whole_number(size, "size", 1, 2**32)
        fs = None if fs is None else positive(fs, "fs")
        native = _native.feature_model(features.expand(names), fs, bool(remove_mean), *shape)
        stream = cls.__new__(cls)
        stream._start(native, hop, sos, 1, 0.0)
        return stream

    def push(self, chunk: ArrayLike, *, return_confidence: bool = False) -> Any:
        """Take `[channels, any length]`, and return the labels, or rows, that are now due.

        With `return_confidence` it returns (labels, each window's own confidence from 0 to 1).
        """
        if self._labels is not None:
            return self._native.push_labels(chunk, self._labels, return_confidence)
        if return_confidence:
            raise ValueError("a confidence needs a model that ends in a classifier")
        return self._native.push_rows(chunk)

    def reset(self) -> None:
        """Forget all samples and votes, as for a new recording."""
        self._native.reset()

    def _start(
        self, model: _native.Model, hop: int, sos: ArrayLike | None, vote: int, confidence: Any
    ) -> None:
        sections = np.empty((0, 6)) if sos is None else np.atleast_2d(as_real(sos, "sos"))
        if sections.shape[1:] != (6,):
            raise ValueError(f"sos must be [sections, 6], not of shape {sections.shape}")
        if not isinstance(confidence, Real):
            raise TypeError(f"min_confidence must be a number from 0 to 1, not {confidence!r}")
        self.channels, self.size = model.channels, model.size
        self.hop, vote = whole_number(hop, "hop", most=2**62), whole_number(vote, "vote", 1, 2**62)
        self.classes, self.reject = None, None
        self._labels = None
        self._native = _native.Stream(
            model, self.hop, vote, float(confidence), sections.ravel().tolist()
        )


def _with_rejection(classes: Array, reject: Any) -> Array:
    """The classes and then the label for a rejection, in the classes' dtype if it holds that."""
    values = classes.tolist()
    if reject is None and isinstance(values[0], str):
        reject = ""
    elif reject is None:
        reject = next(label for label in (-1, 0, min(values) - 1) if label not in values)
    labels = [*values, reject]
    if classes.dtype.kind == "O" or isinstance(reject, str) != isinstance(values[0], str):
        return np.array(labels, object)
    widened = np.array(labels)
    if widened.dtype.kind == "O":
        return widened
    narrow = widened.astype(classes.dtype)
    return narrow if narrow.tolist() == labels else widened
