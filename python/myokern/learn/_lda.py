"""Linear discriminant analysis."""

from numbers import Real
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import eigh
from scipy.special import log_softmax, softmax
from sklearn.covariance import ledoit_wolf_shrinkage

from .._base.float_mode import in_default_float_mode
from .._checks.arrays import Floats
from .._core import classify as _native
from .._model import operations as op
from .._model.schema import stored
from ._classifier import ScoringClassifier

__all__ = ["LDA"]

# Eigenvalues of the correlation matrix below this share of the largest are rounding noise.
_RANK_TOLERANCE = 1e-10
# A column that only differs between classes is given this share of its range as its spread within
# them: small enough to outweigh the columns that vary, and large enough to keep a score's digits.
_STEADY_SPREAD = 1e-3


@stored(
    classes_="classes",
    coef_="classes features",
    intercept_="classes",
    means_="classes features",
    priors_="classes",
    shrinkage_=float,
)
class LDA(ScoringClassifier):
    """Linear discriminant analysis: Gaussian classes that share one covariance.

    The result does not depend on the columns' units. Constant, repeated and collinear columns add
    nothing, and one that is constant within each class but differs between them decides. The
    confidence is the winner's posterior probability.

    Parameters
    ----------
    shrinkage
        None, a number s from 0 to 1, or "auto" for Ledoit and Wolf's estimate of s. The pooled
        covariance S becomes (1 - s) S + s diag(S).
    priors
        Each class's prior probability, in the order of `classes_`; by default its frequency.
    workers
        Threads for prediction; -1 is all cores.

    Attributes
    ----------
    classes_
        The labels, sorted.
    coef_, intercept_
        The scores are `X @ coef_.T + intercept_`, one for each class, also when there are two.
    means_, priors_, shrinkage_
        The class means, and the priors and shrinkage that were used.

    Examples
    --------
    >>> model = mk.learn.LDA().fit([[0], [2], [8], [10]], ["rest", "rest", "fist", "fist"])
    >>> model.predict([[4], [6]]).tolist()
    ['rest', 'fist']
    """

    _copied = ("coef_", "intercept_")

    def __init__(
        self,
        *,
        shrinkage: float | Literal["auto"] | None = None,
        priors: ArrayLike | None = None,
        workers: int = 1,
    ) -> None:
        self.shrinkage = shrinkage
        self.priors = priors
        self.workers = workers

    @in_default_float_mode
    def fit(self, X: ArrayLike, y: ArrayLike) -> "LDA":
        """Fit to the rows of `X`, `[rows, features]`, with their labels `y`."""
        rows, codes, classes = self._start_fit(X, y, least_classes=2)
        self.priors_ = self._class_priors(np.bincount(codes))

        # Measuring from a member of each class keeps a constant column's residual exactly zero.
        anchors = rows[np.unique(codes, return_index=True)[1]]
        within = rows - anchors[codes]
        shifts = np.stack([within[codes == c].mean(axis=0) for c in range(len(classes))])
        within -= shifts[codes]
        self.means_ = anchors + shifts

        # Columns that vary only in their last bits are constant too.
        peak = np.abs(within).max(axis=0)
        rounding = 4 * np.finfo(float).eps * np.abs(self.means_).max(axis=0)
        varies, ranges = peak > rounding, np.ptp(self.means_, axis=0)
        steady = ~varies & (ranges > 2 * rounding)
        if not varies.any() and not (self.shrinkage and steady.any()):
            raise ValueError(
                "no column of X varies within a class, so LDA has no covariance to estimate: "
                "give each class several different rows, or use KNN"
            )
        within = within[:, varies] / peak[varies]
        spread = np.sqrt(np.mean(within**2, axis=0))
        within /= spread
        self.shrinkage_ = self._shrinkage_for(within)
        whiten = _whitener(within, self.shrinkage_) / (spread * peak[varies])[:, None]

        centre = self.priors_ @ self.means_
        targets = (self.means_ - centre)[:, varies] @ whiten
        self.coef_ = np.zeros_like(self.means_)
        self.coef_[:, varies] = targets @ whiten.T
        steady_spread = _STEADY_SPREAD * ranges[steady]
        steady_targets = (self.means_ - centre)[:, steady] / steady_spread
        self.coef_[:, steady] = steady_targets / steady_spread
        targets = np.hstack([targets, steady_targets])
        self.intercept_ = np.log(self.priors_) - (targets**2).sum(axis=1) / 2 - self.coef_ @ centre
        self._finish_fit(classes)
        return self

    @in_default_float_mode
    def predict_proba(self, X: ArrayLike) -> Floats:
        """Each class's posterior probability, `[rows, classes]`."""
        return np.asarray(softmax(self._decide(X)[2], axis=1))

    @in_default_float_mode
    def predict_log_proba(self, X: ArrayLike) -> Floats:
        """The logarithm of `predict_proba`, finite even where that underflows to zero."""
        return np.asarray(log_softmax(self._decide(X)[2], axis=1))

    def _class_priors(self, counts: ArrayLike) -> Floats:
        priors = np.asarray(counts if self.priors is None else self.priors, dtype=np.float64)
        if priors.shape != np.shape(counts) or not np.all((priors > 0) & np.isfinite(priors)):
            raise ValueError(
                f"priors must be {np.size(counts)} positive numbers, one for each class, "
                f"not {self.priors!r}"
            )
        return np.asarray(priors / priors.sum())

    def _shrinkage_for(self, within: Floats) -> float:
        given = self.shrinkage
        if given is None:
            return 0.0
        if isinstance(given, str) and given == "auto":
            if not within.size:
                return 1.0
            return float(np.clip(ledoit_wolf_shrinkage(within, assume_centered=True), 0, 1))
        if isinstance(given, Real) and 0 <= float(given) <= 1:
            return float(given)
        raise ValueError(f'shrinkage must be None, "auto" or a number from 0 to 1, not {given!r}')

    def _lower(self) -> list[op.Operation]:
        return [op.Linear(self.coef_, self.intercept_), op.Decide(self.classes_, "posterior")]

    def _build(self, classes: int) -> _native.Classifier:
        return _native.linear(self.coef_, self.intercept_, True)


def _whitener(within: Floats, shrinkage: float) -> Floats:
    """W such that W Wᵀ is the pseudo-inverse of the shrunk correlation of standardised rows."""
    if not within.size:
        return np.empty((0, 0))
    values, vectors = eigh(within.T @ within / len(within))
    values = (1 - shrinkage) * values + shrinkage
    keep = values > _RANK_TOLERANCE * values[-1]
    return np.asarray(vectors[:, keep] / np.sqrt(values[keep]))
