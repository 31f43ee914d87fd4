"""Prediction in NumPy: the twin of what `myokern.learn`'s classifiers run natively.

Each function takes `[rows, features]` and fitted arrays, and returns every row's class number,
confidence and scores.
"""

import numpy as np
from numpy.typing import NDArray

from .._checks.arrays import Floats
from .neighbors import Index

__all__ = ["knn", "linear", "rbf"]

_Decisions = tuple[NDArray[np.int64], Floats, Floats]
_BLOCK_PAIRS = 1 << 17


def linear(x: Floats, weights: Floats, bias: Floats, *, posterior: bool) -> _Decisions:
    """Linear scores. The confidence is the winner's softmax if `posterior`, and else its margin."""
    scores = x @ weights.T + bias
    if not posterior:
        return _by_margin(scores)
    total = np.exp(scores - scores.max(axis=1, keepdims=True)).sum(axis=1)
    return scores.argmax(axis=1), 1 / total, scores


def rbf(x: Floats, support: Floats, weights: Floats, bias: Floats, gamma: float) -> _Decisions:
    """Scores `exp(-gamma ‖x - support‖²) @ weights.T + bias`, with the margin as confidence."""
    centre = support.mean(axis=0)
    x, support = x - centre, support - centre
    norms = (support**2).sum(axis=1)
    scores = np.empty((len(x), len(bias)))
    step = 1 + _BLOCK_PAIRS // len(support)
    for start in range(0, len(x), step):
        block = x[start : start + step]
        squared = (block**2).sum(axis=1)[:, None] + norms - 2 * block @ support.T
        scores[start : start + step] = np.exp(-gamma * squared) @ weights.T + bias
    return _by_margin(scores)


def knn(x: Floats, points: Floats, labels: NDArray[np.int64], classes: int, k: int) -> _Decisions:
    """The vote of the `k` nearest points; a tie goes to the tied class with the nearest point."""
    voters = labels[Index(points).query(x, k)[1]]
    shares = (voters[:, :, None] == np.arange(classes)).mean(axis=1)
    first_winner = np.take_along_axis(shares, voters, axis=1).argmax(axis=1)
    return voters[np.arange(len(x)), first_winner], shares.max(axis=1), shares


def _by_margin(scores: Floats) -> _Decisions:
    second, top = np.sort(scores, axis=1)[:, -2:].T
    return scores.argmax(axis=1), np.minimum(1, (top - second) / 2), scores
