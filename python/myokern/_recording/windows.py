"""Cutting a recording into windows, with or without its labels."""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray

from .._checks.arrays import Array
from .._checks.labels import as_labels, as_targets
from .batch import named
from .lengths import Length, as_length
from .montage import Montage
from .signal import Recorded, Signal, as_signal, unpacked


class Labelled(NamedTuple):
    """Windows (an array, or a list when their lengths differ) with a label and repetition each."""

    windows: Any
    labels: Array
    repetitions: Array


def windows(x: Recorded, size: Length = 256, hop: Length = 64) -> Array:
    """Cut a recording into windows, without a copy.

    Parameters
    ----------
    x
        `[channels, samples]`, one channel, or a recording of any type.
    size, hop
        In samples, or as times such as "200ms" if `x` has a rate. Window i starts at sample
        `i * hop`, and samples after the last whole window are left out.

    Returns
    -------
    array
        A read-only view `[windows, channels, size]`. It carries the rate, names and units of `x`:
        a model that is fitted on it keeps them, and one that has its own conforms it to those.

    Examples
    --------
    >>> mk.windows(np.zeros((8, 1000)), size=200, hop=100).shape
    (9, 8, 200)
    """
    signal = unpacked(x)
    size, hop = as_length(size, signal.fs, "size"), as_length(hop, signal.fs, "hop")
    array = as_signal(x if signal.source is None else signal, strict=True, needed=size).samples
    if array.ndim > 2:
        raise ValueError(f"expected [channels, samples], got shape {array.shape}")
    array = np.atleast_2d(array)
    channels, samples = array.shape
    if samples < size:
        cut = np.empty((0, channels, size), array.dtype)
    else:
        cut = sliding_window_view(array, size, axis=1)[:, ::hop].transpose(1, 0, 2)
    return named(cut, Montage.of(signal))


def labelled_windows(
    x: Recorded,
    labels: ArrayLike | None = None,
    repetitions: ArrayLike | None = None,
    *,
    size: Length,
    hop: Length,
    ignore: Any = None,
) -> Labelled:
    """Windows [windows, channels, size], every `hop` samples within each trial of `cut`.

    No window crosses the end of a trial, so windows of different repetitions share no sample.
    The windows are a copy, in the dtype of `x`, and carry its montage as those of `windows` do.
    """
    signal = as_signal(x, strict=True)
    x = np.atleast_2d(signal.samples)
    if x.ndim != 2:
        raise ValueError(f"x must be [channels, samples], not of shape {x.shape}")
    size, hop = as_length(size, signal.fs, "size"), as_length(hop, signal.fs, "hop")
    starts, stops, label, repetition = trials_of(signal, labels, repetitions, ignore)
    counts = np.maximum((stops - starts - size) // hop + 1, 0)
    trial = np.repeat(np.arange(len(starts)), counts)
    if len(trial) == 0:
        return Labelled(np.empty((0, len(x), size), x.dtype), label[:0], repetition[:0])
    first = starts[trial] + hop * (np.arange(len(trial)) - (counts.cumsum() - counts)[trial])
    windows = sliding_window_view(x, size, axis=-1).swapaxes(0, 1)[first]
    return Labelled(
        named(np.ascontiguousarray(windows), Montage.of(signal)), label[trial], repetition[trial]
    )


def target_windows(
    x: Recorded,
    targets: ArrayLike,
    repetitions: ArrayLike | None = None,
    *,
    size: Length,
    hop: Length,
) -> Labelled:
    """Windows for a regressor, each with the targets at its last sample.

    No window crosses a change of repetition, so those of different repetitions share no sample.

    Parameters
    ----------
    x
        `[channels, samples]`, a `Recording` or a DataFrame.
    targets
        `[samples]` or `[samples, outputs]`.
    repetitions
        `[samples]`; by default those of a `Recording`, or else all 0.
    size, hop
        A window's length, and the step from one to the next: samples, or times like "200ms".

    Returns
    -------
    Labelled
        `windows`, `[windows, channels, size]`, their targets as `labels`, and their `repetitions`.

    Examples
    --------
    >>> mk.datasets.target_windows(np.zeros((2, 10)), np.arange(10), size=4, hop=3).labels
    array([3., 6., 9.])
    """
    signal = as_signal(x, strict=True, needed=size if isinstance(size, int) else 0)
    size, hop = as_length(size, signal.fs, "size"), as_length(hop, signal.fs, "hop")
    length = signal.samples.shape[-1]
    y = as_targets(targets, length, "targets", of="samples")
    if repetitions is None:
        repetitions = signal.repetitions
    if repetitions is None:
        repetitions = np.zeros(length, np.int64)
    rounds = as_labels(repetitions, length, "repetitions", of="samples")
    edges = [0, *(np.flatnonzero(rounds[1:] != rounds[:-1]) + 1), length]
    starts = np.concatenate([np.arange(a, z - size + 1, hop) for a, z in pairwise(edges)])
    cut = windows(signal, size, 1)[starts].astype(signal.samples.dtype, order="C", copy=False)
    return Labelled(cut, y[starts + size - 1], rounds[starts])


def trials_of(
    signal: Signal, labels: ArrayLike | None, repetitions: ArrayLike | None, ignore: Any
) -> tuple[NDArray[np.intp], NDArray[np.intp], Array, Array]:
    """Each trial's start, stop, label and repetition."""
    length = signal.samples.shape[-1]
    labels = signal.labels if labels is None else labels
    repetitions = signal.repetitions if repetitions is None else repetitions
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
