"""Cutting a labelled recording into trials and windows."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.float_mode import in_default_float_mode
from .._checks.arrays import Array
from .._recording.signal import Recorded, as_signal
from .._recording.windows import Labelled as Labelled
from .._recording.windows import labelled_windows as labelled_windows
from .._recording.windows import trials_of
from ._arguments import require_finite_signal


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
    starts, stops, label, repetition = trials_of(signal, labels, repetitions, ignore)
    trials = [signal.samples[..., a:b] for a, b in zip(starts, stops, strict=True)]
    return Labelled(trials, label, repetition)


def middle_third(x: Recorded) -> Any:
    """A view of the middle third of a trial: all but its first and last samples // 3."""
    signal = as_signal(x, strict=True)
    length = signal.samples.shape[-1]
    return signal.cropped(length // 3, length - length // 3)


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
