"""Where a table's values gather, column by column."""

from collections import defaultdict
from collections.abc import Callable
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._core import text as _native
from .. import _names
from .cells import Cell, classify, to_number, unguarded

#: An empty cell: a NaN that can be told from one that is written out.
EMPTY = float(np.uint64(_native.EMPTY).view(np.float64))
#: Rows are turned into columns this many cells at a time, which stays within the cache.
_BATCH_CELLS = 1 << 16
#: A full column grows to what the rest of the file will need, but within these factors: the table
#: may end before the file does, and the file's size may be unknown.
_LEAST_GROWTH, _MOST_GROWTH = 1.25, 8.0


class Store:
    """Takes rows and gives columns. A column ends at its last cell that is not empty."""

    def __init__(self, worded: list[bool], decimal: str, progress: Callable[[], float]) -> None:
        self._worded, self._decimal, self._progress = worded, decimal, progress
        self._batch = np.empty((max(16, _BATCH_CELLS // len(worded)), len(worded)))
        self._held = self._stored = 0
        self._values = [np.empty(0) for _ in worded]
        self._lengths = [0] * len(worded)
        #: A cell of text is stored as its word's code.
        self.codes: dict[str, int] = defaultdict(count().__next__)

    @property
    def rows(self) -> int:
        return self._stored + self._held

    def room(self) -> NDArray[np.float64]:
        """At least one row to write into. `keep` then says how many were written."""
        if self._held == len(self._batch):
            self._flush()
        return self._batch[self._held :]

    def keep(self, rows: int) -> None:
        self._held += rows

    def close(self) -> None:
        self._flush()
        self._batch = self._batch[:0].copy()
        for values, length in zip(self._values, self._lengths, strict=True):
            values.resize(length, refcheck=False)

    def length(self, column: int) -> int:
        return self._lengths[column]

    def column(self, column: int) -> NDArray[Any]:
        values = self._values[column]
        if not self._worded[column]:
            return values
        used, codes = np.unique(np.nan_to_num(values, nan=-1).astype(np.intp), return_inverse=True)
        known = [*self.codes, ""]
        words = [_names.tidy(known[code]) for code in used.tolist()]
        filled = np.flatnonzero(np.array([bool(word) for word in words], bool)[codes])
        codes = codes[: filled[-1] + 1 if filled.size else 0]
        if all(not word or classify(word, self._decimal) == Cell.NUMBER for word in words):
            return np.array([to_number(word, self._decimal) for word in words])[codes]
        return np.array([unguarded(word) for word in words])[codes]

    def _flush(self) -> None:
        rows = self._batch[: self._held]
        empty = rows.view(np.uint64) == _native.EMPTY
        gappy = set(np.flatnonzero(empty.any(axis=0)).tolist() if empty.any() else [])
        for i, values in enumerate(rows.T):
            if i in gappy:
                filled = np.flatnonzero(~empty[:, i])
                values = np.where(empty[:, i], np.nan, values)[: filled.max(initial=-1) + 1]
            if values.size:
                self._append(i, values)
        self._stored, self._held = self.rows, 0

    def _append(self, column: int, values: NDArray[np.float64]) -> None:
        stored, length, end = (
            self._values[column],
            self._lengths[column],
            self._stored + values.size,
        )
        if end > stored.size:
            growth = min(max(1.03 / self._progress(), _LEAST_GROWTH), _MOST_GROWTH)
            self._values[column] = np.empty(int(end * growth))
            self._values[column][:length] = stored[:length]
            stored = self._values[column]
        stored[length : self._stored] = np.nan
        stored[self._stored : end] = values
        self._lengths[column] = end
