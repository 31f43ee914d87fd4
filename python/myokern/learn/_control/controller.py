"""From prompted recordings to a model that gives steady commands."""

import copy
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from ..._base.errors import warn
from ..._base.float_mode import in_default_float_mode
from ..._checks.arrays import Array
from ..._checks.numbers import positive
from ..._core import stream as _native
from ..._model import operations as op
from ..._model import program_bytes
from ..._model.compiled import plain_stream
from ..._model.schema import stored
from ..._recording.montage import Montage, conformed, montage_of
from ..._recording.signal import Recorded, Signal
from ...preprocess._design import bandpass_sos, notch_sos
from ...preprocess._prompts import (
    Run,
    aligned_runs,
    as_prompted,
    is_gesture,
    one_or_several,
    warn_of_still,
)
from .._robust.channel_check import ChannelCheck, describe
from .._robust.imputer import Imputer
from .._robust.matching import Matcher, class_means
from .._robust.memory import Memory
from .examples import Examples, Phases, Take
from .rows import Spans, spans_for
from .scorer import Scorer

_LEAST_RATE = 100.0  # Hz, at which the shortest span has 5 samples
_BAND, _ORDER = (15.0, 450.0), 2  # Hz: above movement artefacts, and below an amplifier's noise
_HOP = 0.05  # seconds
_LIMIT = 12.0  # of the channel check; at 25 a loose electrode passes in strong gestures
# The margins to start, release and change in score times seconds, and the slack of a command. By
# cross-validation between repetitions, at a delay of under 200 ms.
_MARGINS = (0.08, 0.14, 0.12, 0.4)
_START_AMID_IDLE = 0.12  # Most false commands are brief, so this wait beats a bias towards rest.
# Components, support vectors, and the imputer's factors. More of any gains nothing.
_SIZES = {False: (24, 256, 48), True: (16, 160, 24)}
_MEMORY = 2048  # rows, which bounds the file's size
_WEAK = 2.0  # times the amplitude of rest; 98 % of real gestures rise by more
_LEAST_WINDOWS = 10  # of a class
_FLAT = -80.0  # a log level; that of silence is -87.3
_QUIETEST = np.log(1e-4)  # of a channel's median level: far under any amplifier's noise
_FEW_LOST = 0.01  # of a channel's samples; zeros in their place move its level by about as much


