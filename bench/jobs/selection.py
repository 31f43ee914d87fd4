"""Forward selection. scikit-learn's selector refits a classifier for every candidate."""

from functools import partial

import numpy as np

import myokern as mk
from job import Call, Job, Limit, Machine, Peer, Signal, windows

Rows = tuple[np.ndarray, np.ndarray]

_KEEP = 6


def make(signal: Signal, size: float) -> Rows:
    """The scale-free cumulants of two channels, in four classes that differ in six columns."""
    w = windows(signal, 6400 * size, 2, 64)
    rows = mk.features.extract(w, "scale-free-cumulants")
    labels = np.arange(len(rows)) % 4
    corners = np.array(
        [[1, 1, 1, 0, 0, 0], [1, 0, 0, 1, 1, 0], [0, 1, 0, 1, 0, 1], [0, 0, 1, 0, 1, 1]]
    )
    rows[:, 1::7] += corners[labels] * rows[:, 1::7].std(axis=0)
    return rows, labels


def ours(data: Rows, workers: int) -> Call:
    selector = mk.learn.ForwardSelector(_KEEP)
    return lambda: selector.fit(*data).support_


def _from_rows(rows: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The definition: both scatter matrices from the rows, for each candidate."""
    classes = [rows[labels == label] for label in np.unique(labels)]

    def criterion(columns: list[int]) -> float:
        within = sum(len(c) * np.atleast_2d(np.cov(c[:, columns].T, bias=True)) for c in classes)
        total = len(rows) * np.atleast_2d(np.cov(rows[:, columns].T, bias=True))
        return np.trace(np.linalg.solve(within, total))

    chosen: list[int] = []
    for _ in range(_KEEP):
        left = [i for i in range(rows.shape[1]) if i not in chosen]
        chosen.append(max(left, key=lambda i: criterion([*chosen, i])))
    return np.isin(np.arange(rows.shape[1]), chosen)


def scikit_learn(data: Rows) -> Call:
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
    from sklearn.feature_selection import SequentialFeatureSelector

    selector = SequentialFeatureSelector(LinearDiscriminantAnalysis(), n_features_to_select=_KEEP)
    return lambda: selector.fit(*data).support_


def as_many(got: np.ndarray, expected: np.ndarray) -> None:
    # Its criterion is cross-validated accuracy, so it may choose other columns.
    assert got.sum() == expected.sum() == _KEEP


def limit(data: Rows, machine: Machine) -> Limit:
    rows, columns = data[0].shape
    return Limit(rows * columns * (columns + 1) / 2 / machine.fma, "one Gram matrix")


JOBS = [
    Job(
        "selection",
        "Forward selection, 6 of 38, 6400 rows",
        make=make,
        ours=ours,
        reference=lambda data: partial(_from_rows, *data),
        floors={"baseline": 10, "avx2": 10, "avx512": 10},
        peers=(Peer("scikit-learn, with LDA", scikit_learn, as_many, target=500),),
        limit=limit,
    ),
]
