"""Screening a person's cycle profiles against those of healthy people."""

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any, Literal

import numpy as np
from sklearn.base import BaseEstimator, OutlierMixin
from sklearn.utils.validation import check_is_fitted

from .._base.errors import listing, warn
from .._base.float_mode import in_default_float_mode
from .._checks.arrays import Array, require_finite
from .._model.schema import stored
from .._recording.montage import Montage, conformed
from .._recording.names import fold, numbered
from .._recording.signal import Signal, as_signal, is_recording
from ..preprocess._cycles import Cycles, as_envelopes
from ._comparison import BAND_SD, Comparison, Phase, phases_of

# Each point is the mean over this share of the cycle, since no two people's timing agrees closer.
_SMOOTHING = 0.05
# Where controls hardly differ, as where all are zero, their SD is this share of the mean level.
_LEAST_SD = 0.01
_LEAST_PEOPLE = 3


@stored(profiles_="people channels points")
class Normative(OutlierMixin, BaseEstimator):
    """Flags a person whose muscles work unlike those of healthy controls. It is no diagnosis.

    Every method takes a profile for each person: an array `[people, channels, points]` of
    envelopes over 0 to 100 % of a cycle, or a list of `Cycles`, whose means are taken. Named
    channels are matched by name, and their units converted.

    Parameters
    ----------
    scale
        "level" compares amplitude and timing, so the envelopes must be normalised alike, as to a
        maximum voluntary contraction. "shape" divides each muscle by its mean, and needs no units.
    alpha
        The significance level: at most this share of healthy people is flagged. It needs
        1 / alpha - 1 controls.

    Attributes
    ----------
    profiles_
        The controls', `[people, channels, points]`.
    montage_
        Their channels' names and units.
    """

    def __init__(self, scale: Literal["level", "shape"] = "level", *, alpha: float = 0.05) -> None:
        self.scale = scale
        self.alpha = alpha

    @in_default_float_mode
    def fit(self, X: Iterable[Any], y: object = None) -> "Normative":
        """Fit to one profile of each healthy person."""
        self._check_parameters()
        people = _listed(X, channels=None)
        if len(people) < _LEAST_PEOPLE:
            raise ValueError(
                f"a baseline needs a profile of each of {_LEAST_PEOPLE} people or more, not "
                f"{len(people)}: pass [people, channels, points], or a list of Cycles"
            )
        signals = [_unpacked(person, f"X[{i}]") for i, person in enumerate(people)]
        first = max(signals, key=_how_well_described)
        montage = Montage(None, first.channels, first.units if self.scale == "level" else None)
        profiles = _stacked(signals, montage, first.samples.shape)
        if (flat := np.argwhere(~profiles.any(2))).size:
            name = (montage.channels or numbered(profiles.shape[1]))[flat[0, 1]]
            raise ValueError(f"{name} of X[{flat[0, 0]}] is zero throughout: leave one of them out")
        if len(np.unique(profiles.reshape(len(profiles), -1), axis=0)) < len(profiles):
            warn("the baseline holds a profile twice, so healthy people will be flagged too often")
        self.profiles_, self.montage_ = profiles, montage
        self._rank()
        return self

    def p_value(self, X: Iterable[Any]) -> Array:
        """For each person, the chance that a healthy one would differ as much.

        It is the person's rank among the n controls, so it is never below 1 / (n + 1).
        """
        return np.array([_p_values(scores).min() for scores in self._scores(X)])

    def predict(self, X: Iterable[Any]) -> Array:
        """-1 for each person whose p-value is `alpha` or less, and +1 for the others."""
        return np.where(self.decision_function(X) >= 0, 1, -1)

    def decision_function(self, X: Iterable[Any]) -> Array:
        """1 - score / limit: lower for a stranger person, and negative for a flagged one."""
        every, rank = self._scores(X), self._rank()
        worst = every.max(2)
        if not rank:
            return np.asarray(1 / (1 + worst[:, -1]))
        limit = np.sort(worst[:, :-1])[:, -rank]
        return np.asarray((limit - worst[:, -1]) / np.maximum(limit, 1e-12))

    @in_default_float_mode
    def z(self, X: Iterable[Any]) -> Array:
        """`[people, channels, points]`: standard deviations above the controls' mean."""
        roots = self._roots(self._profiles(X))
        mean, sd = _moments(self._roots(self.profiles_))
        return np.asarray((roots - mean) / sd)

    @in_default_float_mode
    def compare(self, person: Any) -> Comparison:
        """Which muscles of one person differ from the controls', and in which phases.

        Parameters
        ----------
        person : Cycles or array [channels, points]

        Returns
        -------
        Comparison
            With the p-values, the normative band, and `to_frame()`.

        See Also
        --------
        myokern.plot.cycles
        """
        (profile,) = self._profiles([person])
        controls, roots = self._roots(self.profiles_), self._roots(profile)
        scores, (mean, sd) = _scores_with(controls, roots), _moments(controls)
        p, z = _p_values(scores), (roots - mean) / sd
        differs = p <= (self._rank() + 0.5) / len(scores)
        montage = self._montage()
        names = montage.channels or numbered(len(z))
        phases: list[Phase] = []
        for channel in np.flatnonzero(differs):
            phases += phases_of(names[channel], z[channel])
        low, middle, high = (np.maximum(mean + k * sd, 0) ** 2 for k in (-BAND_SD, 0, BAND_SD))
        units = ["× its mean"] * len(z) if self.scale == "shape" else montage.units or [""] * len(z)
        return Comparison(
            names, units, scores[-1], p, differs, phases, z, roots**2, low, middle, high
        )

    def _check_parameters(self) -> None:
        if self.scale not in ("level", "shape"):
            raise ValueError(f'scale must be "level" or "shape", not {self.scale!r}')
        if not (isinstance(self.alpha, Real) and 0 < self.alpha < 1):
            raise ValueError(f"alpha must lie between 0 and 1 (0.05 is 5 %), not {self.alpha!r}")

    def _restore(self) -> None:
        self._check_parameters()
        if len(self.profiles_) < _LEAST_PEOPLE or not self.profiles_.size:
            raise ValueError("it has too few profiles")
        require_finite(self.profiles_, "profiles_")

    def _montage(self) -> Montage:
        return getattr(self, "montage_", None) or Montage()

    def _rank(self) -> int:
        """A flagged person is stranger than all but fewer than this many controls."""
        self._check_parameters()
        count = len(self.profiles_)
        rank = math.floor(self.alpha * (count + 1) + 1e-9)
        if not rank:
            warn(
                f"{count} controls are too few to flag anyone at alpha={self.alpha:g}, which needs "
                f"{math.ceil(1 / self.alpha - 1 - 1e-9)}: no p-value is below {1 / (count + 1):.3g}"
            )
        return min(rank, count)

    def _profiles(self, X: Iterable[Any]) -> Array:
        check_is_fitted(self)
        people = _listed(X, channels=self.profiles_.shape[1])
        signals = [_unpacked(person, f"X[{i}]") for i, person in enumerate(people)]
        return _stacked(signals, self._montage(), self.profiles_.shape[1:])

    def _roots(self, profiles: Array) -> Array:
        """The square root evens out the spread, which grows with an envelope's level."""
        from scipy.ndimage import uniform_filter1d

        if self.scale == "shape":
            level = profiles.mean(-1, keepdims=True)
            profiles = profiles / np.where(level > 0, level, 1)
        size = int(_SMOOTHING * profiles.shape[-1]) | 1
        return np.asarray(np.sqrt(np.maximum(uniform_filter1d(profiles, size, mode="nearest"), 0)))

    @in_default_float_mode
    def _scores(self, X: Iterable[Any]) -> Array:
        """[people, controls and then that person, channels]."""
        people, controls = self._roots(self._profiles(X)), self._roots(self.profiles_)
        scores = [_scores_with(controls, person) for person in people]
        return np.reshape(scores, (-1, len(controls) + 1, controls.shape[1]))


