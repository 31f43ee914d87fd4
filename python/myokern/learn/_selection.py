"""Feature selection by the class scatter criterion."""

import math
from collections.abc import Iterable
from itertools import combinations, islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from .._base.float_mode import in_default_float_mode
from .._checks.arrays import Array
from .._checks.numbers import whole_number
from .._model import operations as op
from .._model.schema import stored
from ._scatter import finite_rows, scatter_matrices, unmasked

__all__ = ["ForwardSelector"]

# Added to the standardised Sw, so that a constant or repeated column adds nothing to J.
_RIDGE = 1e-10
_BATCH_VALUES = 1 << 20


@stored(selected_="kept", scores_="kept", support_="features")
class ForwardSelector(SelectorMixin, BaseEstimator):
    """Keeps the groups of columns that best separate the classes, by J = trace(Sw⁻¹ Sm).

    Sw is the class covariances weighted by class frequency, and Sm the covariance of all rows.
    Groups are added one at a time, each the one that raises J most. The columns' units do not
    matter, and the kept columns stay in their order.

    Parameters
    ----------
    n_features_to_select
        How many groups to keep.
    groups
        None makes each column a group. A number splits the columns into that many equal runs,
        which suits feature-major columns: 19 for the cumulants of any number of channels. Or give
        each column's group, as `features.groups` does.
    exhaustive
        Try every subset of that size instead, which finds the optimum.
    max_subsets
        An exhaustive search over more subsets than this is refused.

    Attributes
    ----------
    selected_
        The groups kept, in the order chosen.
    scores_
        J of the first group, the first two, and so on.
    support_
        For each column, whether it is kept.

    Examples
    --------
    >>> X, y = np.random.default_rng(0).normal(size=(90, 6)), np.arange(90) % 3
    >>> X[:, 4] += 3 * y
    >>> mk.learn.ForwardSelector(1).fit(X, y).selected_.tolist()
    [4]
    """

    def __init__(
        self,
        n_features_to_select: int = 3,
        *,
        groups: int | ArrayLike | None = None,
        exhaustive: bool = False,
        max_subsets: int = 5_000_000,
    ) -> None:
        self.n_features_to_select = n_features_to_select
        self.groups = groups
        self.exhaustive = exhaustive
        self.max_subsets = max_subsets

    @in_default_float_mode
    def fit(self, X: ArrayLike, y: ArrayLike) -> "ForwardSelector":
        """Choose from the columns of `X`, `[rows, features]`, given the labels `y`."""
        wanted = whole_number(self.n_features_to_select, "n_features_to_select")
        within, total = scatter_matrices(self, X, y)
        names, group_of = np.unique(self._column_groups(len(total)), return_inverse=True)
        if wanted > len(names):
            raise ValueError(
                f"n_features_to_select is {wanted}, but X has only {len(names)} feature(s) "
                "or groups to choose from"
            )
        criterion = _Criterion(within, total, group_of)
        candidates = list(range(len(names)))
        if self.exhaustive:
            if (subsets := math.comb(len(names), wanted)) > self.max_subsets:
                raise ValueError(
                    f"{wanted} of {len(names)} groups make {subsets} subsets, more than "
                    f"max_subsets={self.max_subsets}: raise it, or pass exhaustive=False"
                )
            candidates = criterion.best(combinations(candidates, wanted), wanted)[0]
        chosen, scores = criterion.forward(candidates, wanted)
        self.selected_, self.scores_ = names[chosen], np.array(scores)
        self.support_ = (group_of[:, None] == chosen).any(axis=1)
        return self

    def transform(self, X: ArrayLike) -> Array:
        """The kept columns of `X`."""
        check_is_fitted(self)
        rows = validate_data(
            self, unmasked(X), reset=False, ensure_min_samples=0, ensure_all_finite=False
        )
        return finite_rows(rows)[:, self.support_]

    def _lower(self) -> list[op.Operation]:
        return [op.Select(np.flatnonzero(self.support_))]

    def _column_groups(self, columns: int) -> Array:
        if self.groups is None:
            return np.arange(columns)
        if np.ndim(self.groups) == 0:
            runs = whole_number(self.groups, "groups")
            if columns % runs:
                raise ValueError(
                    f"the {columns} columns of X do not split into {runs} equal groups"
                )
            return np.arange(columns) // (columns // runs)
        if np.shape(self.groups) != (columns,):
            raise ValueError(
                f"groups must name a group for each of the {columns} columns of X, "
                f"but its shape is {np.shape(self.groups)}"
            )
        return np.asarray(self.groups)

    def _get_support_mask(self) -> Array:
        check_is_fitted(self)
        return self.support_

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


class _Criterion:
    """J of many subsets of groups at once, from the two scatter matrices alone."""

    def __init__(self, within: Array, total: Array, group_of: Array) -> None:
        # Smaller groups are filled up with an extra column of zeros, so that subsets stack.
        self._within, self._total = np.zeros((2, len(total) + 1, len(total) + 1))
        self._within[:-1, :-1], self._total[:-1, :-1] = within, total
        sizes = np.bincount(group_of)
        self._columns = np.full((len(sizes), sizes.max()), len(group_of))
        self._columns[np.arange(sizes.max()) < sizes[:, None]] = np.argsort(group_of, kind="stable")

    def forward(self, candidates: list[int], count: int) -> tuple[list[int], list[float]]:
        """`count` of the groups, each the one that raises J most, and J after each.

        A chosen group is regressed out of both matrices, so a candidate's gain is its own J there.
        """
        columns = self._columns[candidates]
        own, unit = (columns[:, :, None], columns[:, None, :]), np.eye(columns.shape[1])
        within, total = self._within.copy(), self._total.copy()
        taken, scores = np.zeros(len(candidates)), [0.0]
        chosen: list[int] = []
        for _ in range(count):
            blocks = within[own] + _RIDGE * unit
            blocks[chosen] = unit
            inverses = 1 / blocks if len(unit) == 1 else np.linalg.inv(blocks)
            gains = (inverses * total[own]).sum(axis=(1, 2)) + taken
            best = int(gains.argmax())
            chosen.append(best)
            scores.append(scores[-1] + float(gains[best]))
            taken[best], rows = -np.inf, columns[best]
            pull = within[:, rows] @ inverses[best]
            within -= pull @ within[rows]
            total -= pull @ total[rows]
            total -= total[:, rows] @ pull.T
        return [candidates[i] for i in chosen], scores[1:]

    def best(self, subsets: Iterable[tuple[int, ...]], size: int) -> tuple[list[int], float]:
        """The subset of `size` groups with the highest J, and that J."""
        width = size * self._columns.shape[1]
        winner, highest, remaining = [], -math.inf, iter(subsets)
        while batch := list(islice(remaining, max(1, _BATCH_VALUES // width**2))):
            columns = self._columns[batch].reshape(len(batch), width)
            block = columns[:, :, None], columns[:, None, :]
            ratio = np.linalg.solve(
                self._within[block] + _RIDGE * np.eye(width), self._total[block]
            )
            scores = np.einsum("nii->n", ratio)
            if scores.max() > highest:
                winner, highest = list(batch[scores.argmax()]), float(scores.max())
        return winner, highest
