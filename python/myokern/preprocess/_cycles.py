"""Cutting a repeated movement into cycles that run from 0 to 100 %."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.errors import warn
from .._base.float_mode import in_default_float_mode
from .._checks.arrays import Array, result_dtype
from .._checks.numbers import positive, whole_number
from .._recording.names import numbered, picked
from .._recording.signal import Recorded, Signal, as_signal
from .._recording.tables import table
from ._burst_tables import Bursts
from ._dropouts import runs
from ._events import Marks, chosen_events, listed, require_some_inside

if TYPE_CHECKING:
    import pandas as pd

# The variance of the steps between points, over the signal's: 2 for noise, 0.01 for an envelope.
_ROUGH = 0.7


@dataclass(frozen=True, eq=False, repr=False)
class Cycles:
    """Cycles of a movement on a common time scale. Phases are in % of the cycle.

    Attributes
    ----------
    data
        `[cycles, channels, points]`.
    start, duration
        `[cycles]`, in seconds.
    channels, units
        A name and a unit for each channel, or None where the input had none.
    events
        For each other event, such as toe-off, the phase at which it first falls in each cycle:
        `[cycles]`, NaN where it does not.
    """

    data: Array
    start: Array
    duration: Array
    channels: list[str] | None
    units: list[str] | None
    events: dict[str, Array]

    @property
    def phase(self) -> Array:
        """`[points]`: from 0 to 100."""
        return np.linspace(0, 100, self.data.shape[-1])

    @property
    def mean(self) -> Array:
        """`[channels, points]`: the ensemble average, which is the person's profile."""
        return np.asarray(self.data.mean(0))

    @property
    def sd(self) -> Array:
        """`[channels, points]`: the sample standard deviation over the cycles; NaN for one."""
        return sample_sd(self.data)

    @property
    def event_phases(self) -> dict[str, float]:
        """The median phase of each of `events`."""
        return {name: float(np.nanmedian(phases)) for name, phases in self.events.items()}

    @in_default_float_mode
    def bursts(self, threshold: float = 0.25, min_duration: float = 5.0) -> Bursts:
        """When each muscle is active in the mean cycle.

        Parameters
        ----------
        threshold
            The share of the way from the profile's lowest value to its highest that it must pass.
        min_duration
            In % of the cycle. Shorter pauses are closed, and then shorter bursts dropped.

        Returns
        -------
        list of array [bursts, 2]
            For each channel, onsets and offsets in %, with `to_frame()`. A burst that runs on into
            the next cycle has its offset before its onset. A profile that varies by less than
            `threshold` of its peak has none.
        """
        if not 0 < threshold < 1 or not 0 <= min_duration < 100:
            raise ValueError("threshold must lie between 0 and 1, and min_duration from 0 to 100")
        found = [_active(profile, threshold, min_duration) for profile in self.mean]
        return Bursts(found, self.channels, None)

    @in_default_float_mode
    def cocontraction(
        self, first: str | int, second: str | int, start: float = 0.0, stop: float = 100.0
    ) -> Array:
        """The co-contraction index of two muscles: 200 · Σ min(a, b) / Σ (a + b), in %.

        It compares their levels, so normalise them first, as with `normalize_mvc`.

        Parameters
        ----------
        first, second
            The channels' names or indices.
        start, stop
            The phases between which to sum, such as those of stance.

        Returns
        -------
        array [cycles]
            0 where the two never work together, and 100 where they are equal.
        """
        names = self.channels or numbered(self.data.shape[1])
        rows = picked([first, second], names)
        if len(rows) != 2:
            raise ValueError(f"pass two channels, not {', '.join(names[row] for row in rows)}")
        inside = (self.phase >= start) & (self.phase <= stop)
        if not 0 <= start < stop <= 100 or inside.sum() < 2:
            raise ValueError(f"start and stop must span part of 0 to 100 %, not {start} to {stop}")
        if self.units and self.units[rows[0]] != self.units[rows[1]]:
            units = " and ".join(repr(self.units[row]) for row in rows)
            raise ValueError(f"the two channels are in {units}: normalise them first")
        pair = as_envelopes(self.data[:, rows], "the two channels")[..., inside]
        with np.errstate(invalid="ignore"):
            return np.asarray(200 * pair.min(1).sum(-1) / pair.sum((1, 2)))

    def to_frame(self) -> "pd.DataFrame":
        """A row for each cycle and phase, with a column for each channel."""
        cycle, point = np.indices(self.data[:, 0].shape).reshape(2, -1)
        return wide_table({"cycle": cycle, "phase": self.phase[point]}, self.data, self.channels)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.data, dtype) if copy else np.asarray(self.data, dtype)

    def __len__(self) -> int:
        return len(self.data)

    def __repr__(self) -> str:
        return "Cycles({} cycles x {} channels x {} points, of {:.3g} s)".format(
            *self.data.shape, self.duration.mean()
        )


