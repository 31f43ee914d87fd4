"""The speed at which action potentials run along the fibres."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._base.errors import listing, warn
from .._base.float_mode import in_default_float_mode
from .._checks.arrays import Array
from .._checks.numbers import positive, whole_number
from .._core import fatigue as _kernels
from .._recording.signal import Recorded, as_signal
from .._recording.tables import table
from ..preprocess._dropouts import find_dropouts
from ._epochs import Band, Spans, band_of, windows_of
from ._trend import Trend, fit_line

if TYPE_CHECKING:
    import pandas as pd

# Few fibres are longer than this, in metres; a larger spacing was surely meant in millimetres.
_WIDEST_SPACING = 0.1
# Neighbours on a muscle correlate by 0.9 or so before differences are taken, and are about as loud.
_UNLIKE, _LOUDER = 0.6, 3.0
_ADVICE = "the channels must lie in order along the fibres, and monopolar ones need differences=2"


@dataclass(frozen=True, eq=False)
class Velocity:
    """Conduction velocity. Without a `window` there is no axis of epochs.

    Attributes
    ----------
    time
        `[epochs]`: the middle of each, in seconds.
    velocity
        `[epochs]`: in m/s, from the median delay of the accepted pairs; NaN if there is none.
    delay
        `[pairs, epochs]`: the seconds by which each channel lags the one before it. The sign gives
        the direction, and changes at an innervation zone.
    correlation
        `[pairs, epochs]`: of the two channels at that delay, within the band.
    accepted
        `[pairs, epochs]`: whether the pair is alike enough, and its speed within the limits.
    """

    time: Any
    velocity: Any
    delay: Array
    correlation: Array
    accepted: Array

    @in_default_float_mode
    def trend(self) -> Trend:
        """The least-squares line through the epochs that have a velocity."""
        if np.ndim(self.velocity) == 0:
            raise ValueError("a trend needs several epochs: pass window= to conduction_velocity")
        return fit_line(self.time, self.velocity, np.isfinite(self.velocity))

    def to_frame(self) -> "pd.DataFrame":
        """A row for each epoch: its time, its velocity, and how many pairs gave that."""
        columns = {"time_s": self.time, "velocity": self.velocity, "pairs": self.accepted.sum(0)}
        return table({name: np.atleast_1d(values) for name, values in columns.items()})


@in_default_float_mode
def conduction_velocity(
    x: Recorded,
    fs: float | None = None,
    spacing: float | None = None,
    *,
    differences: int = 0,
    window: float | str | None = None,
    hop: float | str | None = None,
    low: float = 20.0,
    high: float = 500.0,
    limits: tuple[float, float] = (2.0, 10.0),
    min_correlation: float = 0.7,
    workers: int = 1,
) -> Velocity:
    """Conduction velocity, from the delay between neighbouring channels along the fibres.

    The delay is the peak of their cross-correlation, found to a fraction of a sample.

    Parameters
    ----------
    x : array [channels, samples], Recording or DataFrame
        One line of evenly spaced channels, in their order along the muscle.
    fs : float
        Samples a second. A `Recording` has its own.
    spacing : float
        The distance between neighbours, in metres.
    differences : int
        How many times to subtract neighbours first. What does not travel makes the velocity too
        high, so pass 2 for monopolar channels, or 1 for single differentials. A bad electrode
        spoils each difference that it is in, so those are left out, with a warning.
    window, hop : float or str, optional
        The length and the spacing of epochs, in seconds or as "500ms". By default the whole signal
        is one.
    low, high : float
        The band, in Hz.
    limits : (slowest, fastest)
        In m/s. A pair outside them is not accepted; 3 to 6 is usual.
    min_correlation : float
        Nor is a pair that is less alike than this.
    workers : int
        Threads, which share the epochs; -1 is every core.

    Returns
    -------
    Velocity
        `.velocity` is a number, or `[epochs]` with a `window`.

    Examples
    --------
    >>> source = np.random.default_rng(0).normal(size=4008)
    >>> x = [source[8:], source[4:-4], source[:-8]]  # 2 ms from one to the next
    >>> round(float(mk.fatigue.conduction_velocity(x, 2000, spacing=0.008).velocity), 2)
    4.0
    """
    signal = as_signal(x, fs, strict=True)
    samples, fs = signal.samples, signal.rate()
    spacing = _checked_spacing(spacing)
    differences = whole_number(differences, "differences", 0, 2)
    if samples.ndim != 2 or len(samples) < 2 + differences:
        raise ValueError(
            f"x must be [channels, samples] with {2 + differences} channels or more, not of shape "
            f"{samples.shape}"
        )
    if np.shape(limits) != (2,) or positive(limits[0], "limits") >= positive(limits[1], "limits"):
        raise ValueError(f"limits must be (slowest, fastest) in m/s, not {limits!r}")
    if not 0 <= min_correlation <= 1:
        raise ValueError(f"min_correlation must lie from 0 to 1, not {min_correlation!r}")
    band, length = band_of(fs, low, high), samples.shape[1]
    spans = windows_of(length, fs, max(length, 1) / fs if window is None else window, hop)
    longest = min(spacing / limits[0] * fs, band.segment / 4)
    spoilt = np.zeros((len(samples) - differences - 1, len(spans)), bool)
    if differences:
        bad = _bad_electrodes(samples, fs, spans, band, workers)
        if bad.any():
            names = [
                signal.channels[c] if signal.channels else str(c)
                for c in np.flatnonzero(bad.any(1))
            ]
            warn(
                f"channel {listing(names)} is flat or unlike its neighbours in {bad.any(0).sum()} "
                f"of {len(spans)} epochs, where the differences that hold it are left out"
            )
            spoilt |= sliding_window_view(bad, differences + 2, axis=0).any(-1)
        with np.errstate(invalid="ignore"):
            samples = np.diff(samples.astype(np.float64, copy=False), differences, axis=0)

    found = _kernels.delays(samples, np.pad(spans, [(0, 0), (1, 0)]), *band, longest, workers)
    delay, correlation = found[:, ::2].T / fs, found[:, 1::2].T
    alike = (correlation >= min_correlation) & ~spoilt
    too_fast = alike & (abs(delay) * limits[1] < spacing)
    accepted = alike & ~too_fast & (abs(delay) * limits[0] <= spacing)
    count = accepted.sum(0)
    ordered = np.sort(np.where(accepted, abs(delay), np.nan), axis=0)
    velocity = spacing / np.take_along_axis(ordered, np.array([count - 1, count]) // 2, 0).mean(0)
    if np.isnan(delay).any() and not np.isfinite(samples).all():
        warn("x holds NaN or infinity: a pair is left out of each epoch in which it has any")
    if not count.any():
        warn(
            f"no pair of neighbours has a correlation of {min_correlation:g} and a speed of "
            f"{limits[0]:g} to {limits[1]:g} m/s: {_ADVICE}"
        )
    elif too_fast.sum() > count.sum():
        warn(f"most pairs are faster than {limits[1]:g} m/s, so the rest are suspect: {_ADVICE}")
    pick = 0 if window is None else slice(None)
    time = spans.mean(1) / fs
    return Velocity(
        time[pick], velocity[pick], delay[:, pick], correlation[:, pick], accepted[:, pick]
    )


def _bad_electrodes(samples: Array, fs: float, spans: Spans, band: Band, workers: int) -> Array:
    """[channels, epochs]: flat, lost for a time, of another level, or like neither neighbour."""
    rows = np.repeat(np.arange(len(samples)), len(spans))
    epochs = np.column_stack([rows, np.tile(spans, (len(samples), 1))])
    rms = _kernels.measures(samples, epochs, *band, workers)[:, 2].reshape(len(samples), -1)
    found = _kernels.delays(
        samples, np.pad(spans, [(0, 0), (1, 0)]), *band, band.segment / 16, workers
    )
    pairs = np.pad(np.nan_to_num(found[:, 1::2].T), [(1, 1), (0, 0)])
    likeness = np.maximum(pairs[:-1], pairs[1:])
    usual = np.median(np.nan_to_num(rms), 0)
    # At rest none is like another, and none is to blame.
    is_odd = (
        (likeness < _UNLIKE * likeness.max(0)) | (rms > _LOUDER * usual) | (_LOUDER * rms < usual)
    )
    bad = is_odd & (likeness.max(0) > _UNLIKE) & np.isfinite(rms)
    for channel, row in enumerate(samples):
        if (lost := find_dropouts(row, fs)) is not None:
            before = np.concatenate([[0], (lost & np.isfinite(row)).cumsum()])
            bad[channel] |= np.diff(before[spans])[:, 0] > 0.01 * np.diff(spans)[:, 0]
    return np.asarray(bad)


def _checked_spacing(spacing: float | None) -> float:
    if spacing is None:
        raise TypeError("spacing is needed: pass the distance between neighbours, in metres")
    spacing = positive(spacing, "spacing")
    if spacing > _WIDEST_SPACING:
        raise ValueError(f"spacing is in metres: for {spacing:g} mm, pass {spacing / 1000:g}")
    return spacing
