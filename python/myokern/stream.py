"""Running a fitted model on samples as they arrive. See docs/streaming.md."""

import os
from collections.abc import Iterable
from numbers import Real
from typing import Any, Literal, NamedTuple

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
from ._recording.montage import Montage, plan
from ._recording.signal import Recorded

__all__ = ["Event", "Stream"]

_STATUSES = ("ok", "starting", "flat", "not_finite", "bad_channels", "unsure")


class Event(NamedTuple):
    """The start or the end of a command, as `Stream.events` gives it.

    Attributes
    ----------
    kind
        "start" or "end". A change from one command to another gives an end and then a start.
    label
        The command, which is never rest.
    sample
        How many samples had been pushed, since the last reset, when it was decided.
    strength
        At a start `Stream.strength`, and at an end the mean of that over the command.
    reason
        `Stream.status` at that moment: "ok", unless the input made the command end.
    """

    kind: Literal["start", "end"]
    label: Any
    sample: int
    strength: float
    reason: str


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


def _loaded(model: Any, limit: int) -> tuple[bytes, _native.Model, _model.ModelInfo]:
    is_path = isinstance(model, str | os.PathLike)
    with _model.named_in_errors(model if is_path else type(model).__name__):
        data = _model.read_file(model) if is_path else _model.program_bytes(model)
        return data, _native.load_model(data, limit), _model.info_of(data)


def _rest_text(rest: Any, model: _native.Model, classes: Any) -> str | None:
    """The native stream knows a class by its text, in which 0.0 and False are "0"."""
    if rest is None or not model.has_classes:
        return None if rest is None else str(rest)
    if np.ndim(rest) or rest not in (labels := np.asarray(classes).tolist()):
        raise ValueError(
            f"rest must be one of the model's classes, {np.asarray(classes).tolist()}, not {rest!r}"
        )
    return model.labels[labels.index(rest)][1]


