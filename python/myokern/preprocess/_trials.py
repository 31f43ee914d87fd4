"""Cutting a labelled recording into trials and windows."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from .._base.float_mode import in_default_float_mode
from .._checks.arrays import Array
from .._checks.labels import as_labels
from .._checks.numbers import whole_number
from .._recording.recording import Recording
from .._recording.signal import Recorded, Signal, as_signal
from ._arguments import require_finite_signal


class Labelled(NamedTuple):
    """Windows (an array, or a list when their lengths differ) with a label and repetition each."""

    windows: Any
    labels: Array
    repetitions: Array


def cut(
    x: Recorded,
    labels: ArrayLike | None = None,
    repetitions: ArrayLike | None = None,
    *,
    ignore: Any = None,
) -> Labelled:
    """Cut a recording into trials: views of `x` over which label and repetition stay the same.

    Parameters
    ----------
    x : array [channels, samples], Recording or DataFrame
    labels, repetitions : array [samples]
        By default those of the `Recording`. Without any repetitions, each label's trials are
        numbered from 0.
    ignore : a label or a list of them
        Trials with these are left out.

    Returns
    -------
    Labelled
        A list of arrays [channels, samples], and each one's label and repetition.

    Examples
    --------
    >>> trials, labels, repetitions = mk.preprocess.cut(np.arange(5), [1, 1, 0, 1, 1], ignore=0)
    >>> trials, repetitions
    ([array([0, 1]), array([3, 4])], array([0, 1]))
    """
    signal = as_signal(x, strict=True)
    starts, stops, label, repetition = _trials(signal, labels, repetitions, ignore)
    trials = [signal.samples[..., a:b] for a, b in zip(starts, stops, strict=True)]
    return Labelled(trials, label, repetition)


def labelled_windows(
    x: Recorded,
    labels: ArrayLike | None = None,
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
    signal = as_signal(x, strict=True)
    x = np.atleast_2d(signal.samples)
    if x.ndim != 2:
        raise ValueError(f"x must be [channels, samples], not of shape {x.shape}")
    size, hop = whole_number(size, "size"), whole_number(hop, "hop")
    starts, stops, label, repetition = _trials(signal, labels, repetitions, ignore)
    counts = np.maximum((stops - starts - size) // hop + 1, 0)
    trial = np.repeat(np.arange(len(starts)), counts)
    if len(trial) == 0:
        return Labelled(np.empty((0, len(x), size), x.dtype), label[:0], repetition[:0])
    first = starts[trial] + hop * (np.arange(len(trial)) - (counts.cumsum() - counts)[trial])
    windows = sliding_window_view(x, size, axis=-1).swapaxes(0, 1)[first]
    return Labelled(np.ascontiguousarray(windows), label[trial], repetition[trial])


def middle_third(x: Recorded) -> Any:
    """A view of the middle third of a trial: all but its first and last samples // 3."""
    signal = as_signal(x, strict=True)
    length = signal.samples.shape[-1]
    middle = slice(length // 3, length - length // 3)
    if signal.time_first:
        return signal.source.iloc[middle]
    if not isinstance(x, Recording):
        return signal.samples[..., middle]
    labels, repetitions = (
        None if marks is None else np.ravel(marks)[middle] for marks in (x.labels, x.repetitions)
    )
    data = signal.samples[..., middle]
    return dataclasses.replace(x, data=data, labels=labels, repetitions=repetitions)


@in_default_float_mode
def above_threshold(x: Recorded, share: float = 0.1) -> list[Array]:
    """For each channel of a trial, the samples whose magnitude is above `share` of its peak.

    The channels then differ in length. A channel of zeros is kept whole.
    """
    signal = as_signal(x, strict=True)
    x = np.atleast_2d(signal.samples)
    if x.ndim != 2:
        raise ValueError(f"x must be one trial, [channels, samples], not of shape {x.shape}")
    if not 0 <= share < 1:
        raise ValueError(f"share must be at least 0 and below 1 (0.1 is 10 %), not {share!r}")
    require_finite_signal(signal)
    magnitude = np.abs(x.astype(np.float64))
    peak = magnitude.max(-1, keepdims=True, initial=0)
    keep = (magnitude > share * peak) | (peak == 0)
    return [channel[mask] for channel, mask in zip(x, keep, strict=True)]


def _trials(
    signal: Signal, labels: ArrayLike | None, repetitions: ArrayLike | None, ignore: Any
) -> tuple[NDArray[np.intp], NDArray[np.intp], Array, Array]:
    """Each trial's start, stop, label and repetition."""
    length = signal.samples.shape[-1]
    if isinstance(signal.source, Recording):
        labels = signal.source.labels if labels is None else labels
        repetitions = signal.source.repetitions if repetitions is None else repetitions
    if labels is None:
        raise TypeError("labels are needed: pass labels=, or a Recording that has them")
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
    unwanted = list(ignore) if isinstance(ignore, set | frozenset) else ignore
    keep = slice(None) if ignore is None else ~np.isin(label, unwanted)
    return starts[keep], stops[keep], label[keep], repetition[keep]


def _per_sample(values: ArrayLike, length: int, name: str) -> Array:
    array = np.asarray(values)
    if array.shape not in ((length,), (length, 1), (1, length)):
        raise ValueError(
            f"{name} must hold one value for each of the {length} samples on the last axis of x, "
            f"but its shape is {array.shape}"
        )
    # A list stays one, since NumPy would spell a NaN among its strings as "nan".
    flat = values if array.ndim == 1 else np.ravel(values)
    return as_labels(flat, length, name, of="samples")
