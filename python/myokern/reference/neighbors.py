"""Exact nearest neighbours in NumPy: the twin of `myokern.neighbors`."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks.arrays import Floats, as_real, result_dtype
from .._checks.numbers import whole_number
from .._checks.points import as_points, require_in_range

__all__ = ["Index"]

_BLOCK_PAIRS = 1 << 18  # The scores of a block of queries stay in cache.


class Index:
    """Brute-force search, with the same results as `myokern.neighbors.Index`."""

    def __init__(self, points: ArrayLike) -> None:
        self._points = as_points(points).astype(np.float64)
        require_in_range(self._points, "points")
        self._centre = self._points.mean(axis=0)
        self._centred = self._points - self._centre
        self._norms = (self._centred**2).sum(axis=1)

    def query(self, queries: ArrayLike, k: int = 3) -> tuple[Floats, NDArray[np.int64]]:
        """The distances and indices of each query's `k` nearest points, nearest first."""
        count, dims = self._points.shape
        given = as_real(queries, "queries")
        if whole_number(k, "k") > count:
            raise ValueError(f"k must be from 1 to the {count} points indexed, not {k}")
        if given.shape[-1:] != (dims,):
            raise ValueError(f"queries must have {dims} values a row, not shape {given.shape}")
        rows = given.reshape(-1, dims).astype(np.float64)
        require_in_range(rows, "queries")
        squared, indices = np.empty((len(rows), k)), np.empty((len(rows), k), np.int64)
        step = 1 + _BLOCK_PAIRS // count
        for start in range(0, len(rows), step):
            block = slice(start, start + step)
            squared[block], indices[block] = self._search(rows[block], k)
        shape = (*given.shape[:-1], k)
        return np.sqrt(squared).astype(result_dtype(given)).reshape(shape), indices.reshape(shape)

    def _search(self, rows: Floats, k: int) -> tuple[Floats, NDArray[np.intp]]:
        # A matrix product shortlists every point that rounding could place among the nearest.
        centred = rows - self._centre
        scores = self._norms - 2 * centred @ self._centred.T
        size = self._norms.max() + (centred**2).sum(axis=1)
        slack = 16 * (rows.shape[1] + 8) * (np.finfo(float).eps * size + np.finfo(float).tiny)
        limit = np.partition(scores, k - 1, axis=1)[:, k - 1] + slack
        query, point = np.divmod(np.flatnonzero(scores <= limit[:, None]), len(self._points))

        # The distance that counts is summed in the order of the dimensions, as cumsum does.
        squared = np.cumsum((rows[query] - self._points[point]) ** 2, axis=1)[:, -1]
        order = np.lexsort((point, squared, query))
        best = order[np.searchsorted(query, np.arange(len(rows)))[:, None] + np.arange(k)]
        return squared[best], point[best]
