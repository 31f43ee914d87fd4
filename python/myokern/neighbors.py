"""Exact nearest-neighbour search. docs/classifiers.md describes it."""

from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._checks.arrays import Floats
from ._checks.numbers import whole_number, worker_count
from ._checks.points import as_points
from ._core import neighbors as _native

__all__ = ["Index"]

_METHODS = ("auto", "brute", "tree")


class Index:
    """A copy of `points`, `[points, dimensions]`, arranged for exact Euclidean search.

    `method` is "brute", "tree", or "auto" to choose by size and dimension. It changes the speed
    and never the result.
    """

    def __init__(
        self, points: ArrayLike, *, method: Literal["auto", "brute", "tree"] = "auto"
    ) -> None:
        if method not in _METHODS:
            raise ValueError(f'method must be "auto", "brute" or "tree", not {method!r}')
        array = as_points(points)
        self._shape: tuple[int, ...] = array.shape
        self._index = _native.Index(array, _METHODS.index(method))

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of points, and of dimensions."""
        return self._shape

    @property
    def method(self) -> Literal["brute", "tree"]:
        """The method in use."""
        return "tree" if self._index.is_tree() else "brute"

    def query(
        self,
        queries: ArrayLike,
        k: int = 3,
        *,
        workers: int = 1,
        out: tuple[Floats, NDArray[np.int64]] | None = None,
    ) -> tuple[Floats, NDArray[np.int64]]:
        """The distances and indices of each query's `k` nearest points, nearest first.

        Of equally distant points the lowest index comes first.

        Returns
        -------
        distances, indices
            Two arrays `[..., k]` for queries `[..., dimensions]`. They may be passed as `out`.

        Examples
        --------
        >>> mk.neighbors.Index([[0, 0], [3, 4], [9, 9]]).query([[0, 0]], k=2)
        (array([[0., 5.]]), array([[0, 1]]))
        """
        k, workers = whole_number(k, "k"), worker_count(workers)
        if k > self._shape[0]:
            raise ValueError(f"k must be from 1 to the {self._shape[0]} points indexed, not {k}")
        if out is None:
            return self._index.query(queries, k, workers, None, None)
        if not isinstance(out, tuple | list) or len(out) != 2:
            raise TypeError("out must be a pair of arrays: (distances, indices)")
        if np.may_share_memory(out[1], out[0]) or np.may_share_memory(out[1], queries):
            raise ValueError("out[1] overlaps another argument: pass a separate array")
        return self._index.query(queries, k, workers, *out)

    def __getstate__(self) -> dict[str, Any]:
        return {"points": self._index.points(), "method": self.method}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Index.__init__(self, **state)

    def __repr__(self) -> str:
        return f"<Index of {self._shape[0]} points in {self._shape[1]} dimensions, {self.method}>"
