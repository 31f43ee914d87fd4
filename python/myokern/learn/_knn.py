"""Classification by the vote of the nearest training rows."""

import numpy as np
from numpy.typing import ArrayLike

from .._checks.arrays import Floats
from .._checks.numbers import whole_number
from .._core import classify as _native
from .._model import operations as op
from .._model.schema import stored
from ._classifier import NativeClassifier

__all__ = ["KNN"]


@stored(classes_="classes", points_="points features", labels_="points", n_neighbors_=int)
class KNN(NativeClassifier):
    """K nearest neighbours: exact Euclidean search and a majority vote.

    A tied vote goes to the tied class with the nearest neighbour, and of equally distant rows the
    earlier is the nearer. The confidence is the winner's share of the votes. Scale the columns
    first if their units differ.

    Parameters
    ----------
    n_neighbors
        The number of voters.
    workers
        Threads for prediction; -1 is all cores.

    Attributes
    ----------
    classes_
        The labels, sorted.
    points_, labels_
        The training rows, and each one's position in `classes_`.
    n_neighbors_
        The number of voters when the model was fitted.

    Examples
    --------
    >>> model = mk.learn.KNN(3).fit([[0], [1], [2], [8], [9]], ["rest"] * 3 + ["fist"] * 2)
    >>> model.predict([[1.5], [7]]).tolist()
    ['rest', 'fist']
    """

    _copied = ("points_", "labels_", "n_neighbors_")

    def __init__(self, n_neighbors: int = 3, *, workers: int = 1) -> None:
        self.n_neighbors = n_neighbors
        self.workers = workers

    def fit(self, X: ArrayLike, y: ArrayLike) -> "KNN":
        """Keep a copy of the rows of `X`, `[rows, features]`, with their labels `y`."""
        k = whole_number(self.n_neighbors, "n_neighbors")
        rows, codes, classes = self._start_fit(X, y, least_classes=1)
        if k > len(rows):
            raise ValueError(
                f"n_neighbors={k} is more than the {len(rows)} sample(s) in X: "
                "lower it or add training rows"
            )
        self.points_ = rows.copy()
        self.labels_ = codes
        self.n_neighbors_ = k
        self._finish_fit(classes)
        return self

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Each class's share of the votes, `[rows, classes]`.

        The winner of a tie is raised by one rounding step, so that `argmax` agrees with `predict`.
        """
        winners, top, shares = self._decide(X)
        tied = np.flatnonzero(shares.argmax(axis=1) != winners)
        shares[tied, winners[tied]] = np.nextafter(top[tied], 1.0)
        return shares

    def _lower(self) -> list[op.Operation]:
        return [op.Neighbors(self.points_, self.labels_, self.classes_, self.n_neighbors_)]

    def _restore(self) -> None:
        if not np.array_equal(np.unique(self.labels_), np.arange(len(self.classes_))):
            raise ValueError("its labels_ should be the numbers of its classes")

    def _build(self, classes: int) -> _native.Classifier:
        return _native.knn(self.points_, self.labels_, classes, self.n_neighbors_)
