"""The decision filter of a stream, and the strength of its commands."""

import numpy as np
from numpy.typing import ArrayLike

from .._checks.arrays import Array

__all__ = ["decision_filter", "strength"]


def decision_filter(
    scores: ArrayLike,
    seconds: float,
    *,
    rest: int = 0,
    steadiness: float = 1.0,
    start: float = 0.06,
    release: float = 0.15,
    change: float = 0.15,
    slack: float = 0.3,
) -> Array:
    """The class after each row of `scores`, `[decisions, classes]`, which lie `seconds` apart.

    A row with NaN stands for a window that cannot be decided.
    """
    rows = np.asarray(scores, np.float64)
    now, sums, classes = rest, np.zeros(rows.shape[1]), []
    for row in rows:
        if np.isnan(row).any():
            now, sums[:] = rest, 0
        else:
            held = row[now] + (0 if now == rest else min(steadiness, 1) * slack)
            sums = np.maximum(sums + (row - held), 0)
            best, (second, top) = int(sums.argmax()), np.sort(sums)[-2:]
            margin = start if now == rest else release if best == rest else change
            if top - second > steadiness * margin / seconds:
                now, sums[:] = best, 0
        classes.append(now)
    return np.array(classes, np.intp)


def strength(window: ArrayLike, pattern: ArrayLike = 1.0, noise: ArrayLike = 0.0) -> float:
    """The channels' levels in `window`, above their `noise`, as a multiple of `pattern`."""
    x = np.asarray(window, np.float64)
    levels = np.abs(x - x.mean(axis=1, keepdims=True)).mean(axis=1)
    above = np.sqrt(np.maximum(levels**2 - np.square(noise), 0))
    good = np.isfinite(above)
    weights = np.broadcast_to(pattern, above.shape)[good]
    return float(weights @ above[good] / (weights @ weights)) if weights.any() else 0.0