@stored(
    classes_="classes",
    n_channels_=int,
    hop_=int,
    sos_="sections 6",
    spans_=list,
    margins_="4",
    check_=ChannelCheck,
    imputer_=Imputer,
    scorer_=Scorer,
    noise_="channels",
    patterns_="classes channels",
    memory_=Memory,
    turn_=float,
    adapted_=bool,
)
class Controller(BaseEstimator):
    """Turns raw EMG into steady commands. It is fitted on whole recordings and their prompts.

    `recipes.control` makes one, and has the parameters. docs/control.md has the method.

    Attributes
    ----------
    classes_
        The labels, sorted, with rest among them.
    montage_
        The rate, names and units of the recordings at `fit`. Later ones are conformed to it.
    first_, hop_, size_
        In samples: when the first decision comes, the step to the next, and how far each sees.
    adapted_
        Whether the `adapt` that made this model changed it.
    turn_
        The turn that it found, in electrode spacings: channel i lies where i + `turn_` lay before.
    """

    def __init__(
        self,
        fs: float,
        rest: Any = 0,
        *,
        notch: float | None = None,
        ring: bool = True,
        compact: bool = False,
    ) -> None:
        self.fs = fs
        self.rest = rest
        self.notch = notch
        self.ring = ring
        self.compact = compact

    @in_default_float_mode
    def fit(
        self,
        recordings: Recorded | Iterable[Recorded],
        idle: Recorded | Iterable[Recorded] | None = None,
    ) -> "Controller":
        """Fit to recordings whose labels are the prompts.

        Parameters
        ----------
        recordings
            One `Recording` or several, with rest between the gestures. Two rounds are enough.
            Samples that are labelled "" are left out.
        idle
            Half a minute or more of whatever else the wearer does, which must command nothing.
            Commands then start later, unless `Stream` is given a `steadiness` of 0.5.
        """
        self.__dict__.pop("classes_", None)
        if (fs := positive(self.fs, "fs")) < _LEAST_RATE:
            raise ValueError(f"control needs raw EMG at {_LEAST_RATE:g} Hz or more, not {fs:g}")
        signals = as_prompted(recordings, Montage(fs), self.rest)
        self.montage_ = replace(Montage.of(signals[0]), fs=fs)
        self.n_channels_, self.hop_ = len(signals[0].samples), round(_HOP * fs)
        self.spans_, self.margins_ = spans_for(fs, self.n_channels_), np.array(_MARGINS)
        if idle is not None:
            self.margins_[0] = _START_AMID_IDLE
        self.sos_ = bandpass_sos(fs, *_BAND, order=_ORDER)
        if self.notch is not None:
            self.sos_ = np.vstack([self.sos_, notch_sos(fs, self.notch)])

        runs = [aligned_runs(signal, self.rest) for signal in signals]
        classes = _classes_of(runs, self.rest)
        warn_of_still(runs, fs, "they are left out")
        takes = self._takes(signals, runs, classes)
        takes += [Take(self._filtered(x), [], True) for x in self._idle(idle)]
        phases = Phases(len(classes), classes.tolist().index(self.rest))
        examples = Examples(takes, phases, fs, self.size_, self.first_)
        dead, sound = _dead_and_sound(examples, self.first_)
        _require_holds(examples.phases[sound], dict(enumerate(classes.tolist())))
        self.check_ = ChannelCheck(_LIMIT, (int(np.sum(~dead)) + 1) // 2)
        rows, y = self._rows(examples, sound, dead)
        self._learn(rows, y, phases, examples, sound, dead)
        self.noise_, self.patterns_ = _patterns(examples, sound, phases, self.first_, dead)
        kept = np.linspace(0, len(y) - 1, min(len(y), _MEMORY)).astype(np.intp)
        kept = np.union1d(np.argsort(y, kind="stable")[kept], np.unique(y, return_index=True)[1])
        self.memory_ = Memory().fit(rows[kept], y[kept], np.ones(len(kept), bool))
        self.turn_, self.adapted_, self.classes_ = 0.0, False, classes
        return self

    def predict(self, recording: Recorded) -> Array:
        """The commands that a new `Stream` gives for a whole recording.

        Parameters
        ----------
        recording
            Raw EMG, `[channels, samples]` or a recording of any type.

        Returns
        -------
        ndarray
            A label for each `hop_`. Number i is decided after `first_ + i * hop_` samples.
        """
        check_is_fitted(self)
        model = _native.load_model(program_bytes(self), _native.default_limit)
        stream = plain_stream(model, self.hop_)
        names = np.append(self.classes_, self.classes_[:1])  # The last, for a rejection, is unused.
        return np.asarray(stream.push_labels(self._conformed(recording, "recording"), names, False))

    @in_default_float_mode
    def adapt(
        self, recordings: Recorded | Iterable[Recorded], *, ring: bool | None = None
    ) -> "Controller":
        """A new model for the band as it lies now, from one prompted round.

        Parameters
        ----------
        recordings
            As for `fit`. The gestures may come in any order.
        ring
            Overrides the model's `ring` for this call.

        Returns
        -------
        Controller
            One that `Stream.swap` takes; this model stays as it is. If the round does not fit its
            prompts, it is a copy whose `adapted_` is False, and a warning says so.
        """
        check_is_fitted(self)
        signals = as_prompted(recordings, self._montage, self.rest)
        signals = [s._replace(samples=self._conformed(s, "the round")) for s in signals]
        runs, known = [aligned_runs(s, self.rest) for s in signals], self.classes_.tolist()
        gestures = [run for part in runs for run in part if is_gesture(run.label, self.rest)]
        if unseen := sorted({run.label for run in gestures} - {*known}):
            raise ValueError(
                f"the model never saw the labels {unseen}; its classes are {known}: fit a new model"
            )
        model = copy.deepcopy(self)
        model.turn_, model.adapted_ = 0.0, False
        if 2 * sum(run.still for run in gestures) >= len(gestures):
            warn("no muscle moved in most gestures of this round, so the model is kept as it was")
            return model
        warn_of_still(runs, self.fs, "they are left out")
        phases = Phases(len(known), known.index(self.rest))
        takes = self._takes(signals, runs, self.classes_)
        examples = Examples(takes, phases, self.fs, self.size_, self.first_)
        dead, sound = _dead_and_sound(examples, self.first_, self.check_.dead)
        done = {self.rest, *(run.label for run in gestures if not run.still)}
        _require_holds(examples.phases[sound], {known.index(label): label for label in done})
        new, y = self._rows(examples, sound, dead)

        memory, spans = self.memory_, self._spans
        layout = spans.ring(new.shape[1], closed=self.ring if ring is None else ring)
        old, new = (
            layout.bridged(memory.rows_.astype(np.float64), self.check_.dead),
            layout.bridged(new, dead),
        )
        # Rest matches any rest, and would hide that the gestures do not.
        was, now = memory.codes_ < len(known), (y < len(known)) & (y != phases.rest)
        match = Matcher(old[was], memory.codes_[was], layout).labelled(new[now], y[now])
        if not match.clear:
            warn(
                "the gestures of this round do not fit their labels, so the model is kept as it "
                "was: check the prompts, or fit a new model"
            )
            return model
        met = np.isin(y, memory.codes_)
        old = layout.turned(old, match.turn)
        model.memory_ = memory.merged(old, new[met], y[met], labelled=True)
        model.memory_.rows_[:, layout.columns_of(dead)] = new[:, layout.columns_of(dead)] = 0.0
        # No more are added than it remembers of the same kind, or `idle` would lose its weight.
        step = max(1, int(len(y) / np.sum(memory.codes_ != phases.idle)))
        rows = np.vstack([model.memory_.rows_, new[::step]])
        y = np.append(model.memory_.codes_, y[::step])
        model._learn(rows, y, phases, examples, sound, dead)
        model.noise_, patterns = _patterns(examples, sound, phases, self.first_, dead)
        before = np.roll(self.patterns_, -round(match.turn), axis=1)
        model.patterns_ = np.where(patterns.any(axis=1, keepdims=True), patterns, before)
        model.turn_, model.adapted_ = match.turn, True
        return model

    @property
    def first_(self) -> int:
        """The samples before the first decision."""
        return self._spans.short

    @property
    def size_(self) -> int:
        """The samples that a decision looks back over."""
        return self._spans.size

    @property
    def n_features_in_(self) -> int:
        """The number of channels."""
        return self.n_channels_

    @property
    def _spans(self) -> Spans:
        return Spans(self.spans_, self.fs, self.n_channels_)

    @property
    def _montage(self) -> Montage:
        return montage_of(self) or Montage(self.fs)

    def _conformed(self, x: Any, name: str) -> Array:
        samples = np.atleast_2d(conformed(x, self._montage, name=name, doubt=False).samples)
        if samples.ndim > 2 or len(samples) != self.n_channels_:
            raise ValueError(
                f"{name} must be a whole recording, [{self.n_channels_} channels, samples], not of "
                f"shape {samples.shape}"
            )
        return samples

    def _idle(self, idle: Any) -> list[Array]:
        if idle is None:
            return []
        parts = [self._conformed(x, "idle") for x in one_or_several(idle)]
        if any(x.shape[1] < self.first_ for x in parts):
            raise ValueError("idle is shorter than one window: half a minute is a good length")
        return parts

    def _filtered(self, samples: Array) -> Array:
        filtered = _native.filtered(self.sos_.ravel().tolist(), samples, True)
        # Each would otherwise cost a second of examples, which may be a whole hold.
        lost = np.isnan(filtered)
        lost &= lost.mean(axis=1, keepdims=True) < _FEW_LOST
        if lost.any():
            warn(f"{lost.sum()} samples are not finite, and are taken for silence")
            filtered[lost] = 0.0
        return filtered

    def _takes(self, signals: list[Signal], runs: list[list[Run]], classes: Array) -> list[Take]:
        codes = {label: code for code, label in enumerate(classes.tolist())}
        takes = [
            Take(
                self._filtered(signal.samples),
                [(-1 if r.still else codes.get(r.label, -1), r.onset, r.offset) for r in part],
            )
            for signal, part in zip(signals, runs, strict=True)
        ]
        if short := sum(take.samples.shape[1] < self.first_ for take in takes):
            if short == len(takes):
                raise ValueError(
                    f"each recording is shorter than a window of {self.first_} samples"
                )
            warn(f"{short} recordings are shorter than one window, and are left out")
        return takes

    def _rows(self, examples: Examples, sound: Array, dead: Array) -> tuple[Array, Array]:
        """The rows to learn from, and their phases."""
        spans = self._spans
        parts = [(spans.rows(windows, dead[None]), y) for windows, y in examples.varied(sound)]
        return np.nan_to_num(np.vstack([p[0] for p in parts])), np.concatenate(
            [p[1] for p in parts]
        )

    def _learn(
        self, rows: Array, y: Array, phases: Phases, examples: Examples, sound: Array, dead: Array
    ) -> None:
        spans, (components, support, factors) = self._spans, _SIZES[bool(self.compact)]
        sample = examples.cut(sound[:: -(-len(sound) // 128)])
        bad = np.broadcast_to(dead, sample.shape[:2])
        self.check_.fit(rows[:, spans.descriptors], dead)
        self.imputer_ = Imputer().fit(rows, spans.shifts(sample, bad, np.arange(len(sample))))
        self.imputer_.factors_ = self.imputer_.factors_[:, :factors].copy()
        rows = self.imputer_.bounded(rows)
        self.scorer_ = Scorer(components, support).fit(rows, y, phases.owner(y), spans.levels)

    def _lower(self) -> list[op.Operation]:
        rest = self.classes_.tolist().index(self.rest)
        return [
            op.Filter(self.sos_, settled=True),
            op.Window(self.n_channels_, self.size_, self.first_),
            replace(self.check_.operation(), last=self.first_),
            *self._spans.operations(),
            *self.imputer_.operations(),
            *self.scorer_.operations(),
            op.Decide(self.classes_, "margin"),
            op.Strength(self.first_, self.noise_, self.patterns_),
            op.Steady(rest, self.hop_, *self.margins_.tolist()),
        ]

    def _restore(self) -> None:
        try:
            columns = self._spans.levels[-1] + 1
            _native.load_model(program_bytes(self), _native.default_limit)
        except (AttributeError, IndexError, ArithmeticError) as error:
            raise ValueError(f"its parts do not fit together: {error}") from None
        if (
            self.memory_.rows_.shape[1] != columns
            or not 0 <= np.ptp(self.memory_.codes_) < 2 * len(self.classes_) + 2
        ):
            raise ValueError("its memory does not fit its features")

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "classes_")


def _classes_of(recordings: list[list[Run]], rest: Any) -> Array:
    """The sorted labels. Each gesture must have moved a muscle at least once."""
    rises: dict[Any, list[float]] = {}
    for run in (run for runs in recordings for run in runs if is_gesture(run.label, rest)):
        rises.setdefault(run.label, []).append(0 if run.still else run.rise)
    if not rises:
        raise ValueError(f"the prompts hold only one class, {rest!r}: record a gesture too")
    if still := [label for label, values in rises.items() if not any(values)]:
        raise ValueError(
            f"no muscle moved in the gestures {still}, so they cannot be told from rest: check the "
            "electrodes and the prompts, and record them again or leave them out"
        )
    if weak := [label for label, values in rises.items() if np.max(values) < _WEAK]:
        warn(f"hardly a muscle moved in the gestures {weak}, so they will be confused with rest")
    own = next(run.label for runs in recordings for run in runs if run.label == rest)
    return np.array(sorted([own, *rises]))


def _require_holds(phases: Array, labels: dict[int, Any]) -> None:
    if short := [
        label for code, label in labels.items() if np.sum(phases == code) < _LEAST_WINDOWS
    ]:
        raise ValueError(
            f"there is too little sound signal of the labels {short}: hold each for a second or "
            "more, with every electrode on"
        )


def _dead_and_sound(examples: Examples, short: int, known: Any = False) -> tuple[Array, Array]:
    """Which channels are mostly flat or NaN, and the windows in which no other is."""
    blanks = []
    for block in examples.blocks(np.arange(len(examples.phases))):
        windows = examples.cut(block)
        blanks.append(
            np.where(
                np.isfinite(windows).all(axis=2), describe(windows[..., -short:])[..., 0], np.nan
            )
        )
    levels = np.vstack(blanks)
    # The filters ring on after a channel has gone flat.
    usual = np.ma.median(np.ma.masked_where(~(levels > _FLAT), levels), axis=0).filled(np.inf)
    blank = ~(levels > usual + _QUIETEST)
    dead = (blank.mean(axis=0) > 0.5) | known
    if dead.all():
        raise ValueError("every channel is flat, or NaN, most of the time")
    sound = ~blank[:, ~dead].any(axis=1)
    if news := np.flatnonzero(dead > known).tolist():
        warn(f"the channels {news} are flat or NaN, and will not be used")
    if not sound.all():
        warn(f"{1 - sound.mean():.1%} of the windows have a flat channel, or NaN, and are left out")
    return dead, np.flatnonzero(sound)


def _patterns(
    examples: Examples, sound: Array, phases: Phases, short: int, dead: Array
) -> tuple[Array, Array]:
    """Each channel's level at rest, and each class's mean levels above that, for `op.Strength`."""
    held = sound[examples.phases[sound] < phases.classes]
    windows = (examples.cut(block)[..., -short:] for block in examples.blocks(held))
    levels = np.vstack([np.abs(w - w.mean(axis=2, keepdims=True)).mean(axis=2) for w in windows])
    levels, codes = np.where(dead, 0, levels), examples.phases[held]
    noise = np.median(levels[codes == phases.rest], axis=0)
    patterns = class_means(np.sqrt(np.maximum(levels**2 - noise**2, 0)), codes, phases.classes)
    patterns[phases.rest] = 0
    return noise, patterns
