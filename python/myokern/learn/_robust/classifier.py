"""A classifier of windows that leaves bad channels out, and adapts to a band put on again."""

import copy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted

from ..._base.errors import warn
from ..._base.float_mode import in_default_float_mode
from ..._base.rejection import with_rejection
from ..._checks.arrays import Array
from ..._checks.labels import as_labels
from ..._checks.numbers import positive, whole_number
from ..._model import operations as op
from ..._model.compiled import Compiled
from ..._model.schema import lower, stored
from .._batches import as_batch, as_fitted, as_training_batch, remember_montage
from .._lssvm import LSSVM
from .._projection import DiscriminantPCA
from .channel_check import ChannelCheck, dead_and_sound, describe
from .imputer import FACTORS, Imputer
from .matching import Matcher
from .memory import Memory, spread
from .rows import Extractor, requests_for

__all__ = ["RobustClassifier"]

_LEAST_SIZE = 16  # samples; the descriptors of a shorter window are mostly noise
_LEAST_WINDOWS = 3  # a class, to adapt from
# These bound the file's size, and the time that adapting takes.
_MEMORY, _GRID_MEMORY = 2048, 512  # rows
_MOST_WINDOWS = 2048
_BALANCE = 2  # times the median class's windows that one class, such as rest, may train with
_SUPPORT = 768  # cross-validated accuracy is the same from 512 up
_COMPONENTS, _RIDGE, _GAMMA, _C = 48, 0.1, 0.6, 2.0  # by cross-validation, whose optimum is broad
_COMPACT = 24, 16, 88  # factors, components and support vectors: under 64 kB at 10 channels


