"""Running a fitted model on samples as they arrive. See docs/streaming.md."""

import os
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _model, features
from ._base.errors import warn
from ._base.rejection import with_rejection
from ._checks.arrays import Array
from ._checks.numbers import positive, saturated, whole_number
from ._checks.sections import as_sections
from ._core import stream as _native
from ._recording.chunks import Chunks
from ._recording.lengths import Length, as_length
from ._recording.montage import Montage
from ._recording.signal import Recorded

__all__ = ["Stream"]


class _Default(int):
    """A default that can be told from the same number when it is passed."""


_DEFAULT_HOP = _Default(64)


def _review_default_hop(size: int, info: _model.ModelInfo) -> None:
    if info.hop and info.hop != _DEFAULT_HOP:
        own = f"the model's own hop is {info.hop}: pass hop={info.hop}"
    elif size < _DEFAULT_HOP:
        own = f"that skips samples, as the model's window has {size}: pass hop={size} or less"
    else:
        return
    warn(f"the stream decides every {_DEFAULT_HOP} samples by default, but {own}")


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
        The step from one window to the next: samples, or a time such as "50ms".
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
    time_axis, channels, units, fs
        What the chunks will be, since a live source gives bare arrays: 0 for `[samples, channels]`,
        their names in order, their unit or one for each, and their rate. They are conformed to the
        model's montage, and a source that cannot be is refused here.

    Attributes
    ----------
    channels, size, hop
        The shape of the windows, and the step between them.
    fs
        The model's sampling rate in Hz, or None if it has none.
    montage
        The rate, names and units that the model expects, as far as it knows them.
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

    def __init__(
        self,
        model: Any,
        hop: Length = _DEFAULT_HOP,
        *,
        sos: ArrayLike | None = None,
        vote: int = 1,
        min_confidence: float = 0.0,
        reject: Any = None,
        smoothing: float = 0.0,
        limit: int = _native.default_limit,
        time_axis: int | None = None,
        channels: Iterable[str] | None = None,
        units: str | Iterable[str] | None = None,
        fs: float | None = None,
    ) -> None:
        limit, is_path = saturated(limit, "limit"), isinstance(model, str | os.PathLike)
        with _model.named_in_errors(model if is_path else type(model).__name__):
            data = _model.read_file(model) if is_path else _model.program_bytes(model)
            native, info = _native.load_model(data, limit), _model.info_of(data)
        self.montage = info.montage or Montage(info.fs)
        told = {"time_axis": time_axis, "channels": channels, "units": units, "fs": fs}
        self._expect(native.channels, told)
        if hop is _DEFAULT_HOP:
            _review_default_hop(native.size, info)
        self._start(native, self.montage.fs or fs, hop, sos, vote, min_confidence, smoothing)
        if native.has_classes:
            self.classes = np.asarray(info.classes)
            self._labels = with_rejection(self.classes, reject)
            self.reject = self._labels[-1]

    @classmethod
    def of_features(
        cls,
        names: str | Iterable[str],
        channels: int,
        size: Length = 256,
        hop: Length = 64,
        *,
        fs: float | None = None,
        remove_mean: bool = False,
        sos: ArrayLike | None = None,
        smoothing: float = 0.0,
        time_axis: int | None = None,
    ) -> "Stream":
        """A stream with no model, whose `push` gives the rows of `features.extract`.

        Parameters
        ----------
        names, fs, remove_mean
            As for `features.extract`.
        channels, size
            The shape of a window.
        hop, sos, smoothing, time_axis
            As for `Stream`.
        """
        fs = None if fs is None else positive(fs, "fs")
        size = as_length(size, fs, "size")
        shape = whole_number(channels, "channels", most=2**20), whole_number(size, "size", 1, 2**32)
        native = _native.feature_model(features.expand(names), fs, bool(remove_mean), *shape)
        stream = cls.__new__(cls)
        stream.montage = Montage(fs)
        stream._expect(native.channels, {"time_axis": time_axis})
        stream._start(native, fs, hop, sos, 1, 0.0, smoothing)
        return stream

    def push(self, chunk: Recorded, *, return_confidence: bool = False) -> Any:
        """Take the next samples, and return the decisions that are now due.

        Parameters
        ----------
        chunk
            An array `[channels, any length]`, or as `time_axis` says; or a recording of any type,
            which is conformed to the model's montage.
        return_confidence
            Whether to return (labels, each window's own confidence from 0 to 1).

        Returns
        -------
        ndarray
            Labels `[due]`, a regressor's outputs shaped as by its `predict`, or rows
            `[due, columns]`. Outputs are NaN for a window that cannot be decided.
        """
        direct = type(chunk) is self._direct and chunk.size
        samples = chunk if direct else self._chunks.signal(chunk).samples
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

    def _expect(self, count: int, told: dict[str, Any]) -> None:
        self._chunks = Chunks(self.montage, count, **told)
        self._direct = np.ndarray if self._chunks.direct else None

    def _start(
        self,
        model: _native.Model,
        fs: float | None,
        hop: Length,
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
        hop = as_length(hop, fs, "hop")
        self.hop, vote = whole_number(hop, "hop", most=2**62), whole_number(vote, "vote", 1, 2**62)
        self._checks_channels = model.checks_channels
        self._native = _native.Stream(
            model, self.hop, vote, float(confidence), sections, float(smoothing)
        )
