"""Filling in the features of bad channels from those of the good ones."""

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.extmath import randomized_svd

from ..._checks.arrays import Array
from ..._model import operations as op
from ..._model.schema import stored
from .._scatter import unit_weights
from .channel_check import by_mask

# With these, cross-validated accuracy is within 0.2 points of a model refitted without the channel.
FACTORS = 64
_NOISE = 0.1  # of a column's variance
_BOUND = 4.0  # standard deviations; it costs no accuracy in cross-validation


@stored(shift_="channels columns", mean_="columns", scale_="columns", factors_="columns factors")
class Imputer(BaseEstimator):
    """Standardised rows as a few Gaussian factors plus noise; a NaN gets its conditional mean."""

    def fit(self, rows: Array, shift: Array, factors: int = FACTORS) -> "Imputer":
        """Learn from whole rows.

        Without a channel, the matrix logarithm of the others' covariance moves too. `shift`,
        `[channels, columns]`, is what takes it back on average.
        """
        self.shift_, self.mean_ = shift, rows.mean(axis=0)
        weights = unit_weights(self.mean_, rows.var(axis=0))
        self.scale_ = 1 / np.where(weights > 0, weights, 1)
        standard = (rows - self.mean_) * weights
        _, values, axes = randomized_svd(standard, factors, n_iter=2, random_state=0)
        self.factors_ = np.ascontiguousarray(axes.T * values / np.sqrt(_NOISE * len(rows)))
        return self

    def transform(self, rows: Array, bad: Array) -> Array:
        """Whole rows, from `rows` that are NaN in the columns of their `bad` channels."""
        rows = rows + bad @ self.shift_
        for missing, which in by_mask(np.isnan(rows)):
            if missing.any():
                known = self.factors_[~missing]
                standard = ((rows[which] - self.mean_) / self.scale_)[:, ~missing]
                gram = known.T @ known + np.eye(known.shape[1])
                guess = np.linalg.solve(gram, (standard @ known).T).T @ self.factors_[missing].T
                rows[np.ix_(which, missing)] = self.mean_[missing] + self.scale_[missing] * guess
        return rows

    def bounded(self, rows: Array) -> Array:
        """Whole rows, standardised and clipped, so that a fault which was missed does less harm."""
        return np.asarray(np.clip((rows - self.mean_) / self.scale_, -_BOUND, _BOUND))

    def operations(self) -> list[op.Operation]:
        """`transform` and then `bounded`, for a stream."""
        return [
            op.Impute(self.shift_, self.mean_, self.scale_, self.factors_),
            op.Affine(self.mean_, self.scale_),
            op.Clip(-_BOUND, _BOUND),
        ]
