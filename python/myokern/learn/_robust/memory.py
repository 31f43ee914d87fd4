"""The rows that a model keeps, so that it can be fitted again after the band has moved."""

import numpy as np
from sklearn.base import BaseEstimator

from ..._checks.arrays import Array
from ..._model.schema import stored
from .matching import class_means

# How far a class's old rows move from the offset that all share towards its own new mean. One
# contraction is a noisy guide, and one whose label is a guess may be of another class.
_PULL = {True: 0.5, False: 0.0}
_LEAST_ROWS = 3  # from which a class's new mean is taken


@stored(rows_="rows columns", codes_="rows", given_="rows")
class Memory(BaseEstimator):
    """Rows of features, their class numbers, and whether each label was given or guessed."""

    def fit(self, rows: Array, codes: Array, given: Array) -> "Memory":
        """Keep these, in half the space."""
        self.rows_, self.codes_, self.given_ = rows.astype(np.float32), codes.astype("i4"), given
        return self

    def merged(self, old: Array, new: Array, codes: Array, *, labelled: bool) -> "Memory":
        """A memory of the same size, from its own rows as turned into `old`, and `new` ones."""
        classes = int(self.codes_.max()) + 1
        counts = np.bincount(codes, minlength=classes)
        present = counts >= min(_LEAST_ROWS, counts.max())
        gaps = class_means(new, codes, classes) - class_means(old, self.codes_, classes)
        # A few classes say little of the offset that all share.
        offset = gaps[present].sum(axis=0) / max(present.sum(), classes / 2)
        old = old + (offset + _PULL[labelled] * present[:, None] * (gaps - offset))[self.codes_]
        # Each class keeps its number of rows, of which up to half are new.
        kept, taken = [], []
        for code in range(classes):
            own, fresh = np.flatnonzero(self.codes_ == code), np.flatnonzero(codes == code)
            taken.append(_evenly(fresh, len(own) // 2))
            # Guesses are forgotten first, so that their errors cannot pile up from day to day.
            room, given = len(own) - len(taken[-1]), self.given_[own]
            kept += [_evenly(own[given], room), _evenly(own[~given], room - given.sum())]
        before, after = np.concatenate(kept), np.concatenate(taken)
        return Memory().fit(
            np.vstack([old[before], new[after]]),
            np.append(self.codes_[before], codes[after]),
            np.append(self.given_[before], np.full(len(after), labelled)),
        )


def spread(codes: Array, count: int) -> Array:
    """The indices of up to `count` rows, shared out evenly among the classes and over time."""
    chosen, sizes = [], np.bincount(codes)
    for left, code in zip(range(len(sizes), 0, -1), np.argsort(sizes, kind="stable"), strict=True):
        chosen.append(_evenly(np.flatnonzero(codes == code), count // left))
        count -= len(chosen[-1])
    return np.sort(np.concatenate(chosen))


def _evenly(indices: Array, most: int) -> Array:
    count = max(0, min(len(indices), most))
    return indices[(2 * np.arange(count) + 1) * len(indices) // max(2 * count, 1)]
