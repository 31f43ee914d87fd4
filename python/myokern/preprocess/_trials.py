"""Cutting a labelled recording into trials and windows."""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from .._checks.arrays import Array, require_finite
from .._checks.numbers import whole_number
from .._checks.signals import as_signal


class Labelled(NamedTuple):
    """Windows (an array, or a list when their lengths differ) with a label and repetition each."""

    windows: Any
    labels: Array
    repetitions: Array


def cut(
    x: ArrayLike, labels: ArrayLike, repetitions: ArrayLike | None = None, *, ignore: Any = None
) -> Labelled:
    """Cut a recording into trials: views of `x` over which label and repetition stay the same.

    `labels` and `repetitions` hold one value a sample. Without `repetitions`, each label's trials
    are numbered from 0. Trials whose label is `ignore` (one label or a list) are left out.
    """
    x = as_signal(x, strict=True).samples
    starts, stops, label, repetition = _trials(x.shape[-1], labels, repetitions, ignore)
    return Labelled([x[..., a:b] for a, b in zip(starts, stops, strict=True)], label, repetition)


def labelled_windows(
    x: ArrayLike,
    labels: ArrayLike,
    repetitions: ArrayLike | None = None,
    *,
    size: int,
    hop: int,
    ignore: Any = None,
) -> Labelled:
    """Windows [windows, channels, size], every `hop` samples within each trial of `cut`.

    No window crosses the end of a trial, so windows of different repetitions share no sample.
    The windows are a copy, in the dtype of `x`.
    """
    x = np.atleast_2d(as_signal(x, strict=True).samples)
    if x.ndim != 2:
        raise ValueError(f"x must be [channels, samples], not of shape {x.shape}")
    size, hop = whole_number(size, "size"), whole_number(hop, "hop")
    starts, stops, label, repetition = _trials(x.shape[-1], labels, repetitions, ignore)
    counts = np.maximum((stops - starts - size) // hop + 1, 0)
    trial = np.repeat(np.arange(len(starts)), counts)
    if len(trial) == 0:
        return Labelled(np.empty((0, len(x), size), x.dtype), label[:0], repetition[:0])
    first = starts[trial] + hop * (np.arange(len(trial)) - (counts.cumsum() - counts)[trial])
    windows = sliding_window_view(x, size, axis=-1).swapaxes(0, 1)[first]
    return Labelled(np.ascontiguousarray(windows), label[trial], repetition[trial])


def middle_third(x: ArrayLike) -> Array:
    """A view of the middle third of a trial: all but its first and last samples // 3."""
    x = as_signal(x, strict=True).samples
    third = x.shape[-1] // 3
    return x[..., third : x.shape[-1] - third]


def above_threshold(x: ArrayLike, share: float = 0.1) -> list[Array]:
    """For each channel of a trial, the samples whose magnitude is above `share` of its peak.

    The channels then differ in length. A channel of zeros is kept whole.
    """
    x = np.atleast_2d(as_signal(x, strict=True).samples)
    if x.ndim != 2:
        raise ValueError(f"x must be one trial, [channels, samples], not of shape {x.shape}")
    if not 0 <= share < 1:
        raise ValueError(f"share must be at least 0 and below 1 (0.1 is 10 %), not {share!r}")
    require_finite(x)
    magnitude = np.abs(x.astype(np.float64))
    peak = magnitude.max(-1, keepdims=True, initial=0)
    keep = (magnitude > share * peak) | (peak == 0)
    return [channel[mask] for channel, mask in zip(x, keep, strict=True)]


def _trials(
    length: int, labels: ArrayLike, repetitions: ArrayLike | None, ignore: Any
) -> tuple[NDArray[np.intp], NDArray[np.intp], Array, Array]:
    """Each trial's start, stop, label and repetition."""
    label = _per_sample(labels, length, "labels")
    repetition = None if repetitions is None else _per_sample(repetitions, length, "repetitions")
    begins = np.ones(length, dtype=bool)
    begins[1:] = label[1:] != label[:-1]
    if repetition is not None:
        begins[1:] |= repetition[1:] != repetition[:-1]
    bounds = np.append(np.flatnonzero(begins), length)
    starts, stops = bounds[:-1], bounds[1:]
    label = label[starts]
    if repetition is None:
        order = np.argsort(label, kind="stable")
        repetition = np.empty_like(starts)
        repetition[order] = np.arange(len(order)) - np.searchsorted(label[order], label[order])
    else:
        repetition = repetition[starts]
    keep = slice(None) if ignore is None else ~np.isin(label, ignore)
    return starts[keep], stops[keep], label[keep], repetition[keep]


def _per_sample(values: ArrayLike, length: int, name: str) -> Array:
    array = np.asarray(values)
    if array.shape not in ((length,), (length, 1), (1, length)):
        raise ValueError(
            f"{name} must hold one value for each of the {length} samples on the last axis of x, "
            f"but its shape is {array.shape}"
        )
    require_finite(array, name)
    return array.ravel()
