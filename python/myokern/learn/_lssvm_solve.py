"""The LS-SVM's linear system, [0 1ᵀ; 1 K + I/C] [b; α] = [0; y], for many targets at once.

With G the part of the system's inverse that maps y to α, the residuals of rows g under a model
fitted without them are G[g, g]⁻¹ α[g] (Cawley and Talbot for single rows; An, Liu and Venkatesh
for groups). So tuning needs no refitting.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, cho_solve, cholesky, solve, svd

from .._checks.arrays import Floats
from .._core import classify as _native
from ._cholesky import TiledCholesky

Indices = NDArray[np.intp]

_BLOCK = 512  # rows or columns handled at once
_JITTER = 1e-8  # keeps the kernel matrix of repeated centres positive definite


class _RbfKernel:
    """Parts of K = exp(-gamma ‖a - b‖²) over the training rows, in Fortran order."""

    def __init__(self, rows: Floats, gamma: float) -> None:
        # With two extra columns, one matrix product gives the whole exponent.
        scaled = (rows - np.median(rows, axis=0)) * np.sqrt(2 * gamma)
        half, ones = -(scaled**2).sum(axis=1) / 2, np.ones(len(rows))
        self._left = np.column_stack([scaled, half, ones])
        self._right = np.column_stack([scaled, ones, half])

    def __call__(self, i: slice | Indices, j: slice | Indices) -> Floats:
        k: Floats = blas.dgemm(1.0, self._left[i].T, self._right[j].T, trans_a=1)
        # Entries under e^-100 count for nothing, and their subnormal products are slow.
        _native.exp_clipped(k.T, -100.0)
        return k


class RbfSolution:
    """The solution for the RBF kernel: `weights` is α, `[rows, targets]`."""

    def __init__(self, rows: Floats, targets: Floats, C: float, gamma: float) -> None:
        kernel = _RbfKernel(rows, gamma)

        def tile(i: slice, j: slice) -> Floats:
            k = kernel(i, j)
            if i == j:
                np.fill_diagonal(k, 1 + 1 / C)
            return k

        self._factor = TiledCholesky(len(rows), tile)
        solved = self._factor.solve(np.column_stack([np.ones(len(rows)), targets]))
        self._eta = solved[:, 0]
        self.bias: Floats = solved[:, 1:].sum(axis=0) / self._eta.sum()
        self.weights: Floats = solved[:, 1:] - np.outer(self._eta, self.bias)

    def left_out_residuals(self, bounds: Indices | None) -> Floats:
        """Residuals when each row, or each run of rows between `bounds`, is left out."""
        eta = self._eta / np.sqrt(self._eta.sum())
        if bounds is None:
            diagonal = np.concatenate([np.einsum("ij,ij->j", z, z) for z in self._columns()])
            return np.asarray(self.weights / (diagonal - eta**2)[:, None])
        residuals = np.empty_like(self.weights)
        for first, last in _batches(bounds):
            offset = bounds[first]
            columns = self._factor.inverse_columns(offset, bounds[last])
            for start, stop in pairwise(bounds[first : last + 1]):
                z = columns[:, start - offset : stop - offset]
                block = z.T @ z - np.outer(eta[start:stop], eta[start:stop])
                residuals[start:stop] = solve(block, self.weights[start:stop], assume_a="sym")
        return residuals

    def _columns(self) -> Iterator[Floats]:
        size = len(self._eta)
        for start in range(0, size, _BLOCK):
            yield self._factor.inverse_columns(start, min(size, start + _BLOCK))


def _batches(bounds: Indices) -> Iterator[tuple[int, int]]:
    """Runs of whole groups, long enough for matrix products to be efficient."""
    first = 0
    for last in range(1, len(bounds)):
        if bounds[last] - bounds[first] >= _BLOCK or last == len(bounds) - 1:
            yield first, last
            first = last


class FixedSizeSolution:
    """The RBF solution over all rows with α confined to `centres`: `weights` is α on those.

    This is ridge regression on Nyström features, whose moments are summed a block at a time.
    """

    def __init__(
        self, rows: Floats, targets: Floats, C: float, gamma: float, centres: Indices
    ) -> None:
        kernel, size = _RbfKernel(rows, gamma), len(centres)
        gram = kernel(centres, centres)
        np.fill_diagonal(gram, 1 + _JITTER)
        root = cholesky(gram, lower=True, overwrite_a=True, check_finite=False)
        level = targets.mean(axis=0)
        moments = np.zeros((size, size), order="F")
        total, cross = np.zeros(size), np.zeros((size, targets.shape[1]))
        for start in range(0, len(rows), _BLOCK):
            block = slice(start, start + _BLOCK)
            features = blas.dtrsm(1.0, root, kernel(centres, block), lower=1, overwrite_b=1)
            moments = blas.dsyrk(1.0, features, 1.0, moments, lower=1, overwrite_c=1)
            cross = blas.dgemm(1.0, features, targets[block] - level, 1.0, cross)
            total += features.sum(axis=1)
        moments = blas.dsyr(-1 / len(rows), total, a=moments, lower=1, overwrite_a=1)
        moments[np.diag_indices(size)] += 1 / C
        primal = cho_solve((cholesky(moments, lower=True, overwrite_a=True), True), cross)
        self.weights: Floats = blas.dtrsm(1.0, root, primal, lower=1, trans_a=1)
        self.bias: Floats = level - total @ primal / len(rows)


class LinearSolution:
    """The solution for K = a·b, in its primal form: `weights` is `[features, targets]`."""

    def __init__(self, rows: Floats, targets: Floats, C: float) -> None:
        centre, level = rows.mean(axis=0), targets.mean(axis=0)
        u, s, vt = svd(rows - centre, full_matrices=False)
        gain = s / (s**2 + 1 / C)
        self.weights: Floats = (vt.T * gain) @ (u.T @ (targets - level))
        self.bias: Floats = level - centre @ self.weights
        # The hat matrix is root @ root.T, and G is C times its complement.
        self._root = np.column_stack([u * np.sqrt(s * gain), np.full(len(u), len(u) ** -0.5)])
        self._residuals = targets - self._root @ (self._root.T @ targets)

    def left_out_residuals(self, bounds: Indices | None) -> Floats:
        """Residuals when each row, or each run of rows between `bounds`, is left out."""
        if bounds is None:
            return np.asarray(self._residuals / (1 - (self._root**2).sum(axis=1))[:, None])
        residuals = self._residuals.copy()
        for start, stop in pairwise(bounds):
            z, r = self._root[start:stop], residuals[start:stop]
            if len(z) <= z.shape[1]:
                r[:] = solve(np.eye(len(z)) - z @ z.T, r, assume_a="sym")
            else:  # Woodbury's identity keeps the system as small as the number of features.
                r += z @ solve(np.eye(z.shape[1]) - z.T @ z, z.T @ r, assume_a="sym")
        return residuals