@in_default_float_mode
def cycles(
    x: Recorded,
    at: Marks,
    points: int = 101,
    *,
    fs: float | None = None,
    tolerance: float | None = 0.25,
    min_cycles: int = 2,
) -> Cycles:
    """Cut from each event to the next, and normalise each cycle's time to 0 to 100 %.

    Parameters
    ----------
    x : array [channels, samples], Recording or table
        Envelopes, or other smooth signals. They are interpolated linearly, with no filter.
    at : str or array
        The name of the event that starts a cycle, in any case and with wildcards; or its times, in
        seconds from the first sample.
    points : int
        The length of each cycle, with both of its ends.
    fs : float
        Samples a second. A `Recording` has its own.
    tolerance : float or None
        A cycle whose length is further than this share from the median, as after a missed event,
        is left out with a warning, and so is one that holds NaN. None keeps every length.
    min_cycles : int
        Fewer are an error. One cycle has no standard deviation.

    Returns
    -------
    Cycles
        `.data` is `[cycles, channels, points]`, and `.mean` and `.sd` are `[channels, points]`.

    See Also
    --------
    epochs : Spans of a fixed length.
    myokern.recipes.normative, myokern.plot.cycles

    Examples
    --------
    >>> envelope = np.sin(np.pi * np.arange(400) / 100) ** 2
    >>> mk.preprocess.cycles(envelope, [0, 1, 2, 3], points=5, fs=100).mean.round(2)
    array([[0. , 0.5, 1. , 0.5, 0. ]])
    """
    signal = as_signal(x, fs, strict=True)
    rows, fs = as_rows(signal), signal.rate()
    points, min_cycles = whole_number(points, "points", 2), whole_number(min_cycles, "min_cycles")
    events = chosen_events(signal, at)
    times = np.unique([event.time for event in events])
    # An event may stand on the very end, which is one sample past the last.
    within = (times * fs > -0.5) & (times * fs < rows.shape[1] + 0.5)
    require_some_inside(within, events, signal)
    start, duration = times[:-1], np.diff(times)
    keep = _leaving_out(start, within[:-1] & within[1:], "they reach beyond the recording")
    start, duration = start[keep], duration[keep]
    if tolerance is not None and len(start):
        # Of two lengths the shorter is likelier, since events are more often missed than added.
        usual = np.sort(duration)[(len(duration) - 1) // 2]
        is_usual = abs(duration / usual - 1) <= positive(tolerance, "tolerance")
        why = (
            f"they last {listed(duration[~is_usual])} s where {usual:.3g} s is usual, as when an "
            "event is missed or added (tolerance=None keeps them)"
        )
        keep = _leaving_out(start, is_usual, why)
        start, duration = start[keep], duration[keep]

    position = (start[:, None] + duration[:, None] * np.linspace(0, 1, points)) * fs
    data = _interpolated(rows, position.round(6).clip(0, rows.shape[1] - 1))
    names = signal.channels or numbered(len(rows))
    spoilt = np.array(
        [
            ~np.isfinite(rows[:, max(int(a), 0) : math.ceil(b) + 1]).all(1)
            for a, b in position[:, [0, -1]]
        ],
        bool,
    ).reshape(-1, len(rows))
    which = ", ".join(np.array(names)[spoilt.any(0)])
    keep = _leaving_out(start, np.asarray(~spoilt.any(1)), f"they hold NaN in {which}")
    if keep.sum() < min_cycles:
        raise ValueError(
            f"the events at {listed(times)} s give {keep.sum()} of the {min_cycles} whole cycles "
            "that are needed"
            + (f", since {which} holds NaN" if which else "")
            + (": min_cycles=1 accepts one" if keep.any() else "")
        )
    data, start, duration = data[keep], start[keep], duration[keep]
    _warn_if_rough(data, names)
    others = _phases(signal, {event.text for event in events}, start, duration)
    return Cycles(data, start, duration, signal.channels or None, signal.units or None, others)


def as_rows(signal: Signal) -> Array:
    """The samples as [channels, samples], with some of each."""
    rows = np.atleast_2d(signal.samples)
    if rows.ndim != 2 or not rows.size:
        raise ValueError(f"x must be [channels, samples], not of shape {signal.samples.shape}")
    return rows


def as_envelopes(values: Array, name: str) -> Array:
    """Profiles [..., points] without a low-pass's undershoot; an error if they are signed."""
    if (np.minimum(values, 0).sum(-1) < -0.2 * np.maximum(values, 0).sum(-1)).any():
        raise ValueError(
            f"{name} must be envelopes, but much lies below zero: use preprocess.linear_envelope"
        )
    return np.asarray(np.maximum(values, 0, dtype=np.float64))


def sample_sd(data: Array) -> Array:
    """The standard deviation along the first axis."""
    return np.asarray(data.std(0, ddof=1) if len(data) > 1 else data[0] * np.nan)


def wide_table(index: dict[str, Array], data: Array, channels: list[str] | None) -> "pd.DataFrame":
    """`index`, and a column for each channel of [spans, channels, points]."""
    columns = dict(index)
    for name, values in zip(channels or numbered(data.shape[1]), data.swapaxes(0, 1), strict=True):
        while name in columns:
            name += "_"
        columns[name] = values.ravel()
    return table(columns)


def _leaving_out(start: Array, keep: Array, why: str) -> Array:
    if not keep.all():
        warn(f"the cycles from {listed(start[~keep])} s are left out: {why}")
    return keep


def _interpolated(rows: Array, position: Array) -> Array:
    below = rows[:, np.floor(position).astype(np.intp)].astype(np.float64)
    with np.errstate(invalid="ignore"):
        data = below + (rows[:, np.ceil(position).astype(np.intp)] - below) * (position % 1)
    return np.ascontiguousarray(data.swapaxes(0, 1), result_dtype(rows))


def _warn_if_rough(data: Array, names: list[str]) -> None:
    is_rough = np.diff(data).var((0, 2)) > _ROUGH * data.var((0, 2))
    if data.shape[-1] >= 50 and is_rough.any():
        warn(
            f"{', '.join(np.array(names)[is_rough][:8])} changes faster than {data.shape[-1]} "
            "points a cycle can follow: if it is raw EMG, take its linear_envelope first"
        )


def _phases(signal: Signal, own: set[str], start: Array, duration: Array) -> dict[str, Array]:
    phases: dict[str, Array] = {}
    for event in sorted(signal.events or (), reverse=True):
        cycle = np.searchsorted(start, event.time, "right") - 1
        phase = 100 * (event.time - start[cycle]) / duration[cycle]
        if event.text not in own and cycle >= 0 and phase < 100 - 1e-6:
            phases.setdefault(event.text, np.full(len(start), np.nan))[cycle] = phase
    return dict(sorted(phases.items(), key=lambda item: float(np.nanmedian(item[1]))))


def _active(profile: Array, threshold: float, least: float) -> Array:
    low, high = profile.min(), profile.max()
    if high - low <= threshold * abs(high):
        return np.empty((0, 2))
    # One turn of the cycle, from its lowest point, so that no burst is cut in two.
    period = len(profile) - 1
    first = int(profile.argmin())
    above = np.concatenate([profile[first:], profile[: first + 1]]) - (
        low + threshold * (high - low)
    )
    phase = (
        np.concatenate([np.arange(first, period + 1), period + np.arange(first + 1)]) * 100 / period
    )
    after = runs(above > 0)
    share = above[after - 1] / (above[after - 1] - above[after])
    edges = phase[after - 1] + share * (phase[after] - phase[after - 1])
    apart = edges[1:, 0] - edges[:-1, 1] >= least
    edges = np.column_stack([edges[np.r_[True, apart], 0], edges[np.r_[apart, True], 1]])
    edges = edges[edges[:, 1] - edges[:, 0] >= least]
    edges -= 100 * np.column_stack([edges[:, 0] >= 100, edges[:, 1] > 100])
    return np.asarray(edges[edges[:, 0].argsort()])
