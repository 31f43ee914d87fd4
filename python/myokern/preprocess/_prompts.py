"""Recordings whose labels are prompts, and moving those to where the muscles followed them."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import warn
from .._base.float_mode import in_default_float_mode
from .._checks.arrays import Array
from .._checks.labels import as_labels
from .._recording.montage import Montage, conformed
from .._recording.recording import Recording
from .._recording.signal import Recorded, Signal, is_recording

# In seconds. A muscle follows a prompt by a quarter of a second, and slow people by up to 1.6.
_EARLIEST, _LATEST = 0.25, 2.0
_BEFORE, _AFTER = 1.0, 2.5  # the signal around a prompt whose variance is compared
_LEAST = 0.1  # on either side of a change point
_BLOCK = 0.25  # over which a level of rest is taken
_EMG_PEAK = 200.0  # Hz, which differences are spaced to pass
_FLOOR = 0.01  # of a channel's median power, so that a run of equal samples is no infinite step
# A channel's amplitude in a gesture over that at rest. The weakest of 252 real gestures had 1.46.
_MOVED = 1.4


class Run(NamedTuple):
    """A stretch of one prompt. `onset` and `offset` are where the muscles followed it."""

    label: Any
    start: int
    stop: int
    onset: int
    offset: int
    #: The most that a channel's amplitude rose over that of rest; NaN for rest, or without any.
    rise: float

    @property
    def still(self) -> bool:
        """Whether it is a gesture in which no muscle moved."""
        return self.rise < _MOVED


def align_labels(recording: Recorded, rest: Any = 0) -> Recording:
    """Move each change of label from the prompt to where the muscles followed it.

    This is onset detection near each prompt: the change goes to the likeliest step in the channels'
    variances, from 0.25 s before it to 2 s after. A gesture in which no channel rises above rest
    keeps its place, and gets a warning.

    Parameters
    ----------
    recording
        Raw EMG, whose `labels` are what the wearer was asked to do.
    rest
        The label of rest.

    Returns
    -------
    Recording
        The same samples with new labels. Repetitions that change with a label move with it.

    See Also
    --------
    bursts : Onset detection without prompts.
    myokern.recipes.control : Aligns its labels by itself.

    Examples
    --------
    >>> prompted = mk.datasets.simulate(classes=2, repetitions=1, rest=2.0)
    >>> aligned = mk.preprocess.align_labels(prompted)
    >>> int(prompted.labels.nonzero()[0][0]), 2150 < int(aligned.labels.nonzero()[0][0]) < 2700
    (2000, True)
    """
    whole = Recording.of(recording)
    [signal] = as_prompted(whole, None, rest)
    runs = aligned_runs(signal, rest)
    warn_of_still([runs], signal.rate(), "they keep their prompts' times")
    at = np.arange(runs[-1].stop)
    # Each sample takes the marks of the nearest sample of its own prompt.
    for run in runs:
        part = at[run.onset : run.offset]
        part.clip(run.start, run.stop - 1, out=part)
    moved: Recording = signal.adapter.rebuild(signal._marks_at(at), slice(None))
    return moved


def one_or_several(recordings: Any) -> list[Any]:
    """A list of recordings, of which there is at least one."""
    single = is_recording(recordings) or isinstance(recordings, np.ndarray | str)
    if single or not isinstance(recordings, Iterable):
        return [recordings]
    if not (given := list(recordings)):
        raise ValueError("the list of recordings is empty")
    return given


def as_prompted(
    recordings: Recorded | Iterable[Recorded], montage: Montage | None, rest: Any
) -> list[Signal]:
    """One recording or several, with checked labels, conformed to `montage` and to the first."""
    given = one_or_several(recordings)
    signals: list[Signal] = []
    for i, x in enumerate(given):
        name = f"recordings[{i}]" if len(given) > 1 else "the recording"
        if not is_recording(x) or (signal := conformed(x, montage, name=name)).labels is None:
            raise TypeError(
                f"{name} must be a whole recording with a prompt for each sample, and not windows: "
                "pass mk.Recording(data, fs, labels=prompts)"
            )
        samples = np.atleast_2d(signal.samples)
        if samples.ndim > 2 or not samples.size:
            raise ValueError(f"{name} must be [channels, samples], not of shape {samples.shape}")
        labels = as_labels(signal.labels, samples.shape[1], f"the labels of {name}", of="samples")
        signal = signal._replace(
            samples=samples, labels=labels, fs=signal.fs or (montage or Montage()).fs
        )
        if signals:
            first = signals[0]
            signal = conformed(signal, Montage.of(first), name=name, owner="the first")
            if len(signal.samples) != len(first.samples):
                raise ValueError(
                    f"{name} has {len(signal.samples)} channels, but the first {len(first.samples)}"
                )
        signals.append(signal)
    found = {label for signal in signals for label in np.unique(labels_of(signal)).tolist()}
    if len({isinstance(label, str) for label in found}) > 1:
        raise ValueError("some recordings have text for labels, and others numbers")
    if np.ndim(rest) or rest not in found:
        raise ValueError(
            f"there is no rest among the prompts: they are {sorted(found)}, and rest is {rest!r}. "
            "Pass its label as rest=, or record some rest between the gestures"
        )
    return signals


def labels_of(signal: Signal) -> Array:
    """The labels of one of `as_prompted`'s signals."""
    return np.asarray(signal.labels)


