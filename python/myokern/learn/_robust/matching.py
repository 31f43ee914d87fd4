"""Matching a new round of the movements to the rows that a model remembers.

A new hold's mean is taken to be its class's old mean, turned with the ring, plus one offset that
all classes share.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.optimize import linear_sum_assignment
from sklearn.utils.extmath import randomized_svd

from ..._checks.arrays import Array
from .._scatter import unit_weights
from .holds import hold_lengths, in_time_order
from .ring import Ring

_SLOW = 8  # windows, over which the noise of single ones averages out
_SLOW_AXES = 32
_DRIFT = 0.6  # of a column's variance, by which a class's mean moves between sittings
_SOFTNESS = 0.06  # the assignment's temperature, as a share of the mean misfit
_LEAST_HOLDS = 0.9  # that each class is expected to have
_MOST_FORCE = 0.6  # of the mean misfit: a class that would cost more to fill was not performed
_OFFSET_COST = 0.1  # an offset counts as this much of a misfit of its size
_TURN_COST = 0.1  # a turn must lower the misfit by this share
_MOST_UNORDERED = 512  # windows that are matched singly
_SURE = 0.6  # of a hold that must fall to one class, or it is not used
# A match is clear with at least this agreement and more than this share of the classes. Noise
# agrees by about 0.1; the fewer classes, the likelier that a wrong match agrees well.
_CLEAR = ((0.5, 0.5), (0.4, 0.74))
# In four public cross-session sets, right labels agree by 0.19 or more and gain at most
# 0.10 from relabelling. Noise agrees by up to 0.03, and labels off by one gain 0.19 or more.
_NOISE, _RELABELLING = 0.11, 0.15
_WORKING = 0.65  # a model that gets this share of a match's classes right still works


class Match(NamedTuple):
    """How a new round corresponds to the remembered rows."""

    turn: float
    codes: Array  # each new row's class, or -1 if it is in doubt
    clear: bool  # whether it is safe to act on


class _Fit(NamedTuple):
    misfit: float
    shares: Array  # [holds, classes]
    agreement: float  # of the pattern of the new means with the old, from -1 to 1


def class_means(rows: Array, codes: Array, classes: int) -> Array:
    """`[classes, columns]`, with zeros for a class that has no row."""
    members = codes == np.arange(classes)[:, None]
    return np.asarray(members @ rows / np.maximum(members.sum(axis=1), 1)[:, None])


class Matcher:
    """The old classes' means, in a space where slow variation within a class counts for little."""

    def __init__(self, rows: Array, codes: Array, ring: Ring) -> None:
        self._ring, self._classes = ring, int(codes.max()) + 1
        means = class_means(rows, codes, self._classes)
        self._residuals = (rows - means[codes])[np.argsort(codes, kind="stable")]
        self._weights = unit_weights(rows.mean(axis=0), ring.pooled(rows.var(axis=0)))
        slow = uniform_filter1d(self._residuals, _SLOW, axis=0) * self._weights
        _, values, self._axes = randomized_svd(slow, _SLOW_AXES, n_iter=2, random_state=0)
        self._shrink = 1 - np.sqrt(_DRIFT / (_DRIFT + values**2 / len(rows)))
        self._means = self._whitened(means)

    def labelled(self, rows: Array, codes: Array) -> Match:
        """The turn under which the classes' new means fit their old ones best.

        It is not clear if they hardly agree, or would agree far better under other labels.
        """
        present = np.unique(codes)
        means, old = class_means(rows, codes, self._classes)[present], self._means[present]
        pattern, misfits, given, relabelled = old - old.mean(axis=0), [], [], 0.0
        for unturned in self._ring.unturned(means):
            new = self._whitened(unturned)
            gaps = new - old
            misfits.append(gaps.var(axis=0).sum() + _OFFSET_COST * np.sum(gaps.mean(axis=0) ** 2))
            new -= new.mean(axis=0)
            agreements = 2 * new @ pattern.T / max(np.sum(new**2) + np.sum(pattern**2), 1e-300)
            given.append(np.trace(agreements))
            relabelled = max(relabelled, agreements[linear_sum_assignment(-agreements)].sum())
        best = self._best(misfits)
        clear = len(present) == 1 or given[best] >= max(_NOISE, relabelled - _RELABELLING)
        return Match(float(self._ring.turns[best]), codes, bool(clear))

    def unlabelled(self, rows: Array, levels: Array, decided: Array) -> Match:
        """The turn, and each row's class.

        `levels` are the columns in which holds are sought; `decided` is the old model's view.
        """
        within = np.atleast_2d(np.cov(self._residuals[:, levels].T)) + 0.01 * np.eye(len(levels))
        points = np.linalg.solve(np.linalg.cholesky(within), rows[:, levels].T).T
        if in_time_order(points):
            used, lengths = np.arange(len(rows)), hold_lengths(points, self._classes)
            usual = min(np.median(np.sort(lengths)[-self._classes :]), len(rows) / self._classes)
        else:
            used = np.arange(0, len(rows), -(-len(rows) // _MOST_UNORDERED))
            lengths, usual = np.ones_like(used), len(used) / self._classes / 2
        means = np.add.reduceat(rows[used], lengths.cumsum() - lengths) / lengths[:, None]
        # A long hold, as of rest, counts for little more than a usual one.
        sizes = np.minimum(lengths / usual, 1.5)
        fits = [self._assign(self._whitened(holds), sizes) for holds in self._ring.unturned(means)]
        best = self._best([fit.misfit for fit in fits])
        shares, codes = fits[best].shares, np.full(len(rows), -1)
        codes[used] = np.repeat(
            np.where(shares.max(axis=1) > _SURE, shares.argmax(axis=1), -1), lengths
        )
        found = np.unique(codes[codes >= 0])
        share, agreement = len(found) / self._classes, fits[best].agreement
        clear = any(agreement >= least and share > part for least, part in _CLEAR)
        # A model that works has more to lose from a wrong guess than to gain from a right one.
        if (
            clear
            and np.mean([np.mean(decided[codes == code] == code) for code in found]) > _WORKING
        ):
            codes[codes != decided] = -1
        return Match(float(self._ring.turns[best]), codes, clear)

    def _whitened(self, rows: Array) -> Array:
        rows = rows * self._weights
        return np.asarray(rows - (rows @ self._axes.T * self._shrink) @ self._axes)

    def _best(self, misfits: list[float]) -> int:
        return int(np.argmin(misfits * (1 + _TURN_COST * np.minimum(np.abs(self._ring.turns), 1))))

    def _assign(self, holds: Array, sizes: Array) -> _Fit:
        """Estimate the offset and the holds' classes in turn, from two guesses at the offset."""
        centred = sizes @ holds / sizes.sum() - self._means.mean(axis=0)
        fits = []
        for offset in (centred, np.zeros_like(centred)):
            for _ in range(3):
                moved = holds - offset
                costs = np.square(moved).sum(axis=1)[:, None] + np.square(self._means).sum(axis=1)
                costs -= 2 * moved @ self._means.T
                shares = _shares(costs, sizes)
                # Each class that was performed counts once, however long it was held.
                pairs = shares * sizes[:, None]
                pairs /= np.maximum(pairs.sum(axis=0), 1)
                pairs /= pairs.sum()
                new, old = pairs.sum(axis=1), pairs.sum(axis=0)
                offset = new @ holds - old @ self._means
            a, b = holds - new @ holds, self._means - old @ self._means
            spread = new @ np.square(a).sum(axis=1) + old @ np.square(b).sum(axis=1)
            shared = 2 * np.sum(pairs * (a @ b.T))
            misfit = spread - shared + _OFFSET_COST * offset @ offset
            fits.append(_Fit(misfit, shares, shared / spread if spread > 0 else 0.0))
        return min(fits, key=lambda fit: fit.misfit)


def _shares(costs: Array, sizes: Array) -> Array:
    """Each hold's soft class. Sinkhorn's scaling favours a class until it has a hold of its own."""
    least = costs.min(axis=1)
    temperature = max(_SOFTNESS * (least @ sizes) / sizes.sum(), 1e-12)
    likelihoods = np.exp(np.maximum((least[:, None] - costs) / temperature, -60))
    needed = _LEAST_HOLDS * min(1.0, sizes.sum() / costs.shape[1])
    favour, most = np.ones(costs.shape[1]), np.exp(_MOST_FORCE / _SOFTNESS)
    for _ in range(20):
        supply = (sizes / (likelihoods @ favour)) @ likelihoods
        favour = np.minimum(np.maximum(needed / supply, 1), most)
    shares = likelihoods * favour
    return np.asarray(shares / shares.sum(axis=1, keepdims=True))
