"""Cutting unlabelled windows in time order into holds: runs over which one movement lasts."""

import numpy as np

from ..._checks.arrays import Array

# A cut must save this many typical squared steps between neighbouring windows. A lower
# penalty cuts a hold into pieces, and a higher one joins movements that are alike.
_PENALTY = 13.0
_LONGEST = 512  # windows; bounds the search, and a longer hold only becomes two
# In time order a step is a small part of the distance between two windows; shuffled, all of it.
_SHUFFLED = 0.7


def in_time_order(points: Array) -> bool:
    """Whether neighbouring rows are more alike than any two."""
    steps = np.square(np.diff(points, axis=0)).sum(axis=1).mean()
    return bool(steps < _SHUFFLED * 2 * points.var(axis=0).sum())


def hold_lengths(points: Array, least: int) -> Array:
    """The lengths of the runs, at least `least` if there are so many, with a steady mean each."""
    penalty = _PENALTY * np.median(np.square(np.diff(points, axis=0)).sum(axis=1))
    for _ in range(4):
        lengths = _partition(points, float(penalty))
        if len(lengths) >= least:
            break
        penalty /= 2
    return lengths


def _partition(points: Array, penalty: float) -> Array:
    """The least squared error plus `penalty` a run, by dynamic programming."""
    sums = np.vstack([np.zeros(points.shape[1]), (points - points.mean(axis=0)).cumsum(axis=0)])
    costs, starts = np.zeros(len(sums)), np.zeros(len(sums), np.intp)
    for end in range(1, len(sums)):
        first = max(0, end - _LONGEST)
        runs = sums[end] - sums[first:end]
        totals = costs[first:end] - np.einsum("ij,ij->i", runs, runs) / np.arange(
            end - first, 0, -1
        )
        starts[end] = first + totals.argmin()
        costs[end] = totals.min() + penalty
    edges = [len(points)]
    while edges[-1]:
        edges.append(starts[edges[-1]])
    return np.diff(edges[::-1])
