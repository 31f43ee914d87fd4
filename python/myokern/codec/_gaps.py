"""Finding the samples of a chunk that stand for no signal, and which lossy coding must not move.

A codec is often not told the fill value: never by Zarr 2, and xarray keeps one of its own. So gaps
are also known by their look. To take samples for a gap costs only bytes, as they come back exactly.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks.arrays import Array

Mask = NDArray[np.bool_]

# A run of one value is a gap from _SHORT_RUN samples on. Where the value also comes in shorter runs
# of _CHANCE_RUN or more, as in a quiet channel, it takes _LONG_RUN.
_CHANCE_RUN, _SHORT_RUN, _LONG_RUN = 3, 8, 64
# A value that is this rare outside its runs is not one that the signal takes.
_RARE = 1 / 256
# Zarr's fill value and xarray's, and as many again that only look like one.
_MOST_VALUES = 4
_CUSTOMARY = -9999
# An outlier lies this many steps of the converter from the rest, so that a few counts have none.
_LEAST_STEPS = 8


class Gaps(NamedTuple):
    """Where the gaps are, and the values that mark one wherever they stand."""

    mask: Mask
    markers: list[Any]


def find_gaps(x: Array, fill: Any = None) -> Gaps:
    """The gaps in `[channels, samples]`: NaN, infinities, runs of one value, and fill values."""
    mask = ~np.isfinite(x) if x.dtype.kind == "f" else np.zeros(x.shape, bool)
    markers: list[Any] = []
    if not x.size:
        return Gaps(mask, markers)
    # What a write that starts inside the chunk leaves, or the padding of an edge chunk.
    for edge, value in ((np.s_[:, :], fill or 0), (np.s_[:, ::-1], x[0, -1])):
        if (x[edge][:, 0] == value).all():
            width = np.logical_and.accumulate((x[edge] == value).all(0)).sum()
            mask[edge][:, :width] |= width * len(x) >= _CHANCE_RUN

    suspects = [fill] if fill else []
    if x.dtype.kind != "u" and x.itemsize > 1 and (x == _CUSTOMARY).any():
        suspects.append(_CUSTOMARY)
    if (starts := run_starts(x[:, 1:] == x[:, :-1], _SHORT_RUN - 1)).any():
        values, counts = np.unique(x[:, : 1 - _SHORT_RUN][starts], return_counts=True)
        suspects += list(values[np.argsort(-counts)[:_MOST_VALUES]])
    for value in dict.fromkeys(suspects):
        equal = x == value
        runs = _runs(equal, _SHORT_RUN)
        loose = equal & ~runs
        if value != 0 and (value in (fill, _CUSTOMARY) or loose.mean(-1).max() <= _RARE):
            markers.append(value)
            mask |= equal
        else:
            quiet = run_starts(loose, _CHANCE_RUN).any(-1, keepdims=True)
            mask |= np.where(quiet, _runs(equal, _LONG_RUN), runs)
    for _ in range(2):  # One fill value can hide another.
        outliers = _outliers(x, mask)
        if not outliers:
            break
        for value, rows in outliers.items():
            equal = x == value
            chosen = equal.mean(-1) <= (_RARE if value else 0)
            chosen[rows] = True
            mask |= equal & chosen[:, None]
            markers += [value] if chosen.all() else []
    return Gaps(mask, markers)


def run_starts(mask: Mask, length: int) -> Mask:
    """Where `length` in a row begin. The result is `length - 1` shorter."""
    reach = 1
    while reach < length:
        step = min(reach, length - reach)
        mask, reach = mask[:, step:] & mask[:, :-step], reach + step
    return mask


def _runs(mask: Mask, length: int) -> Mask:
    """`mask` less its runs that are shorter than `length`."""
    if mask.shape[-1] < length:
        return np.zeros_like(mask)
    outside = np.pad(~run_starts(mask, length), ((0, 0), (length - 1,) * 2), constant_values=True)
    return ~run_starts(outside, length)


def _outliers(x: Array, known: Mask) -> dict[Any, list[int]]:
    """The least or greatest values of channels that look like fill values, with those channels."""
    customary = [_CUSTOMARY]
    if x.dtype.kind in "iu":
        limits = np.iinfo(x.dtype)
        customary += [limits.min, limits.max, limits.min + (limits.min < 0)]
    if known.any():  # Gaps repeat a real sample.
        x = np.where(known, np.take_along_axis(x, known.argmin(-1)[:, None], -1), x)
    least, greatest = x.min(-1, keepdims=True), x.max(-1, keepdims=True)
    lows = np.where(x == least, greatest, x).min(-1).tolist()
    highs = np.where(x == greatest, least, x).max(-1).tolist()
    found: dict[Any, list[int]] = {}
    for row in np.flatnonzero(~known.all(-1)).tolist():
        low, high = lows[row], highs[row]
        for value, neighbour in ((least[row, 0], low), (greatest[row, 0], high)):
            distance = abs(value.item() - neighbour)
            if value.item() in customary or (
                distance > (high - low) / 2 and distance > _LEAST_STEPS * _grain(x[row])
            ):
                found.setdefault(value, []).append(row)
    return dict(sorted(found.items(), key=lambda item: -len(item[1]))[:_MOST_VALUES])


def _grain(values: Array) -> float:
    """The least step between two values."""
    with np.errstate(over="ignore"):
        return float(np.diff(np.unique(values).astype(np.float64)).min(initial=np.inf))
