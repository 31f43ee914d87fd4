"""Cutting a recording with a force or an angle for every sample."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from .._checks.labels import as_labels, as_targets
from .._recording.lengths import Length, as_length
from .._recording.signal import Recorded, as_signal
from .._recording.windows import Labelled, windows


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
