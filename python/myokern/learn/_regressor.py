"""Kernel ridge regression with a bounded cost a prediction."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import eigh
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import validate_data

from .._base.float_mode import in_default_float_mode
from .._checks.arrays import Array, as_real
from .._checks.labels import as_targets
from .._checks.numbers import positive, whole_number
from .._core import classify as _native
from .._model import operations as op
from .._model.schema import stored
from ._lssvm_solve import FixedSizeSolution, RbfSolution
from ._scatter import ROWS, finite_rows, new_rows, unit_weights, unmasked

__all__ = ["KernelRegressor"]

# By cross-validation on finger angles: whitening a little beats both none and all of it.
_WHITENING = 0.3
# Added to eigenvalues, as a share of their mean, so that directions of noise stay small.
_RIDGE = 0.02


@stored(
    low_="features",
    range_="features",
    components_="axes features",
    support_vectors_="vectors axes",
    dual_coef_="outputs vectors",
    intercept_="outputs",
    gamma_=float,
    flat_=bool,
)
class KernelRegressor(RegressorMixin, BaseEstimator):
    """RBF kernel ridge regression for one or many outputs.

    Each column is first held within its range in training. Beyond that range the outputs therefore
    level off, where a plain RBF model would fall back to their mean. Distances are measured along
    the partly whitened columns, and along the directions that a linear model of the targets finds.
    Standardise the columns first if their units differ; the targets' units do not matter.

    Parameters
    ----------
    C
        The weight of the errors, which is 1 / the ridge.
    gamma
        The kernel is exp(-gamma ‖a - b‖²), where the training rows' variances sum to 1.
    linear_share
        The share of that variance that goes to the linear model's directions, from 0 to 1.
    max_support
        So many training rows at most, evenly spaced, stay as support vectors. Their weights are
        fitted to all rows.

    Attributes
    ----------
    low_, range_, components_
        The kernel sees `clip((X - low_) / range_, 0, 1) @ components_.T`.
    support_vectors_, dual_coef_, intercept_, gamma_
        The rows kept, their weights as `[outputs, rows kept]`, the bias, and `gamma`.
    flat_
        Whether the targets had one axis, as the predictions then do.

    Examples
    --------
    >>> x = np.linspace(0, 3, 200)[:, None]
    >>> mk.learn.KernelRegressor().fit(x, np.sin(x[:, 0])).predict([[1.5]]).round(1)
    array([1.])
    """

    def __init__(
        self,
        *,
        C: float = 2.0,
        gamma: float = 0.3,
        linear_share: float = 0.4,
        max_support: int = 768,
    ) -> None:
        self.C = C
        self.gamma = gamma
        self.linear_share = linear_share
        self.max_support = max_support

    @in_default_float_mode
    def fit(self, X: ArrayLike, y: ArrayLike) -> "KernelRegressor":
        """Fit to the rows of `X`, `[rows, features]`, and `y`, `[rows]` or `[rows, outputs]`."""
        C, gamma = positive(self.C, "C"), positive(self.gamma, "gamma")
        most = whole_number(self.max_support, "max_support")
        if not 0 <= self.linear_share <= 1:
            raise ValueError(f"linear_share must be from 0 to 1, not {self.linear_share!r}")
        y = as_real(y, "y") if np.ma.isMaskedArray(y) else y
        options = {"multi_output": True, "y_numeric": True, "ensure_min_samples": 2}
        rows, given = validate_data(self, unmasked(X), y, **options, **ROWS)
        targets = as_targets(given, len(finite_rows(rows)), "y", of="rows").reshape(len(rows), -1)
        varies = unit_weights(rows.mean(axis=0), rows.var(axis=0)) > 0
        if not varies.any():
            raise ValueError("no column of X varies, so there is nothing to learn the targets from")
        self.low_, self.range_ = rows.min(axis=0), np.where(varies, np.ptp(rows, axis=0), 1.0)
        axes = _axes((rows - rows.mean(axis=0)) * varies, targets, self.linear_share)
        self.components_ = np.ascontiguousarray(axes * self.range_ * varies)
        points, kept = self._points(rows), min(len(rows), most)
        support = (2 * np.arange(kept) + 1) * len(rows) // (2 * kept)
        solution: FixedSizeSolution | RbfSolution = (
            FixedSizeSolution(points, targets, C, gamma, support)
            if kept < len(rows)
            else RbfSolution(points, targets, C, gamma)
        )
        self.support_vectors_, self.gamma_ = points[support], gamma
        self.dual_coef_, self.intercept_ = np.ascontiguousarray(solution.weights.T), solution.bias
        self.flat_ = given.ndim == 1
        return self

    @in_default_float_mode
    def predict(self, X: ArrayLike) -> Array:
        """The outputs for each row of `X`, `[rows]` or `[rows, outputs]` as the targets were."""
        points = self._points(finite_rows(new_rows(self, X)))
        kernel = _native.rbf(self.support_vectors_, self.dual_coef_, self.intercept_, self.gamma_)
        outputs = kernel.decide(points, 1)[2]
        return outputs[:, 0] if self.flat_ else outputs

    def _points(self, rows: Array) -> Array:
        return np.asarray(np.clip((rows - self.low_) / self.range_, 0, 1) @ self.components_.T)

    def _lower(self) -> list[op.Operation]:
        return [
            op.Affine(self.low_, self.range_),
            op.Clip(0.0, 1.0),
            op.Linear(self.components_, np.zeros(len(self.components_))),
            op.Rbf(self.support_vectors_, self.gamma_, self.dual_coef_, self.intercept_),
            op.Output(self.flat_),
        ]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags


def _axes(centred: Array, targets: Array, share: float) -> Array:
    """`[axes, columns]`, along which the rows' variances sum to 1."""
    plain = _whitener(centred, _WHITENING)
    points = centred @ plain
    standard = (targets - targets.mean(axis=0)) * unit_weights(targets.mean(0), targets.var(0))
    linear = np.zeros((len(plain), 1))
    if (cross := points.T @ standard).any():
        inverse = _whitener(points, 1.0)
        fitted = inverse @ (inverse.T @ cross)
        if (guesses := points @ fitted).any():
            linear = plain @ fitted @ _whitener(guesses, 1.0, ridge=0.4)
    parts = [plain * np.sqrt(1 - share), linear * np.sqrt(share)]
    # The triangle of a QR factorisation gives the same distances from no more axes than columns.
    return np.asarray(np.linalg.qr(np.hstack(parts).T, mode="r"))


def _whitener(centred: Array, degree: float, ridge: float = _RIDGE) -> Array:
    """Rotates rows, divides their variances by a power of themselves, and makes those sum to 1."""
    peak = np.abs(centred).max()
    values, vectors = eigh((centred / peak).T @ (centred / peak) / len(centred))
    gains = (values + ridge * values.mean()) ** (-degree / 2)
    return np.asarray(vectors * gains / np.sqrt(values @ gains**2) / peak)