def is_gesture(label: Any, rest: Any) -> bool:
    """Samples that are labelled "" had no prompt."""
    return bool(label not in (rest, ""))


@in_default_float_mode
def aligned_runs(signal: Signal, rest: Any) -> list[Run]:
    """The runs of equal labels, in order. Each has at least one sample from onset to offset."""
    labels, fs = labels_of(signal), signal.rate()
    power = _power(signal.samples, fs)
    bounds = [0, *(np.flatnonzero(labels[1:] != labels[:-1]) + 1).tolist(), len(labels)]
    names = labels[bounds[:-1]].tolist()
    quiet = _level_of_rest(
        power, [b for b, n in zip(pairwise(bounds), names, strict=True) if n == rest], fs
    )
    rises = [
        _rise(power[:, a:b], quiet) if is_gesture(name, rest) else np.nan
        for (a, b), name in zip(pairwise(bounds), names, strict=True)
    ]
    silent = [name == rest or rise < _MOVED for name, rise in zip(names, rises, strict=True)]
    edges = [0]
    for i, prompt in enumerate(bounds[1:-1], 1):
        edge = None
        if not (silent[i - 1] and silent[i]) and "" not in names[i - 1 : i + 1]:
            start = max(prompt - round(_BEFORE * fs), edges[-1])
            stop = min(prompt + round(_AFTER * fs), bounds[i + 1])
            least = max(round(_LEAST * fs), 2)
            first = max(prompt - round(_EARLIEST * fs) - start, least)
            last = min(prompt + round(_LATEST * fs), stop - least) - start
            found = _change_point(power[:, start:stop], first, last, rising=silent[i - 1])
            edge = None if found is None else start + found
        edges.append(prompt if edge is None else edge)
    spans = zip(names, pairwise(bounds), pairwise([*edges, len(labels)]), rises, strict=True)
    return [Run(name, *prompt, *moved, rise) for name, prompt, moved, rise in spans]


def warn_of_still(recordings: list[list[Run]], fs: float, outcome: str) -> None:
    """One warning for all gestures in which no muscle moved."""
    places = [
        f"{run.label!r} at {run.start / fs:.1f} s" + f" of recording {i}" * (len(recordings) > 1)
        for i, runs in enumerate(recordings)
        for run in runs
        if run.still
    ]
    if places:
        more = f" and {len(places) - 5} more" * (len(places) > 5)
        warn(f"no muscle moved in the gestures {', '.join(places[:5])}{more}: {outcome}")


def _power(x: Array, fs: float) -> Array:
    """Squared differences, which know no offset or drift. What is not finite gets a usual value."""
    lag = max(1, round(fs / 2 / _EMG_PEAK))
    power = np.full(x.shape, np.nan)
    with np.errstate(all="ignore"):
        power[:, lag:] = np.square(np.subtract(x[:, lag:], x[:, :-lag], dtype=np.float64))
    for row in power:
        known = np.isfinite(row)
        live = row[known & (row > 0)]
        usual = np.median(live) if len(live) else 1.0
        row[~known] = usual * (len(live) > 0)
        row /= usual
        row += _FLOOR
    return power


def _level_of_rest(power: Array, spans: list[tuple[int, int]], fs: float) -> Array | None:
    """A median, since a rest starts with the end of a gesture."""
    size = max(round(_BLOCK * fs), 1)
    blocks = [
        power[:, at : min(at + size, stop)].mean(axis=1)
        for start, stop in spans
        for at in range(start, stop, size)
    ]
    return np.median(blocks, axis=0) if blocks else None


def _rise(power: Array, quiet: Array | None) -> float:
    return np.nan if quiet is None else float(np.sqrt((power.mean(axis=1) / quiet).max()))


def _change_point(power: Array, first: int, last: int, *, rising: bool) -> int | None:
    """The likeliest sample from `first` to `last` at which Gaussian channels change variance."""
    if first >= last:
        return None
    total, k, n = power.cumsum(axis=1), np.arange(first, last), power.shape[1]
    before = np.log(total[:, k - 1] / k).sum(axis=0)
    after = np.log(np.maximum((total[:, -1:] - total[:, k - 1]) / (n - k), _FLOOR)).sum(axis=0)
    costs = k * before + (n - k) * after
    # A hold that starts with a burst falls by more than it rose.
    if rising and (after > before).any():
        costs[after <= before] = np.inf
    return int(k[costs.argmin()])
