"""A Cholesky factorisation held as tiles of the lower triangle.

Tiles take little more than half the memory of the square matrix, and no single LAPACK call runs
long enough to hold up Ctrl-C.
"""

from collections.abc import Callable

import numpy as np
from scipy.linalg import blas, lapack

from .._checks.arrays import Floats

_TILE = 1280


class TiledCholesky:
    """L with L Lᵀ = A. `tile(rows, columns)` gives that part of A, new and in Fortran order."""

    def __init__(self, size: int, tile: Callable[[slice, slice], Floats]) -> None:
        count = -(-size // _TILE)
        self._spans = [slice(i * size // count, (i + 1) * size // count) for i in range(count)]
        self._tiles: list[list[Floats]] = []
        for i, rows in enumerate(self._spans):
            row: list[Floats] = []
            for j, above in enumerate(self._tiles):
                a = tile(rows, self._spans[j])
                for k in range(j):
                    a = blas.dgemm(-1.0, row[k], above[k], 1.0, a, trans_b=1, overwrite_c=1)
                row.append(blas.dtrsm(1.0, above[j], a, side=1, lower=1, trans_a=1, overwrite_b=1))
            a = tile(rows, rows)
            for k in range(i):
                a = blas.dsyrk(-1.0, row[k], 1.0, a, lower=1, overwrite_c=1)
            a, failed = lapack.dpotrf(a, lower=1, clean=0, overwrite_a=1)
            if failed:
                raise np.linalg.LinAlgError("the matrix is not positive definite")
            self._tiles.append([*row, a])

    def solve(self, b: Floats) -> Floats:
        """A⁻¹ b, for b of shape [size, columns]."""
        parts = self._forward([b[span] for span in self._spans], first=0)
        for i in reversed(range(len(parts))):
            for k in range(i + 1, len(parts)):
                parts[i] = blas.dgemm(-1.0, self._tiles[k][i], parts[k], 1.0, parts[i], trans_a=1)
            parts[i] = blas.dtrsm(1.0, self._tiles[i][i], parts[i], lower=1, trans_a=1)
        return np.concatenate(parts)

    def inverse_columns(self, start: int, stop: int) -> Floats:
        """Columns start..stop of L⁻¹ less some leading zero rows; Zᵀ Z is that block of A⁻¹."""
        first = sum(span.stop <= start for span in self._spans)
        identity: list[Floats] = [
            np.eye(span.stop - span.start, stop - start, span.start - start, order="F")
            for span in self._spans[first:]
        ]
        return np.concatenate(self._forward(identity, first))

    def _forward(self, parts: list[Floats], first: int) -> list[Floats]:
        """L⁻¹ b, where b is zero above tile row `first` and `parts` are its other tile rows."""
        solved: list[Floats] = []
        for row, part in zip(self._tiles[first:], parts, strict=True):
            for tile, known in zip(row[first:-1], solved, strict=True):
                part = blas.dgemm(-1.0, tile, known, 1.0, part)
            solved.append(blas.dtrsm(1.0, row[-1], part, lower=1))
        return solved
