"""A supervised projection that prepares many features for a distance-based classifier."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin

from .._base.float_mode import in_default_float_mode
from .._checks.arrays import Array
from .._checks.numbers import positive, whole_number
from .._model import operations as op
from .._model.schema import stored
from ._scatter import Scatter, class_scatter, finite_rows, new_rows

__all__ = ["DiscriminantPCA"]


@stored(mean_="features", components_="outputs features")
class DiscriminantPCA(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """Principal components of the columns that tell classes apart, beside LDA's directions.

    Each column is standardised and weighted by its correlation ratio η, the root of the share of
    its variance that lies between classes, so that columns of noise hardly count in a distance.
    The leading principal components of those are joined by the classes - 1 discriminant
    directions. On the training rows the output's variances sum to 1.

    Parameters
    ----------
    n_components
        The most principal components to keep.
    discriminant_share
        The share of the output's variance that goes to the discriminant directions, from 0 to 1.
    ridge
        For those directions, this share of each column's total variance is added to its variance
        within classes, which a few steady contractions understate.

    Attributes
    ----------
    mean_, components_
        The output is `(X - mean_) @ components_.T`.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(90, 20))
    >>> mk.learn.DiscriminantPCA(5).fit_transform(X, np.arange(90) % 3).shape
    (90, 7)
    """

    def __init__(
        self, n_components: int = 64, *, discriminant_share: float = 0.3, ridge: float = 0.1
    ) -> None:
        self.n_components = n_components
        self.discriminant_share = discriminant_share
        self.ridge = ridge

    @in_default_float_mode
    def fit(self, X: ArrayLike, y: ArrayLike) -> "DiscriminantPCA":
        """Fit to the rows of `X`, `[rows, features]`, with their labels `y`."""
        count, share = whole_number(self.n_components, "n_components"), self.discriminant_share
        if not 0 <= share <= 1:
            raise ValueError(f"discriminant_share must be from 0 to 1, not {share!r}")
        ridge = positive(self.ridge, "ridge")
        scatter = class_scatter(self, X, y)
        parts = []
        for axes, part in [
            (_principal(scatter, count), 1 - share),
            (_discriminant(scatter, ridge), share),
        ]:
            if part > 0:
                variance = sum(
                    np.sum((a @ axes.T) ** 2) for a in (scatter.residuals, scatter.offsets)
                )
                parts.append(axes * (np.sqrt(part / variance) if variance > 0 else 0.0))
        axes = np.concatenate(parts)
        # LAPACK's signs are arbitrary; make each axis's largest weight positive.
        axes *= np.sign(np.take_along_axis(axes, np.abs(axes).argmax(1)[:, None], 1))
        self.mean_, self.components_ = scatter.mean, np.ascontiguousarray(axes * scatter.weights)
        return self

    @in_default_float_mode
    def transform(self, X: ArrayLike) -> Array:
        """The projection of each row of `X`."""
        return (finite_rows(new_rows(self, X)) - self.mean_) @ self.components_.T

    def _lower(self) -> list[op.Operation]:
        return [op.Affine(self.mean_), op.Linear(self.components_, np.zeros(len(self.components_)))]

    @property
    def _n_features_out(self) -> int:
        return len(self.components_)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


# With fewer rows than columns, as from a dense grid, both parts work on rows × rows matrices.


def _principal(scatter: Scatter, count: int) -> Array:
    eta = np.linalg.norm(scatter.offsets, axis=0)
    rows = np.concatenate([scatter.residuals, scatter.offsets])
    rows *= eta
    if len(rows) >= len(eta):
        return _leading(rows.T @ rows, count)[1] * eta
    scales, vectors = _leading(rows @ rows.T, count)
    return scales * vectors @ rows * eta


def _discriminant(scatter: Scatter, ridge: float) -> Array:
    r, centres = scatter.residuals, scatter.centres.T
    tall = len(r) >= len(centres)
    gram = r.T @ r if tall else r @ r.T
    gram[np.diag_indices_from(gram)] += ridge
    factor = linalg.cho_factor(gram, overwrite_a=True)
    if tall:
        solved = linalg.cho_solve(factor, centres)
    else:
        solved = (centres - r.T @ linalg.cho_solve(factor, r @ centres)) / ridge
    scales, vectors = _leading(centres.T @ solved, min(len(scatter.priors) - 1, len(centres)))
    return scales * vectors @ solved.T


def _leading(matrix: Array, count: int) -> tuple[Array, Array]:
    """1 / sqrt of the largest eigenvalues as a column (0 for rounding noise), and their vectors."""
    last = len(matrix) - 1
    values, vectors = linalg.eigh(matrix, subset_by_index=(max(0, last + 1 - count), last))
    real = values > 1e-12 * abs(values[-1])
    return np.where(real, values, np.inf)[::-1, None] ** -0.5, vectors.T[::-1]
