"""Stretches where the signal was lost: NaN, or one value held for longer than chance allows."""

import numpy as np
from numpy.typing import NDArray

from .._checks.arrays import Array

# The shortest packets of wireless amplifiers, and the span beside one that shows what is usual.
_LEAST_SECONDS, _LEAST_SAMPLES = 0.01, 4
_BESIDE_SECONDS, _BESIDE_SAMPLES = 0.1, 40
# Minus the log of a run's chance, were samples independent. A quiet channel of few bits reaches 18.
_SURPRISE = 25.0


def runs(marks: NDArray[np.bool_]) -> NDArray[np.intp]:
    """Rows of (start, stop) of the stretches that are true."""
    return np.flatnonzero(np.diff(marks, prepend=False, append=False)).reshape(-1, 2)


def find_dropouts(row: Array, fs: float) -> NDArray[np.bool_] | None:
    """Which samples of a channel were lost, or None if none was. A flat channel lost them all."""
    if not len(row):
        return None
    low, high = row.min(), row.max()
    if low == high:
        return np.ones(len(row), bool)
    lost = np.zeros(0, bool)
    if not (np.isfinite(low) and np.isfinite(high)):
        lost = ~np.isfinite(row)
        low, high = row.min(where=~lost, initial=np.inf), row.max(where=~lost, initial=-np.inf)
    elif low == 0 and _zero_stands_apart(row):
        lost = row == 0
    for start, stop in _held(row, fs, (low, high)):
        lost = lost if len(lost) else np.zeros(len(row), bool)
        lost[start:stop] = True
    return lost if len(lost) else None


def bridged(row: Array, lost: NDArray[np.bool_]) -> NDArray[np.float64]:
    """A copy with a straight line across each dropout."""
    filled, gaps = row.astype(np.float64), np.flatnonzero(lost)
    beside = (runs(lost) - np.array([1, 0], np.intp)).ravel()
    beside = beside[(beside >= 0) & (beside < len(row))]
    filled[gaps] = np.interp(gaps, beside, filled[beside]) if len(beside) else 0
    return filled


def _zero_stands_apart(row: Array) -> bool:
    """Whether these are unsigned counts that come nowhere near zero, except to be zero."""
    others = row[row != 0].astype(np.float64)
    least = others.min()
    steps = abs(np.diff(others[:4096]))
    return bool(
        least > (others.mean() - least) / 2
        and least > 8 * steps.min(where=steps > 0, initial=least)
    )


def _held(row: Array, fs: float, extremes: tuple[float, float]) -> NDArray[np.intp]:
    least = max(round(_LEAST_SECONDS * fs), _LEAST_SAMPLES)
    # Any such run covers two neighbours of this grid, and most channels have none.
    step = least // 2
    grid = row[::step]
    at = step * np.flatnonzero(grid[1:] == grid[:-1])
    for offset in range(1, min(step, 12)):
        at = at[row[at + offset] == row[at]]
    if not len(at):
        return np.empty((0, 2), np.intp)
    same = row[1:] == row[:-1]
    spans = runs(same) + np.array([0, 1])
    spans = spans[spans[:, 1] - spans[:, 0] >= least]
    reach = np.arange(1, 1 + max(round(_BESIDE_SECONDS * fs), _BESIDE_SAMPLES))
    beside = np.stack([spans[:, :1] - reach, spans[:, 1:] - 1 + reach])
    exists = (beside >= 0) & (beside < len(same))
    beside = beside.clip(0, len(same) - 1)
    repeats = ((same[beside] & exists).sum(2) / np.maximum(exists.sum(2), 1)).max(0)
    chance = (repeats * len(reach) + 0.5) / (len(reach) + 1)
    surprise = (spans[:, 0] + 1 - spans[:, 1]) * np.log(chance)
    value, around = row[spans[:, :1]], np.where(exists, row[beside], np.nan).astype(np.float64)
    low, high = np.fmin.reduce(around, (0, 2)), np.fmax.reduce(around, (0, 2))
    with np.errstate(invalid="ignore"):
        jumps = (high > low) & (abs(value[:, 0] - (low + high) / 2) > 2 * (high - low))
    # A clipped signal comes back to its limit again and again.
    is_clipped = np.isin(value[:, 0], extremes) & (around == value).any((0, 2))
    is_clipped &= spans[:, 1] - spans[:, 0] < len(reach)
    return np.asarray(spans[((surprise >= _SURPRISE) | jumps) & ~is_clipped])
