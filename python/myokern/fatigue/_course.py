"""Spectral and amplitude measures, window by window or burst by burst."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import preprocess
from .._base.errors import listing, warn
from .._base.float_mode import in_default_float_mode
from .._checks.arrays import Array
from .._core import fatigue as _kernels
from .._recording.names import numbered
from .._recording.signal import Recorded, as_signal
from .._recording.tables import table
from ..preprocess._dropouts import bridged, find_dropouts
from ..quality._check import holds_only_noise
from ._epochs import LEAST_SAMPLES, Band, Spans, as_spans, band_of, windows_of
from ._trend import Trend, fit_line
from ._working import working

if TYPE_CHECKING:
    import pandas as pd

MEASURES = ("mnf", "mdf", "rms", "dimitrov")
"""The fields of a `Course` that have a trend."""

# A shorter burst holds only a few periods of the lowest frequencies.
_LEAST_BURST_SECONDS = 0.1
# A bridge over more of an epoch than this bends its spectrum.
_MOST_LOST = 0.1
# Level noise has its mean frequency in the middle of the band; surface EMG, below this share of it.
_NOISY_MNF = 0.38


@dataclass(frozen=True, eq=False)
class Course:
    """Measures of fatigue. Each array is `[channels, epochs]`, or `[epochs]` for a 1-D signal.

    A channel with fewer bursts than another ends in NaN.

    Attributes
    ----------
    time
        The middle of each epoch, in seconds.
    mnf, mdf
        The mean and the median frequency, in Hz.
    rms
        The root mean square about the epoch's mean, in the signal's units.
    dimitrov
        Dimitrov's index M₋₁ / M₅, in Hz⁻⁶.
    active
        Whether the epoch counts in a trend: it is not rest, an artefact, a dropout or NaN.
    channels
        The channels' names, if they have any.
    """

    time: Array
    mnf: Array
    mdf: Array
    rms: Array
    dimitrov: Array
    active: Array
    channels: list[str] | None = None

    @in_default_float_mode
    def trend(self, measure: str) -> Trend:
        """The least-squares line through the active epochs of "mnf", "mdf", "rms" or "dimitrov"."""
        if str(measure).lower() not in MEASURES:
            raise ValueError(f"measure must be one of {', '.join(MEASURES)}, not {measure!r}")
        return fit_line(self.time, getattr(self, measure.lower()), self.active)

    def columns(self) -> dict[str, Array]:
        """The columns of `to_frame`, without pandas."""
        exists = np.isfinite(np.atleast_2d(self.time))
        names = np.array(self.channels or numbered(len(exists)))
        fields = {
            "time_s": self.time,
            **{name: getattr(self, name) for name in (*MEASURES, "active")},
        }
        values = {name: np.atleast_2d(field)[exists] for name, field in fields.items()}
        return {"channel": names[exists.nonzero()[0]], **values}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each channel and epoch: its time, its measures, and whether it is active."""
        return table(self.columns())