def _moments(roots: Array) -> tuple[Array, Array]:
    mean = roots.mean(0)
    return mean, np.maximum(roots.std(0, ddof=1), _LEAST_SD * mean.mean(-1, keepdims=True))


def _scores_with(controls: Array, person: Array) -> Array:
    """Each muscle's mean z² for everyone, against all the others. The person comes last.

    A healthy person is treated just as each control is, so their rank is uniform at any size.
    """
    everyone = np.concatenate([controls, person[None]])
    n, mean = len(everyone), everyone.mean(0)
    squares = (everyone - mean) ** 2 * (n / (n - 1))
    variance = (squares.sum(0) * ((n - 1) / n) - squares) / (n - 2)
    levels = everyone.mean(-1, keepdims=True)
    least = _LEAST_SD * (levels.sum(0) - levels) / (n - 1)
    return np.asarray((squares * (n / (n - 1)) / np.maximum(variance, least**2)).mean(-1))


def _p_values(scores: Array) -> Array:
    """For each of the person's muscles, the share of everyone with some muscle as strange."""
    return np.asarray((scores.max(1)[:, None] >= scores[-1]).mean(0))


def _listed(X: Any, channels: int | None) -> list[Any]:
    is_one = isinstance(X, Cycles) or (is_recording(X) and np.ndim(X) < 3)
    if isinstance(X, np.ndarray) and X.dtype != object and X.ndim < 3:
        is_one = X.ndim < 2 or channels != 1
    return [X] if is_one else list(X)


