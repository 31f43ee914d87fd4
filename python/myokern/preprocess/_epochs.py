"""Fixed spans around events, and events as a label for each sample."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.errors import warn
from .._base.float_mode import in_default_float_mode
from .._checks.arrays import Array, result_dtype
from .._checks.numbers import positive
from .._recording.batch import named
from .._recording.montage import Montage
from .._recording.recording import Recording
from .._recording.signal import Recorded, as_signal
from ._cycles import as_rows, sample_sd, wide_table
from ._events import Marks, chosen_events, listed, require_some_inside

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Epochs:
    """Spans of one length around events.

    Attributes
    ----------
    data
        `[epochs, channels, samples]`: windows, ready for `features.extract` or a recipe.
    time
        `[samples]`: seconds from the event.
    onsets, labels
        `[epochs]`: each event's time in the recording, and its name.
    fs
        Samples a second.
    channels, units
        A name and a unit for each channel, or None where the input had none.
    """

    data: Array
    time: Array
    onsets: Array
    labels: Array
    fs: float
    channels: list[str] | None
    units: list[str] | None

    @property
    def mean(self) -> Array:
        """`[channels, samples]`: the average, such as an evoked potential."""
        return np.asarray(self.data.mean(0))

    @property
    def sd(self) -> Array:
        """`[channels, samples]`: the sample standard deviation over the epochs; NaN for one."""
        return sample_sd(self.data)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each epoch and sample, with a column for each channel."""
        epoch, sample = np.indices(self.data[:, 0].shape).reshape(2, -1)
        index = {"epoch": epoch, "label": self.labels[epoch], "time": self.time[sample]}
        return wide_table(index, self.data, self.channels)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.data, dtype) if copy else np.asarray(self.data, dtype)

    def __len__(self) -> int:
        return len(self.data)

    def __repr__(self) -> str:
        return "Epochs({} epochs x {} channels x {} samples, {:g} to {:g} s)".format(
            *self.data.shape, self.time[0], self.time[-1]
        )


@in_default_float_mode
def epochs(
    x: Recorded,
    at: Marks,
    start: float,
    stop: float,
    *,
    fs: float | None = None,
    baseline: tuple[float, float] | None = None,
) -> Epochs:
    """Cut a span of fixed length around each event.

    Parameters
    ----------
    x : array [channels, samples], Recording or table
    at : str, list of str, or array
        The events' names, in any case and with wildcards; or times, in seconds from the first
        sample. An epoch that reaches beyond the recording is left out, with a warning.
    start, stop : float
        Seconds from the event, negative before it. Both ends are included, as in MNE.
    fs : float
        Samples a second. A `Recording` has its own.
    baseline : (start, stop), optional
        Each epoch loses its mean over these seconds.

    Returns
    -------
    Epochs
        `.data` is a copy, `[epochs, channels, samples]`.

    See Also
    --------
    cycles : Spans from one event to the next.
    label_events

    Examples
    --------
    >>> mk.preprocess.epochs(np.arange(100), [2, 5], -0.1, 0.2, fs=10).data[:, 0]
    array([[19., 20., 21., 22.],
           [49., 50., 51., 52.]])
    """
    signal = as_signal(x, fs, strict=True)
    rows, fs = as_rows(signal), signal.rate()
    if not -math.inf < start <= stop < math.inf:
        raise ValueError(f"start must not come after stop, in seconds: they are {start} and {stop}")
    events = chosen_events(signal, at)
    onsets, labels = np.array([e.time for e in events]), np.array([e.text for e in events])
    first, last, centre = round(start * fs), round(stop * fs), np.rint(onsets * fs)
    inside = (centre + first >= 0) & (centre + last < rows.shape[1])
    require_some_inside(inside, events, signal)
    if not inside.all():
        warn(f"the epochs at {listed(onsets[~inside])} s are left out: they reach beyond x")
    offsets = np.arange(first, last + 1)
    cut = rows[:, centre[inside, None].astype(np.intp) + offsets]
    data = np.ascontiguousarray(cut.swapaxes(0, 1), result_dtype(rows))
    if baseline is not None:
        if np.shape(baseline) != (2,) or not start <= baseline[0] <= baseline[1] <= stop:
            raise ValueError(f"baseline must be two times from {start} to {stop} s, not {baseline}")
        begin, end = (round(time * fs) - first for time in baseline)
        data -= data[..., begin : end + 1].mean(-1, keepdims=True)
    names, units = signal.channels or None, signal.units or None
    data = named(data, Montage(fs, names, units))
    return Epochs(data, offsets / fs, onsets[inside], labels[inside], fs, names, units)


def label_events(
    x: Recording, names: Marks = "*", *, duration: float | None = None, rest: str = "rest"
) -> Recording:
    """The recording with its events turned into a label and a repetition for each sample.

    Parameters
    ----------
    x : Recording
    names : str or list of str
        The events that count, in any case and with wildcards.
    duration : float, optional
        How many seconds each lasts. By default as long as the event says, and one that is an
        instant lasts until the next. A later event cuts an earlier one short.
    rest : str
        The label where there is no event.

    Returns
    -------
    Recording
        Its labels are the events' names. Each name's repetitions count from 0, and a rest has that
        of the event before it.

    See Also
    --------
    cut, labelled_windows, epochs

    Examples
    --------
    >>> rec = mk.Recording(np.zeros((1, 5)), 1, events=[mk.io.Event(1, "fist", 2)])
    >>> mk.preprocess.label_events(rec).labels.tolist()
    ['rest', 'fist', 'fist', 'rest', 'rest']
    """
    signal = as_signal(x, strict=True)
    events, fs, length = chosen_events(signal, names), signal.rate(), signal.samples.shape[-1]
    lasts = None if duration is None else positive(duration, "duration")
    texts = np.array([rest, *(event.text for event in events)])
    which, repetitions = np.zeros(length, np.intp), np.zeros(length, np.intp)
    starts = [min(max(round(event.time * fs), 0), length) for event in events]
    seen: dict[str, int] = {}
    for i, (event, start, following) in enumerate(
        zip(events, starts, [*starts[1:], length], strict=True)
    ):
        seconds = lasts or event.duration
        stop = min(round((event.time + seconds) * fs), following) if seconds else following
        which[start : max(stop, 0)] = i + 1
        repetitions[start:following] = seen[event.text] = seen.get(event.text, -1) + 1
    if lost := sorted(set(range(len(events))) - set(np.unique(which) - 1)):
        times = listed([events[i].time for i in lost])
        warn(f"the events at {times} s label no sample: they lie beyond x, or under another")
    return replace(Recording.of(x), labels=texts[which], repetitions=repetitions)
