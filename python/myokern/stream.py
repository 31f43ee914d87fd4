"""Running a fitted model on samples as they arrive. See docs/streaming.md."""

import math
import os
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _model, features
from ._base.errors import LayoutWarning, warn
from ._base.rejection import with_rejection
from ._checks.arrays import Array
from ._checks.numbers import positive, saturated, whole_number
from ._checks.sections import as_sections
from ._core import stream as _native
from ._recording.recording import Recording
from ._recording.signal import SAME_RATE, Recorded, as_signal, is_frame

__all__ = ["Stream"]


class Stream:
    """A fitted model as one native object, which decides every `hop` samples.

    Its decisions are the model's on `windows(x, size, hop)`, however `x` is cut into chunks.
    It keeps its own copy of the model, and computes in float64.

    Parameters
    ----------
    model
        A fitted recipe, a pipeline that starts with `learn.Features`, a `learn.Filtered`, or the
        path of a saved one. `push` gives a classifier's labels, a regressor's outputs, and else
        the rows of the last step.
    hop
        The samples from one window to the next.
    sos
        Second-order sections that filter the signal causally, for a model that carries none. The
        training data must have gone through them too, which `learn.Filtered` makes sure of.
    vote
        Each decision is the majority of this many latest windows; a tie goes to the latest.
    min_confidence
        A window whose confidence is below this votes for `reject`.
    reject
        The label for a rejection, and for a window that cannot be decided. By default it is ""
        among strings, and among numbers -1, or else 0, or else one below the least class.
    smoothing
        From 0 to below 1, for a model without classes: each output is this share of the one
        before it, and the rest of the new one.
    limit
        A saved model is refused if a window, or its features, hold more values than this.

    Attributes
    ----------
    channels, size, hop
        The shape of the windows, and the step between them.
    fs
        The model's sampling rate in Hz, or None if it has none.
    classes, reject
        The labels that `push` can give; None without a classifier.

    Examples
    --------
    >>> person = mk.datasets.simulate()
    >>> windows, labels, _ = person.windows(256, 128)
    >>> stream = mk.stream.Stream(mk.recipes.hudgins_lda(person.fs).fit(windows, labels), hop=64)
    >>> [len(stream.push(person.data[:, i : i + 100])) for i in range(0, 500, 100)]
    [0, 0, 1, 2, 1]
    """

    classes: Array | None = None
    reject: Any = None
    fs: float | None
    _labels: Array | None = None
    _time_first: bool | None = None  # of the DataFrames so far

    def __init__(
        self,
        model: Any,
        hop: int = 64,
        *,
        sos: ArrayLike | None = None,
        vote: int = 1,
        min_confidence: float = 0.0,
        reject: Any = None,
        smoothing: float = 0.0,
        limit: int = _native.default_limit,
    ) -> None:
        limit, is_path = saturated(limit, "limit"), isinstance(model, str | os.PathLike)
        with _model.named_in_errors(model if is_path else type(model).__name__):
            data = _model.read_file(model) if is_path else _model.program_bytes(model)
            native, info = _native.load_model(data, limit), _model.info_of(data)
        self._start(native, info.fs, hop, sos, vote, min_confidence, smoothing)
        if native.has_classes:
            self.classes = np.asarray(info.classes)
            self._labels = with_rejection(self.classes, reject)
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
        smoothing: float = 0.0,
    ) -> "Stream":
        """A stream with no model, whose `push` gives the rows of `features.extract`.

        Parameters
        ----------
        names, fs, remove_mean
            As for `features.extract`.
        channels, size
            The shape of a window.
        hop, sos, smoothing
            As for `Stream`.
        """
        shape = whole_number(channels, "channels", most=2**20), whole_number(size, "size", 1, 2**32)
        fs = None if fs is None else positive(fs, "fs")
        native = _native.feature_model(features.expand(names), fs, bool(remove_mean), *shape)
        stream = cls.__new__(cls)
        stream._start(native, fs, hop, sos, 1, 0.0, smoothing)
        return stream

    def push(self, chunk: Recorded, *, return_confidence: bool = False) -> Any:
        """Take the next samples, and return the decisions that are now due.

        Parameters
        ----------
        chunk
            `[channels, any length]`, a `Recording` at the model's rate, or a DataFrame with a
            column for each channel.
        return_confidence
            Whether to return (labels, each window's own confidence from 0 to 1).

        Returns
        -------
        ndarray
            Labels `[due]`, a regressor's outputs shaped as by its `predict`, or rows
            `[due, columns]`. Outputs are NaN for a window that cannot be decided.
        """
        samples = chunk if type(chunk) is np.ndarray else self._samples_of(chunk)
        if self._labels is not None:
            return self._native.push_labels(samples, self._labels, return_confidence)
        if return_confidence:
            raise ValueError("a confidence needs a model that ends in a classifier")
        return self._native.push_rows(samples)

    def bad_channels(self) -> Array:
        """Which channels the latest window was decided without, as booleans `[channels]`.

        It needs a model that checks them, such as `recipes.robust`.
        """
        if not self._checks_channels:
            raise ValueError("this model does not look for bad channels: fit recipes.robust")
        return self._native.bad_channels()

    def reset(self) -> None:
        """Forget all samples and votes, as for a new recording."""
        self._native.reset()

    def _start(
        self,
        model: _native.Model,
        fs: float | None,
        hop: int,
        sos: ArrayLike | None,
        vote: int,
        confidence: Any,
        smoothing: Any,
    ) -> None:
        sections = [] if sos is None else as_sections(sos).ravel().tolist()
        for name, share in (("min_confidence", confidence), ("smoothing", smoothing)):
            if not isinstance(share, Real):
                raise TypeError(f"{name} must be a number from 0 to 1, not {share!r}")
        self.channels, self.size, self.fs = model.channels, model.size, fs
        self.hop, vote = whole_number(hop, "hop", most=2**62), whole_number(vote, "vote", 1, 2**62)
        self._checks_channels = model.checks_channels
        self._native = _native.Stream(
            model, self.hop, vote, float(confidence), sections, float(smoothing)
        )

    def _samples_of(self, chunk: Any) -> Any:
        if is_frame(chunk):
            return self._frame_samples(chunk)
        if not isinstance(chunk, Recording):
            return chunk
        signal = as_signal(chunk, name="chunk")
        if self.fs and not math.isclose(self.fs, signal.rate(), rel_tol=SAME_RATE):
            raise ValueError(
                f"the chunk was recorded at {signal.fs:g} Hz, but the model is for {self.fs:g} Hz: "
                "resample it"
            )
        return signal.samples

    def _frame_samples(self, frame: Any) -> Any:
        """A chunk may have fewer samples than channels, so the channel count tells its layout."""
        rows, columns = frame.shape
        if rows != columns:
            fits = self.channels in frame.shape
            self._time_first = columns == self.channels if fits else rows > columns
        elif self._time_first is None and rows > 1:
            # Names on the columns are those of channels, since samples have none.
            if not all(isinstance(name, str) for name in frame.columns):
                warn("the rows of a square DataFrame are taken for channels", LayoutWarning)
                return frame
            self._time_first = True
        if not self._time_first:
            return frame
        if rows > columns:
            return as_signal(frame, name="chunk").samples
        return frame.to_numpy(np.float64, na_value=np.nan).T
