"""Cutting a recording with a force or an angle for every sample."""

from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .._checks.labels import as_labels, as_targets
from .._checks.layout import time_last
from .._checks.numbers import whole_number
from .._recording.recording import Recording
from .._recording.signal import Recorded, as_signal
from .._recording.windows import windows

if TYPE_CHECKING:
    from ..preprocess import Labelled


def target_windows(
    x: Recorded, targets: ArrayLike, repetitions: ArrayLike | None = None, *, size: int, hop: int
) -> "Labelled":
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
        The samples in a window, and from one window to the next.

    Returns
    -------
    Labelled
        `windows`, `[windows, channels, size]`, their targets as `labels`, and their `repetitions`.

    Examples
    --------
    >>> mk.datasets.target_windows(np.zeros((2, 10)), np.arange(10), size=4, hop=3).labels
    array([3., 6., 9.])
    """
    from ..preprocess import Labelled  # SciPy's filters are slow to import.

    size, hop = whole_number(size, "size"), whole_number(hop, "hop")
    signal = as_signal(x, strict=True, needed=size)
    length = signal.samples.shape[-1]
    y = as_targets(targets, length, "targets", of="samples")
    if repetitions is None:
        repetitions = x.repetitions if isinstance(x, Recording) else None
    if repetitions is None:
        repetitions = np.zeros(length, np.int64)
    rounds = as_labels(repetitions, length, "repetitions", of="samples")
    edges = [0, *(np.flatnonzero(rounds[1:] != rounds[:-1]) + 1), length]
    starts = np.concatenate([np.arange(a, z - size + 1, hop) for a, z in pairwise(edges)])
    with time_last():
        cut = windows(signal.samples, size, 1)[starts]
    return Labelled(np.ascontiguousarray(cut), y[starts + size - 1], rounds[starts])