def _unpacked(person: Any, name: str) -> Signal:
    if isinstance(person, Cycles):
        return Signal(person.mean, None, person.channels, person.units)
    signal = as_signal(person, name=name, doubt=False)
    if signal.samples.ndim > 2 or signal.samples.shape[-1] < 2 or not signal.samples.size:
        raise ValueError(f"{name} must be [channels, points], not of shape {signal.samples.shape}")
    return Signal(np.atleast_2d(signal.samples), None, signal.channels, signal.units)


def _how_well_described(signal: Signal) -> tuple[bool, int, bool]:
    """Names go before units, and ch1, ch2 and so on are next to none."""
    names = signal.channels or []
    return names != numbered(len(names)), sum(map(bool, signal.units or ())), bool(names)


def _stacked(signals: list[Signal], montage: Montage, shape: tuple[int, ...]) -> Array:
    profiles = np.empty((len(signals), *shape))
    for i, signal in enumerate(signals):
        name = f"X[{i}]" if len(signals) > 1 else "the profile"
        _require_same_muscles(signal.channels, montage.channels, name)
        profile = conformed(signal, montage, name=name, owner="the baseline").samples
        if profile.shape != shape:
            raise ValueError(
                "{} has {} channels of {} points, but the baseline has {} of {}".format(
                    name, *profile.shape, *shape
                )
            )
        require_finite(profile, name)
        profiles[i] = as_envelopes(profile, name)
    return profiles


def _require_same_muscles(have: list[str] | None, want: list[str] | None, name: str) -> None:
    """Unlike an armband's electrodes, other muscles are never taken in order."""
    if have and want and have != numbered(len(have)) and want != numbered(len(want)):
        known = set(map(fold, have))
        if missing := [muscle for muscle in want if fold(muscle) not in known]:
            raise ValueError(
                f"{name} lacks {listing(missing)}: it has {', '.join(have)}, and the baseline has "
                f"{', '.join(want)}"
            )


def normative(scale: Literal["level", "shape"] = "level", *, alpha: float = 0.05) -> Normative:
    """A norm of healthy people's cycle profiles, with a p-value that holds for a small baseline.

    Parameters
    ----------
    scale
        "level" for envelopes that were normalised alike, and "shape" for their timing alone.
    alpha
        The significance level of `predict`.

    Returns
    -------
    Normative
        Fit it to `[people, channels, points]`, or to a `Cycles` of each person.

    See Also
    --------
    myokern.preprocess.cycles, myokern.plot.cycles
    screening : The published recipe, for recordings without events.

    Examples
    --------
    >>> usual = 1.2 + np.sin(np.linspace(0, 2 * np.pi, 101))
    >>> healthy = usual * np.random.default_rng(0).uniform(0.8, 1.2, (19, 2, 101))
    >>> norm = mk.recipes.normative().fit(healthy)
    >>> norm.p_value([[usual, usual], [usual, usual[::-1]]])
    array([1.  , 0.05])
    """
    model = Normative(scale, alpha=alpha)
    model._check_parameters()
    return model