@in_default_float_mode
def course(
    x: Recorded,
    fs: float | None = None,
    *,
    window: float | str = 0.5,
    hop: float | str | None = None,
    bursts: Any = False,
    low: float = 10.0,
    high: float = 500.0,
    min_level: float = 0.2,
    workers: int = 1,
) -> Course:
    """MNF, MDF, RMS and Dimitrov's index over time, or burst by burst.

    Parameters
    ----------
    x : array [samples] or [channels, samples], Recording or DataFrame
        Raw EMG. A NaN makes its own epoch NaN. A brief dropout is bridged, and a channel of noise
        alone is named, each with a warning.
    fs : float
        Samples a second. A `Recording` has its own.
    window, hop : float or str
        The length and the spacing of the epochs, in seconds or as "500ms". By default they do not
        overlap.
    bursts : bool, array [bursts, 2], or a list of those for the channels
        Take each burst for an epoch instead. True finds them with `preprocess.bursts`; or give
        their onsets and offsets in samples.
    low, high : float
        The band, in Hz, of the spectral measures. It ends at fs / 2 at most.
    min_level : float
        An epoch counts in a trend if its RMS is between this share of the channel's working level
        and that level over this share. The working level is the 90th percentile, or where that is
        rest, the highest that lasts. 0 keeps all.
    workers : int
        Threads; -1 is every core.

    Returns
    -------
    Course
        Arrays `[channels, epochs]`, and their slopes through `Course.trend`.

    See Also
    --------
    conduction_velocity, myokern.plot.fatigue, myokern.quality.check

    Examples
    --------
    >>> t = np.arange(20_000) / 1000
    >>> slowing = np.sin(2 * np.pi * (100 * t - t**2 / 2))  # from 100 Hz, by 1 Hz a second
    >>> course = mk.fatigue.course(slowing, 1000)
    >>> course.mnf.shape, round(float(course.trend("mnf").slope), 2)
    ((40,), -1.0)
    """
    signal = as_signal(x, fs, strict=True)
    samples, fs = np.atleast_2d(signal.samples), signal.rate()
    if samples.ndim > 2:
        raise ValueError(
            f"x must be [samples] or [channels, samples], not of shape {samples.shape}"
        )
    if not 0 <= min_level < 1:
        raise ValueError(f"min_level must be at least 0 and below 1, not {min_level!r}")
    band = band_of(fs, low, high)
    by_windows = bursts is None or (isinstance(bursts, bool | np.bool_) and not bursts)
    if by_windows:
        spans = [windows_of(samples.shape[1], fs, window, hop)] * len(samples)
    elif isinstance(bursts, bool | np.bool_):
        spans = _detected(x, fs, workers)
    else:
        spans = _given(bursts, len(samples), samples.shape[1], fs)

    names = signal.channels or [str(channel) for channel in range(len(samples))]
    counts = np.array([len(own) for own in spans], np.intp)
    exists = np.arange(counts.max(initial=0)) < counts[:, None]
    epochs = np.column_stack(
        [exists.nonzero()[0], np.concatenate([np.empty((0, 2), np.intp), *spans])]
    )
    found, lost = _measured(samples, fs, epochs, band, workers)
    hertz = fs / band.segment
    fields = np.full((6, *exists.shape), np.nan)
    fields[:, exists] = epochs[:, 1:].mean(1) / fs, *(found * [hertz, hertz, 1, hertz**-6]).T, lost
    known = np.isfinite(fields).all(0) & (fields[5] <= _MOST_LOST)
    active = working(fields[3], fields[0], known, min_level, names, has_rest=by_windows)
    partly = ((fields[5] > 0) & (fields[5] < 1) & np.isfinite(fields[3])).any(1)
    if partly.any():
        warn(
            f"channel {listing([names[c] for c in np.flatnonzero(partly)])} has dropouts: they are "
            f"bridged, and an epoch that lost over {_MOST_LOST:.0%} is left out of the trends"
        )
    middle = np.sum(fields[1], 1, where=known) / np.maximum(known.sum(1), 1) / hertz
    suspects = np.flatnonzero(middle > band.first_bin + _NOISY_MNF * band.bins)
    if noisy := [names[c] for c in suspects if holds_only_noise(samples[c], fs)]:
        warn(
            f"channel {listing(noisy)} holds only noise, by its even spectrum and level, so "
            "its trends are not a muscle's: check the electrode"
        )
    pick = slice(None) if signal.samples.ndim > 1 else 0
    time, mnf, mdf, rms, dimitrov = fields[:5, pick]
    return Course(time, mnf, mdf, rms, dimitrov, active[pick], signal.channels or None)


def _measured(
    samples: Array, fs: float, epochs: Spans, band: Band, workers: int
) -> tuple[Array, Array]:
    """For each row of (channel, start, stop), the kernel's measures and the share that was lost."""
    found, share = _kernels.measures(samples, epochs, *band, workers), np.zeros(len(epochs))
    for channel, row in enumerate(samples):
        if (lost := find_dropouts(row, fs)) is not None:
            own = np.flatnonzero(epochs[:, 0] == channel)
            start, stop = epochs[own, 1:].T
            before = np.concatenate([[0], lost.cumsum()])
            share[own] = (before[stop] - before[start]) / (stop - start)
            own = own[(share[own] > 0) & (share[own] < 1) & np.isfinite(found[own, 2])]
            again = epochs[own] * [0, 1, 1]
            found[own] = _kernels.measures(bridged(row, lost)[None], again, *band, workers)
            found[own, 2] /= np.sqrt(1 - share[own])
    if (short := epochs[:, 2] - epochs[:, 1] < LEAST_SAMPLES).any():
        warn(f"{short.sum()} bursts of under {LEAST_SAMPLES} samples have no spectrum, and are NaN")
        found[short] = np.nan
    return found, share


def _detected(x: Recorded, fs: float, workers: int) -> list[Spans]:
    found = preprocess.bursts(x, fs, min_duration=_LEAST_BURST_SECONDS, workers=workers)
    spans = found if isinstance(found, list) else [found]
    if empty := [str(channel) for channel, own in enumerate(spans) if not len(own)]:
        warn(
            f"channel {', '.join(empty[:8])} has no bursts: measure a steady contraction over time"
        )
    return spans


def _given(bursts: Any, channels: int, length: int, fs: float) -> list[Spans]:
    for_each_channel = np.iterable(bursts) and any(np.ndim(own) == 2 for own in bursts)
    if not for_each_channel:
        return [as_spans(bursts, length, fs)] * channels
    if len(bursts) != channels:
        raise ValueError(f"x has {channels} channels, but there are bursts for {len(bursts)}")
    return [as_spans(own, length, fs) for own in bursts]
