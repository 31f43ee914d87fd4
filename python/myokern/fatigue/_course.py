"""Spectral and amplitude measures, window by window or burst by burst."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import preprocess
from .._base.errors import warn
from .._base.float_mode import in_default_float_mode
from .._checks.arrays import Array
from .._core import fatigue as _kernels
from .._recording.signal import Recorded, as_signal
from ._epochs import Spans, as_spans, band_of, windows_of
from ._trend import Trend, fit_line

MEASURES = ("mnf", "mdf", "rms", "dimitrov")
"""The fields of a `Course` that have a trend."""

# A shorter burst holds only a few periods of the lowest frequencies.
_LEAST_BURST_SECONDS = 0.1
# A muscle works for more than a tenth of a fatigue test, and artefacts take up less.
_WORKING_QUANTILE = 0.9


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
        Whether the epoch counts in a trend: it is not rest, an artefact, flat or NaN.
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


@in_default_float_mode
def course(
    x: Recorded,
    fs: float | None = None,
    *,
    window: float = 0.5,
    hop: float | None = None,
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
        Raw EMG. A NaN makes its own epoch NaN.
    fs : float
        Samples a second. A `Recording` has its own.
    window, hop : float
        The length and the spacing of the epochs, in seconds. By default they do not overlap.
    bursts : bool, array [bursts, 2], or a list of those for the channels
        Take each burst for an epoch instead. True finds them with `preprocess.bursts`; or give
        their onsets and offsets in samples.
    low, high : float
        The band, in Hz, of the spectral measures. It ends at fs / 2 at most.
    min_level : float
        An epoch counts in a trend if its RMS is between this share of the channel's working level
        and that level over this share. The working level is the 90th percentile. 0 keeps all.
    workers : int
        Threads; -1 is every core.

    Returns
    -------
    Course
        Arrays `[channels, epochs]`, and their slopes through `Course.trend`.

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
    if bursts is None or (isinstance(bursts, bool | np.bool_) and not bursts):
        spans = [windows_of(samples.shape[1], fs, window, hop)] * len(samples)
    elif isinstance(bursts, bool | np.bool_):
        spans = _detected(x, fs, workers)
    else:
        spans = _given(bursts, *samples.shape)

    counts = np.array([len(own) for own in spans], np.intp)
    exists = np.arange(counts.max(initial=0)) < counts[:, None]
    edges = np.concatenate([np.empty((0, 2), np.intp), *spans])
    found = _kernels.measures(
        samples, np.column_stack([exists.nonzero()[0], edges]), *band, workers
    )
    hertz = fs / band.segment
    table = np.full((5, *exists.shape), np.nan)
    table[0, exists] = edges.mean(1) / fs
    table[1:, exists] = (found * [hertz, hertz, 1, hertz**-6]).T
    active = _active(table[3], np.isfinite(table).all(0), min_level)
    pick = slice(None) if signal.samples.ndim > 1 else 0
    time, mnf, mdf, rms, dimitrov = table[:, pick]
    return Course(time, mnf, mdf, rms, dimitrov, active[pick], signal.channels or None)


def _detected(x: Recorded, fs: float, workers: int) -> list[Spans]:
    found = preprocess.bursts(x, fs, min_duration=_LEAST_BURST_SECONDS, workers=workers)
    spans = found if isinstance(found, list) else [found]
    if empty := [str(channel) for channel, own in enumerate(spans) if not len(own)]:
        warn(
            f"channel {', '.join(empty[:8])} has no bursts: measure a steady contraction over time"
        )
    return spans


def _given(bursts: Any, channels: int, length: int) -> list[Spans]:
    for_each_channel = np.iterable(bursts) and any(np.ndim(own) == 2 for own in bursts)
    if not for_each_channel:
        return [as_spans(bursts, length)] * channels
    if len(bursts) != channels:
        raise ValueError(f"x has {channels} channels, but there are bursts for {len(bursts)}")
    return [as_spans(own, length) for own in bursts]


def _active(rms: Array, known: Array, min_level: float) -> Array:
    if not rms.size:
        return known
    rank = np.floor(_WORKING_QUANTILE * (known.sum(1, keepdims=True) - 1) + 0.5).astype(np.intp)
    level = np.take_along_axis(np.sort(np.where(known, rms, np.nan)), rank, axis=1)
    return np.asarray(known & (rms >= min_level * level) & (min_level * rms <= level))
