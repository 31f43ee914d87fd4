"""Flagging rows that do not fit a baseline, by principal component analysis."""

import math
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, special
from sklearn.base import BaseEstimator, OutlierMixin
from sklearn.utils.validation import validate_data

from .._base.float_mode import in_default_float_mode
from .._checks.arrays import Array
from .._checks.numbers import whole_number
from .._model import operations as op
from .._model.schema import stored
from ._scatter import ROWS, finite_rows, new_rows, unit_weights, unmasked

__all__ = ["PCAMonitor"]

_MAX_FOLDS = 40
# In standardised units, a variance below this is rounding noise.
_NOISE = 1e-12


@stored(
    mean_="features",
    weights_="features",
    components_="n_components_ features",
    explained_variance_="n_components_",
    n_components_=int,
    spe_limit_=float,
    t2_limit_=float,
)
class PCAMonitor(OutlierMixin, BaseEstimator):
    """Flags rows that differ from a baseline, such as healthy people. It is no medical diagnosis.

    The baseline's columns are standardised, constant ones are ignored, and its leading principal
    components are kept. SPE (or Q) is the squared length of a row's residual outside them, and
    Hotelling's T² its squared Mahalanobis distance within them. `predict` gives -1 for a row
    above the limit and +1 for the others.

    Parameters
    ----------
    n_components
        A share of the variance to keep, between 0 and 1, or a whole number of components. At
        least one direction in which the baseline varies is always left for the residual.
    limit
        "calibrated" scores each subject with a model fitted to the others, and takes the
        ceil((n + 1) · confidence)-th smallest of those n scores, or the largest if n is too small.
        "jackson-mudholkar" uses their formula for SPE and the F distribution for T², which hold
        for Gaussian rows that far outnumber the columns and otherwise flag far too many.
    confidence
        The share of normal rows that should pass.
    statistic
        What raises a flag: "spe", "t2", or "both", where each gets half of the false alarms.

    Attributes
    ----------
    mean_, weights_
        Rows are standardised as `(X - mean_) * weights_`; a constant column has weight 0.
    components_, explained_variance_, n_components_
        The components kept, `[components, features]`, their variances and their number.
    spe_limit_, t2_limit_
        The limits.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> baseline = rng.normal(size=(60, 1)) + 0.1 * rng.normal(size=(60, 3))  # columns agree
    >>> mk.learn.PCAMonitor(1).fit(baseline).predict([[1, 1, 1], [1, -1, 1]]).tolist()
    [1, -1]
    """

    offset_ = -1.0

    def __init__(
        self,
        n_components: float = 0.95,
        *,
        limit: Literal["calibrated", "jackson-mudholkar"] = "calibrated",
        confidence: float = 0.95,
        statistic: Literal["spe", "t2", "both"] = "spe",
    ) -> None:
        self.n_components = n_components
        self.limit = limit
        self.confidence = confidence
        self.statistic = statistic

    @in_default_float_mode
    def fit(self, X: ArrayLike, y: object = None, groups: ArrayLike | None = None) -> "PCAMonitor":
        """Fit to the baseline rows `X`. `groups` names each row's subject, if some share one."""
        self._check_parameters()
        rows = finite_rows(validate_data(self, unmasked(X), ensure_min_samples=3, **ROWS))
        if groups is not None and np.shape(groups) != (len(rows),):
            raise ValueError(f"groups must have shape {(len(rows),)}, not {np.shape(groups)}")
        model = _decompose(rows)
        variances = model.variances
        if len(variances) == 0:
            raise ValueError("every column of X is constant, so there is no baseline to model")
        kept = self._count(variances)
        level = (1 + self.confidence) / 2 if self.statistic == "both" else self.confidence
        if self.limit == "calibrated":
            limits = _calibrated_limits(rows, groups, kept, level)
        else:
            limits = _jackson_mudholkar(variances[kept:], level), _t2_limit(len(rows), kept, level)
        self.spe_limit_, self.t2_limit_ = (max(limit, _NOISE) for limit in limits)
        self.mean_, self.weights_, self.components_, self.explained_variance_ = model.first(kept)
        self.n_components_ = kept
        return self

    def spe(self, X: ArrayLike) -> Array:
        """Each row's squared prediction error."""
        return self._statistics(X)[0]

    def t2(self, X: ArrayLike) -> Array:
        """Each row's Hotelling T²."""
        return self._statistics(X)[1]

    @in_default_float_mode
    def contributions(self, X: ArrayLike, *, statistic: Literal["spe", "t2"] = "spe") -> Array:
        """Each feature's part in the statistic, `[rows, features]`; a row sums to its SPE or T²."""
        if statistic not in ("spe", "t2"):
            raise ValueError(f'statistic must be "spe" or "t2", not {statistic!r}')
        rows = finite_rows(new_rows(self, X))
        residuals, scores = self._model().split(rows)
        return np.square(residuals if statistic == "spe" else scores @ self.components_)

    @in_default_float_mode
    def score_samples(self, X: ArrayLike) -> Array:
        """Minus the statistic as a multiple of its limit: lower is stranger, below -1 flagged."""
        spe, t2 = self._statistics(X)
        spe, t2 = spe / self.spe_limit_, t2 / self.t2_limit_
        return -{"spe": spe, "t2": t2, "both": np.maximum(spe, t2)}[self.statistic]

    @in_default_float_mode
    def decision_function(self, X: ArrayLike) -> Array:
        """1 - statistic / limit, which is negative for a flagged row."""
        return self.score_samples(X) - self.offset_

    def predict(self, X: ArrayLike) -> Array:
        """+1 for each normal row and -1 for each flagged one."""
        return np.where(self.decision_function(X) >= 0, 1, -1)

    def _lower(self) -> list[op.Operation]:
        components, variances = self.components_, self.explained_variance_
        if not self.n_components_:  # An operation's arrays cannot be empty.
            components, variances = np.zeros((1, len(self.mean_))), np.ones(1)
        spe_limit = None if self.statistic == "t2" else self.spe_limit_
        t2_limit = None if self.statistic == "spe" else self.t2_limit_
        return [
            op.Affine(self.mean_, multiply=self.weights_),
            op.Monitor(components, variances, spe_limit, t2_limit),
        ]

    def _check_parameters(self) -> None:
        if self.limit not in ("calibrated", "jackson-mudholkar"):
            raise ValueError(
                f'limit must be "calibrated" or "jackson-mudholkar", not {self.limit!r}'
            )
        if self.statistic not in ("spe", "t2", "both"):
            raise ValueError(f'statistic must be "spe", "t2" or "both", not {self.statistic!r}')
        if not 0.5 <= self.confidence < 1:
            raise ValueError(
                f"confidence must be at least 0.5 and below 1, not {self.confidence!r}"
            )

    def _count(self, variances: Array) -> int:
        if isinstance(self.n_components, float | np.floating):
            if not 0 < self.n_components < 1:
                raise ValueError(
                    f"n_components must be a share below 1 or an int, not {self.n_components}"
                )
            wanted = np.searchsorted(variances.cumsum(), self.n_components * variances.sum()) + 1
        else:
            wanted = whole_number(self.n_components, "n_components")
        return min(int(wanted), len(variances) - 1)

    def _model(self) -> "_Model":
        return _Model(self.mean_, self.weights_, self.components_, self.explained_variance_)

    @in_default_float_mode
    def _statistics(self, X: ArrayLike) -> Array:
        rows = finite_rows(new_rows(self, X))
        return self._model().statistics(rows)


