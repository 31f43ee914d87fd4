"""Forward selection. scikit-learn's selector refits a classifier for each candidate: other work."""

from functools import partial

import numpy as np

import myokern as mk
from bench.job import Call, Job, Limit, Machine, Peer, Signal, windows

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
    return lambda: selector.fit(*data).selected_


def _lean(rows: np.ndarray, labels: np.ndarray) -> list[int]:
    """Both scatter matrices once, then all candidates of a step in one solve. It checks nothing."""
    centred = rows - rows.mean(axis=0)
    members = labels == np.arange(labels.max() + 1)[:, None]
    total, sums = centred.T @ centred, members @ centred
    within = total - sums.T @ (sums / members.sum(axis=1)[:, None])
    chosen, left = [], list(range(rows.shape[1]))
    for _ in range(_KEEP):
        subsets = np.array([[*chosen, column] for column in left])
        block = subsets[:, :, None], subsets[:, None, :]
        scores = np.einsum("nii->n", np.linalg.solve(within[block], total[block]))
        chosen.append(left.pop(scores.argmax()))
    return chosen


def numpy(data: Rows) -> Call:
    # The same columns, in the same order.
    np.testing.assert_array_equal(ours(data, 1)(), _lean(*data))
    return partial(_lean, *data)


def limit(data: Rows, machine: Machine) -> Limit:
    rows, columns = data[0].shape
    return Limit(rows * columns * (columns + 1) / 2 / machine.fma, "one Gram matrix")


JOBS = [
    Job(
        "selection",
        "Forward selection, 6 of 38, 6400 rows",
        make=make,
        ours=ours,
        reference=numpy,
        floors={"baseline": 0.45, "avx2": 0.45, "avx512": 0.45},
        peers=(Peer("NumPy", numpy, np.testing.assert_array_equal, target=1),),
        counted=0,  # It runs in NumPy.
        limit=limit,
    ),
]