class Stream:
    """A fitted model as one native object, which decides every `hop` samples.

    Its decisions are the model's on `windows(x, size, hop)`, however `x` is cut into chunks.
    It keeps its own copy of the model, and computes in float64. With a `steadiness` or a `rest`,
    which `recipes.control` brings itself, it gives commands: see `events`.

    Parameters
    ----------
    model
        A fitted recipe, a pipeline that starts with `learn.Features`, a `learn.Filtered`, or the
        path of a saved one. `push` gives a classifier's labels, a regressor's outputs, and else
        the rows of the last step.
    hop
        The step from one window to the next: samples, or a time such as "50ms". A model of
        `recipes.control` has a default of its own.
    steadiness
        Turns the classifier's scores into commands that hold. 1 suits gestures that are held, and
        0.5 brief ones; more gives fewer mistakes and more delay, whatever the hop.
    rest
        The class that commands nothing: by default the model's own, or 0, or "rest". Given without
        a `steadiness`, it makes commands of the plain or voted decisions.
    sos
        Second-order sections that filter the signal causally, for a model that carries none. The
        training data must have gone through them too, which `learn.Filtered` makes sure of.
    settled
        Whether `sos` starts as if the first frame had always been there, and not from rest.
    vote
        Each decision is the majority of this many latest windows; a tie goes to the latest.
    min_confidence
        A window whose confidence is below this votes for `reject`, or speaks for `rest`. The
        scale differs between models, and for steady commands `steadiness` does better.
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
    first
        The samples before the first decision: `size`, or fewer for `recipes.control`.
    fs
        The model's sampling rate in Hz, or None if it has none.
    montage
        The rate, names and units that the model expects, as far as it knows them.
    classes, reject
        The labels that `push` can give; None without a classifier.
    rest
        What a stream of commands gives in place of `reject`; None for any other stream.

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
    rest: Any = None
    fs: float | None
    _labels: Array | None = None
    _source: Any  # a model file's bytes, or the arguments of a model of features
    _limit = _native.default_limit
    _options: tuple[Any, ...]
    _events: list[Event]

    def __init__(
        self,
        model: Any,
        hop: Length = _DEFAULT_HOP,
        *,
        steadiness: float | None = None,
        rest: Any = None,
        sos: ArrayLike | None = None,
        settled: bool = False,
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
        self._limit, self._given_reject = saturated(limit, "limit"), reject
        self._source, native, info = _loaded(model, self._limit)
        self.montage = info.montage or Montage(info.fs)
        told = {"time_axis": time_axis, "channels": channels, "units": units, "fs": fs}
        self._expect(native.channels, told)
        if hop is _DEFAULT_HOP and native.steady_hop:
            hop = native.steady_hop
        elif hop is _DEFAULT_HOP:
            _review_default_hop(native.size, info)
        commands = steadiness, _rest_text(rest, native, info.classes)
        fs = self.montage.fs or fs
        self._start(native, fs, hop, sos, settled, smoothing, vote, min_confidence, *commands)
        classes = np.asarray(info.classes) if native.has_classes else None
        self._take_on(native, classes, None if classes is None else with_rejection(classes, reject))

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
        settled: bool = False,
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
        hop, sos, settled, smoothing, time_axis
            As for `Stream`.
        """
        fs = None if fs is None else positive(fs, "fs")
        size = as_length(size, fs, "size")
        shape = whole_number(channels, "channels", most=2**20), whole_number(size, "size", 1, 2**32)
        stream = cls.__new__(cls)
        stream._source = features.expand(names), fs, bool(remove_mean), *shape
        native = _native.feature_model(*stream._source)
        stream.montage = Montage(fs)
        stream._expect(native.channels, {"time_axis": time_axis})
        stream._start(native, fs, hop, sos, settled, smoothing)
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

    def events(self) -> list[Event]:
        """The starts and ends of commands since the last call, oldest first.

        Returns
        -------
        list of Event
            Each start is followed by its end, whatever becomes of the input.

        See Also
        --------
        myokern.evaluate.continuous : How well the commands follow a recording's prompts.

        Examples
        --------
        >>> person = mk.datasets.simulate(classes=3, repetitions=2)
        >>> model = mk.recipes.accurate(1000).fit(*person.windows(256, 128)[:2])
        >>> stream = mk.stream.Stream(model, hop="50ms", steadiness=1, rest=0)
        >>> _ = stream.push(person.crop(0, 7))
        >>> [(event.kind, event.label) for event in stream.events()]
        [('start', 1), ('end', 1), ('start', 2), ('end', 2)]
        """
        self._command()
        self._collect()
        events, self._events = self._events, []
        return events

    @property
    def strength(self) -> float:
        """The effort behind the present command, for a proportional speed; 0 at rest.

        For `recipes.control`, 1 is the effort in training. Other models do not know that, and give
        the mean absolute value of the window, in its units.
        """
        return self._command()[2]

    @property
    def status(self) -> str:
        """Why the latest window could not hold a command, or "ok".

        It is "starting" before the first decision, "flat" if no channel changes, "not_finite" for
        NaN, "bad_channels" with too few good ones, and "unsure" below `min_confidence`.
        """
        return _STATUSES[self._command()[3]]

    def swap(self, model: Any) -> None:
        """Carry on with another model, keeping the window, the filters' state and the command.

        Parameters
        ----------
        model
            As for `Stream`, with the same montage, window and filters, as after `adapt`. If it is
            refused, nothing changes. A command that it does not have ends.
        """
        data, native, info = _loaded(model, self._limit)
        if native.channels == self.channels:
            names = "the new model", "the stream"
            steps = plan(info.montage or Montage(), self.montage, self.channels, *names)
            if steps.rows is not None or steps.factors is not None:
                raise ValueError(
                    "cannot swap in a model with other units, or another order of the channels: "
                    "open a new stream for it"
                )
        classes = np.asarray(info.classes) if native.has_classes else None
        labels = None if classes is None else with_rejection(classes, self._given_reject)
        self._native.swap(native)
        self._collect()  # They are numbered as in the old model.
        self._source = data
        self._take_on(native, classes, labels)

    def bad_channels(self) -> Array:
        """Which channels the latest window was decided without, as booleans `[channels]`.

        It needs a model that checks them, such as `recipes.robust`.
        """
        if not self._checks_channels:
            raise ValueError("this model does not look for bad channels: fit recipes.robust")
        return self._native.bad_channels()

    def reset(self) -> None:
        """Forget all samples, votes, commands and events, as for a new recording."""
        self._native.reset()
        self._events = []

    def __getstate__(self) -> dict[str, Any]:
        if self._native.samples:
            raise TypeError(
                "cannot pickle or copy a Stream that holds samples: call reset() first, or pass "
                "its model"
            )
        return {name: value for name, value in vars(self).items() if name != "_native"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if isinstance(self._source, bytes):
            model = _native.load_model(self._source, self._limit)
        else:
            model = _native.feature_model(*self._source)
        self._native = _native.Stream(model, *self._options)

    def _command(self) -> tuple[int, int, float, int]:
        if (command := self._native.command()) is None:
            raise ValueError("this stream gives no commands: pass it steadiness= or rest=")
        return command

    def _collect(self) -> None:
        events, lost = self._native.take_events()
        if lost:
            warn(f"the oldest {lost} events were dropped: call events() more often")
        labels = self.classes.tolist() if events and self.classes is not None else []
        self._events += [
            Event("start" if starts else "end", labels[code], sample, strength, _STATUSES[reason])
            for starts, code, sample, strength, reason in events
        ]

    def _take_on(self, model: _native.Model, classes: Array | None, labels: Array | None) -> None:
        self._checks_channels = model.checks_channels
        self.classes, self._labels = classes, labels
        if classes is not None and labels is not None:
            self.reject, command = labels[-1], self._native.command()
            self.rest = None if command is None else classes.tolist()[command[0]]

    def _expect(self, count: int, told: dict[str, Any]) -> None:
        self._chunks = Chunks(self.montage, count, **told)
        self._direct = np.ndarray if self._chunks.direct else None

    def _start(
        self,
        model: _native.Model,
        fs: float | None,
        hop: Length,
        sos: ArrayLike | None,
        settled: bool,
        smoothing: Any,
        vote: int = 1,
        confidence: Any = 0.0,
        steadiness: Any = None,
        rest: str | None = None,
    ) -> None:
        sections = [] if sos is None else as_sections(sos).ravel().tolist()
        for name, share in (("min_confidence", confidence), ("smoothing", smoothing)):
            if not isinstance(share, Real):
                raise TypeError(f"{name} must be a number from 0 to 1, not {share!r}")
        if not isinstance(steadiness, Real | None):
            raise TypeError(f"steadiness must be a number, such as 1, not {steadiness!r}")
        self.channels, self.size, self.fs = model.channels, model.size, fs
        self.first = model.first
        hop = as_length(hop, fs, "hop")
        self.hop, vote = whole_number(hop, "hop", most=2**62), whole_number(vote, "vote", 1, 2**62)
        self._checks_channels = model.checks_channels
        self._events = []
        self._options = (
            *(self.hop, vote, float(confidence), sections, float(smoothing), bool(settled)),
            *(None if steadiness is None else float(steadiness), rest),
        )
        self._native = _native.Stream(model, *self._options)