class _Model(NamedTuple):
    mean: Array
    weights: Array
    components: Array
    variances: Array

    def first(self, count: int) -> "_Model":
        """The same with only the leading components."""
        return _Model(*self[:2], self.components[:count].copy(), self.variances[:count].copy())

    def split(self, rows: Array) -> tuple[Array, Array]:
        """The residuals, and the scores in units of their standard deviation."""
        z = (rows - self.mean) * self.weights
        scores = z @ self.components.T
        return z - scores @ self.components, scores / np.sqrt(self.variances)

    def statistics(self, rows: Array) -> Array:
        """SPE and T², `[2, rows]`."""
        return np.array([np.square(part).sum(axis=1) for part in self.split(rows)])


def _decompose(rows: Array) -> _Model:
    """The model with every component in which the rows vary."""
    z = rows - rows[0]
    shift = z.mean(axis=0)
    z -= shift
    with np.errstate(over="ignore"):
        weights = unit_weights(rows[0] + shift, np.square(z).sum(axis=0) / (len(z) - 1))
    z *= weights / math.sqrt(len(z) - 1)
    if len(z) > z.shape[1]:
        variances, vectors = linalg.eigh(z.T @ z)
        variances, components = variances[::-1], vectors.T[::-1]
    else:
        _, singular, components = linalg.svd(z, full_matrices=False)
        variances = singular**2
    real = variances > _NOISE * variances[0]
    return _Model(rows[0] + shift, weights, components[real], variances[real])


def _calibrated_limits(
    rows: Array, groups: ArrayLike | None, kept: int, level: float
) -> tuple[float, float]:
    subjects = np.arange(len(rows)) if groups is None else np.unique(groups, return_inverse=True)[1]
    if subjects.max() < 2:
        raise ValueError(
            f"calibration leaves subjects out, so it needs at least 3, not {subjects.max() + 1}: "
            'add some, or pass limit="jackson-mudholkar"'
        )
    # Runs of neighbours, so that overlapping windows are mostly left out together.
    folds = subjects * _MAX_FOLDS // (subjects.max() + 1)
    scores = []
    for fold in np.unique(folds):
        model = _decompose(rows[folds != fold]).first(kept)
        scores.append(model.statistics(rows[folds == fold]))
    rank = min(math.ceil(round((len(rows) + 1) * level, 9)), len(rows))
    spe, t2 = np.sort(np.concatenate(scores, axis=1))[:, rank - 1]
    return float(spe), float(t2)


def _jackson_mudholkar(rest: Array, level: float) -> float:
    """The `level` quantile of SPE, for Gaussian residuals with the variances `rest`."""
    first, second, third = (float(np.sum(rest**k)) for k in (1, 2, 3))
    h = 1 - 2 * first * third / (3 * second**2)
    if h < 0.01:
        # Their power transform breaks down; Pearson's χ² has the same three moments.
        freedom = second**3 / third**2
        return first + third / second * float(special.chdtri(freedom, 1 - level) - freedom)
    normal = float(special.ndtri(level))
    base = normal * h * math.sqrt(2 * second) / first + 1 + second * h * (h - 1) / first**2
    return first * base ** (1 / h)


def _t2_limit(rows: int, kept: int, level: float) -> float:
    """The `level` quantile of a new Gaussian row's T²."""
    if kept == 0:
        return 0.0
    return kept * (rows**2 - 1) / (rows * (rows - kept)) * special.fdtri(kept, rows - kept, level)