@stored(
    classes_="classes",
    n_channels_=int,
    window_size_=int,
    requests_=list,
    check_=ChannelCheck,
    imputer_=Imputer,
    projection_=DiscriminantPCA,
    classifier_=LSSVM,
    memory_=Memory,
    turn_=float,
    adapted_=bool,
)
class RobustClassifier(ClassifierMixin, BaseEstimator):
    """Labels windows without their bad channels, and adapts to a band that is put on again.

    In each window, a channel is bad if its level, spectrum or peakiness does not fit those of the
    others. Its features are then estimated from theirs. docs/control.md has the method.

    Parameters
    ----------
    fs
        The sampling rate in Hz.
    ring
        Whether the channels lie in order, evenly spaced, round the limb. Only `adapt` uses this.
    min_channels
        A window with fewer good channels is rejected. By default that is half of them.
    limit
        The squared Mahalanobis distance beyond which a channel is bad. A lower one finds milder
        faults, and takes more sound channels for bad.
    compact
        Whether to size it for `tiny.export`.

    Attributes
    ----------
    classes_
        The labels, sorted.
    n_channels_, window_size_
        The shape of the windows at `fit`, which later windows must share.
    adapted_
        Whether the `adapt` that made this model changed it.
    turn_
        The turn that it found, in electrode spacings: channel i lies where i + `turn_` lay before.
    """

    _compiled: Compiled | None = None
    compact = False  # for older pickles

    def __init__(
        self,
        fs: float,
        *,
        ring: bool = True,
        min_channels: int | None = None,
        limit: float = 25.0,
        compact: bool = False,
    ) -> None:
        self.fs = fs
        self.ring = ring
        self.min_channels = min_channels
        self.limit = limit
        self.compact = compact

    @in_default_float_mode
    def fit(self, X: ArrayLike, y: ArrayLike) -> "RobustClassifier":
        """Fit to windows `X`, `[windows, channels, samples]`, with their labels `y`.

        A channel that is flat or NaN in most windows is never used, and other windows with such a
        channel are left out. Both get a warning.
        """
        self.__dict__.pop("classes_", None)
        remember_montage(self, X)
        windows = as_training_batch(as_fitted(self, X), _LEAST_SIZE)
        labels = as_labels(y, len(windows), "y")
        check_classification_targets(labels)
        classes, codes = np.unique(labels, return_inverse=True)
        if len(classes) < 2:
            raise ValueError(f"y must hold at least 2 classes, but it holds 1 class: {classes[0]}")
        _, self.n_channels_, self.window_size_ = windows.shape
        self.requests_ = requests_for(positive(self.fs, "fs"), self.n_channels_)

        dead, sound = dead_and_sound(windows)
        if lost := np.setdiff1d(classes, labels[sound]).tolist():
            raise ValueError(f"every window of the classes {lost} has a flat channel, or NaN")
        live = int(np.sum(~dead))
        least = (live + 1) // 2 if self.min_channels is None else self.min_channels
        least = whole_number(least, "min_channels", 1, live)
        self.check_ = ChannelCheck(positive(self.limit, "limit"), least)

        bad, extractor = np.broadcast_to(dead, windows.shape[:2]), self._extractor
        counts = np.bincount(codes[sound])
        used = sound[
            spread(codes[sound], int(np.minimum(counts, _BALANCE * np.median(counts)).sum()))
        ]
        rows, codes = np.nan_to_num(extractor.rows(windows, bad)[used]), codes[used]
        self._learn(rows, codes, dead, extractor.shifts(windows, bad, used))
        kept = spread(codes, max(_GRID_MEMORY if extractor.is_grid else _MEMORY, 2 * len(classes)))
        self.memory_ = Memory().fit(rows[kept], codes[kept], np.ones(len(kept), bool))
        self.turn_, self.adapted_ = 0.0, False
        self.classes_ = classes
        return self

    def predict(self, X: ArrayLike) -> Array:
        """Each window's class, `[windows]`, or `reject_` where it has too few good channels."""
        codes = self._codes_of(X)
        return (self.classes_ if (codes >= 0).all() else with_rejection(self.classes_, None))[codes]

    @in_default_float_mode
    def decision_function(self, X: ArrayLike) -> Array:
        """Scores, `[windows, classes]`; with two classes `[windows]`, positive for `classes_[1]`.

        They run from about -1 to 1. A rejected window scores -1 for every class.
        """
        scores = np.nan_to_num(self._scores(X), nan=-1.0)
        return (scores[:, 1] - scores[:, 0]) / 2 if len(self.classes_) == 2 else scores

    @in_default_float_mode
    def confidence(self, X: ArrayLike) -> Array:
        """Half the gap between each window's two highest scores, at most 1; 0 if it is rejected."""
        top = np.sort(self._scores(X), axis=1)[:, -2:]
        return np.asarray(np.minimum(np.nan_to_num(top[:, 1] - top[:, 0]) / 2, 1))

    @in_default_float_mode
    def bad_channels(self, X: ArrayLike) -> Array:
        """Which channels of each window are left out, as booleans `[windows, channels]`."""
        windows = self._checked(X)
        return self.check_.find(describe(windows))

    @in_default_float_mode
    def adapt(
        self, X: ArrayLike, labels: ArrayLike | None = None, *, ring: bool | None = None
    ) -> "RobustClassifier":
        """A new model for the band as it lies now, from one short round of the movements.

        Parameters
        ----------
        X
            `[windows, channels, samples]` in time order, with each movement held for a second or
            more. The movements may come in any order, and with any amount of rest.
        labels
            Each window's class, if it is known.
        ring
            Overrides the model's `ring` for this call.

        Returns
        -------
        RobustClassifier
            No larger than this one, which stays as it is. If the windows or their labels do not
            match the movements clearly, it is a copy whose `adapted_` is False, with a warning.

        Examples
        --------
        >>> w, labels, _ = mk.datasets.simulate(channels=8).windows(256, 128)
        >>> later = mk.datasets.simulate(channels=8, repetitions=1, sitting=1, turn=2)
        >>> today = mk.recipes.robust(1000).fit(w, labels).adapt(mk.windows(later.data, 256, 128))
        >>> today.adapted_, round(today.turn_)
        (True, 2)
        """
        windows = self._checked(X)
        codes = None if labels is None else self._codes(as_labels(labels, len(windows), "labels"))
        step = max(1, -(-len(windows) // _MOST_WINDOWS))
        windows = windows[::step]
        bad, usable = self._usable(windows)
        dead, extractor, memory = self.check_.dead, self._extractor, self.memory_
        layout = extractor.ring(memory.rows_.shape[1], closed=self.ring if ring is None else ring)
        new = self.imputer_.transform(extractor.rows(windows[usable], bad[usable]), bad[usable])
        new, old = (layout.bridged(rows, dead) for rows in (new, memory.rows_.astype(np.float64)))
        matcher = Matcher(old, memory.codes_, layout)
        if codes is None:
            match = matcher.unlabelled(new, extractor.levels, self._codes_of(windows[usable]))
        else:
            match = matcher.labelled(new, codes[::step][usable])
            if not match.clear and len(layout.turns) == 1:  # Labels that a turn explains are right.
                turning = Matcher(old, memory.codes_, extractor.ring(old.shape[1], closed=True))
                match = match._replace(clear=turning.labelled(new, match.codes).clear)

        model = copy.deepcopy(self)
        model.turn_, model.adapted_ = (match.turn, True) if match.clear else (0.0, False)
        if not match.clear:
            advice = (
                "record every movement in turn, or pass labels"
                if codes is None
                else "check that the labels are right, and that the electrodes were on"
            )
            warn(
                "these windows do not match the model's movements clearly, so it is kept as it "
                f"was: {advice}"
            )
            return model
        old, sure = layout.turned(old, match.turn), match.codes >= 0
        memory = memory.merged(old, new[sure], match.codes[sure], labelled=codes is not None)
        memory.rows_[:, layout.columns_of(dead)] = 0.0
        shifts = extractor.shifts(windows, bad, usable)
        model._learn(memory.rows_.astype(np.float64), memory.codes_, dead, shifts)
        model.memory_ = memory
        return model

    @property
    def reject_(self) -> Any:
        """The label for too few good channels: "" among strings, and else -1 if that is free."""
        return with_rejection(self.classes_, None)[-1]

    @property
    def n_features_in_(self) -> int:
        """The number of channels, which is the length of the windows' second axis."""
        return self.n_channels_

    @property
    def _extractor(self) -> Extractor:
        return Extractor(self.requests_, self.fs, self.n_channels_)

    def _learn(self, rows: Array, codes: Array, dead: Array, shifts: Array) -> None:
        self._compiled = None
        self.check_.fit(rows[:, self._extractor.descriptors], dead)
        if self._extractor.is_grid:  # It is the largest part of the file, and grows fastest.
            self.check_.precision_ = self.check_.precision_.astype(np.float32)
        factors, components, support = (
            _COMPACT if self.compact else (FACTORS, _COMPONENTS, _SUPPORT)
        )
        self.imputer_ = Imputer().fit(rows, shifts, factors)
        rows = self.imputer_.bounded(rows)
        self.projection_ = DiscriminantPCA(components, ridge=_RIDGE).fit(rows, codes)
        self.classifier_ = LSSVM(C=_C, gamma=_GAMMA, max_support=support)
        self.classifier_.fit(self._projected(rows), codes)

    def _scores(self, X: ArrayLike) -> Array:
        """`[windows, classes]`, from the program that a stream runs; NaN for a rejection."""
        windows = self._checked(X)
        if self._compiled is None:
            self._compiled = Compiled([*self._lower()[:-1], op.Output(flat=False)])
        return self._compiled.rows(windows)

    def _codes_of(self, X: ArrayLike) -> Array:
        """Each window's class number, or -1."""
        scores = self._scores(X)
        return np.where(np.isnan(scores[:, 0]), -1, scores.argmax(axis=1))

    def _projected(self, rows: Array) -> Array:
        # Not `transform`, whose result would follow scikit-learn's choice of output.
        return np.asarray((rows - self.projection_.mean_) @ self.projection_.components_.T)

    def _usable(self, windows: Array) -> tuple[Array, Array]:
        """The bad channels of a new round, and the indices of the windows to adapt from."""
        bad = self.check_.find(describe(windows), moved=True)
        usable = np.flatnonzero(~self.check_.rejects(bad))
        if len(usable) < (least := _LEAST_WINDOWS * len(self.classes_)):
            good = f", of which {len(usable)} have enough good channels" * (len(usable) < len(bad))
            raise ValueError(
                f"too few windows to adapt from: {len(self.classes_)} classes need at least "
                f"{least}, and there are {len(windows)}{good}"
            )
        if broken := np.flatnonzero((bad.mean(axis=0) > 0.5) & ~self.check_.dead).tolist():
            warn(f"the channels {broken} are bad in most of these windows: check the electrodes")
        return bad, usable

    def _checked(self, X: ArrayLike) -> Array:
        check_is_fitted(self)
        return as_batch(as_fitted(self, X), (self.n_channels_, self.window_size_))

    def _codes(self, labels: Array) -> Array:
        number = {label: code for code, label in enumerate(self.classes_.tolist())}
        if unseen := [label for label in np.unique(labels).tolist() if label not in number]:
            raise ValueError(
                f"the model never saw the labels {unseen}; its classes are {list(number)}: leave "
                "those windows out, or fit a new model"
            )
        return np.array([number[label] for label in labels.tolist()], np.intp)

    def _lower(self) -> list[op.Operation]:
        return [
            op.Window(self.n_channels_, self.window_size_),
            self.check_.operation(),
            op.Features(self.requests_, self.fs, remove_mean=True),
            *self.imputer_.operations(),
            *lower(self.projection_),
            *lower(self.classifier_)[:-1],
            op.Decide(self.classes_, "margin"),
        ]

    def _restore(self) -> None:
        numbers, columns = np.arange(len(self.classes_)), self.memory_.rows_.shape[1]
        if not (
            np.array_equal(np.unique(self.memory_.codes_), numbers)
            and np.array_equal(self.classifier_.classes_, numbers)
            and self.imputer_.shift_.shape == (self.n_channels_, columns)
            and len(self.check_.precision_) == self.check_.mean_.size
            and (len(self.check_.mean_), len(self.projection_.mean_)) == self.imputer_.shift_.shape
        ):
            raise ValueError("its parts do not fit together")

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in super().__getstate__().items() if key != "_compiled"}

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "classes_")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array, tags.input_tags.three_d_array = False, True
        tags.input_tags.allow_nan = True
        return tags
