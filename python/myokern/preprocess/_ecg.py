"""Removing the electrocardiogram (ECG) by subtracting its mean beat."""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._base.errors import warn
from .._base.float_mode import in_default_float_mode
from .._checks.arrays import Array, result_dtype
from .._recording.signal import Recorded, as_signal
from ._arguments import require_finite_signal
from ._filters import highpass
from ._heartbeats import LEAST_RATE, LEAST_SECONDS, Heartbeats, find_heartbeats

# Seconds from the QRS complex: to before the P wave, to after the T wave, and to its own ends.
_BEFORE, _AFTER, _QRS = 0.3, 0.55, 0.07
# The highest frequencies of the QRS complex, and of the other waves.
_QRS_TOP_HZ, _WAVES_TOP_HZ = 120.0, 25.0
# Enough to average the EMG away, and few enough to follow changes of posture and heart rate.
_BEATS_AVERAGED = 60
# By how much a beat's height, and its time in seconds, differ from what is expected.
_HEIGHT_ERROR, _TIME_ERROR = 0.15, 0.003
# T waves vary and overlap the next beat. What they leave lies below this, where there is no EMG.
_RESIDUE_HZ = 8.0


@in_default_float_mode
def remove_ecg(x: Recorded, fs: float | None = None) -> Any:
    """Remove the heartbeat (ECG) from the EMG of trunk muscles, by template subtraction.

    In each channel the beats are found, and their mean is fitted to each in height and time and
    subtracted. That channel also loses what lies below 8 Hz, but for its offset. A channel
    without a heartbeat comes back unchanged; `mk.quality.check` says which have one.

    Parameters
    ----------
    x : array [..., samples], Recording or table
        Raw EMG of 4 s or more, at 200 Hz or more. A high-pass beforehand makes beats harder to
        find.
    fs : float
        Samples a second. A `Recording` has its own.

    Returns
    -------
    array, Recording or table
        In the shape and form of `x`.

    See Also
    --------
    highpass : At 30 Hz, the usual remedy, which takes part of the EMG too.
    myokern.quality.check

    Examples
    --------
    >>> emg = np.random.default_rng(0).normal(size=20_000)
    >>> beats = 20 * np.exp(-(((np.arange(20_000) % 800 - 400) / 15) ** 2))
    >>> bool(np.std(mk.preprocess.remove_ecg(emg + beats, 1000) - emg) < 0.2)
    True
    """
    signal = as_signal(x, fs, strict=True)
    fs, length = signal.rate(), signal.samples.shape[-1]
    require_finite_signal(signal)
    if fs < LEAST_RATE:
        raise ValueError(f"telling a heartbeat from EMG needs 200 Hz or more, not {fs:g} Hz")
    if length < LEAST_SECONDS * fs:
        warn(
            f"x lasts {length / fs:g} s, and finding a heartbeat needs {LEAST_SECONDS:g} s, so "
            "nothing was removed: remove it before cutting, or use a high-pass at 30 Hz"
        )
    y = np.array(signal.samples, result_dtype(signal.samples))
    for index in np.ndindex(y.shape[:-1]):
        row = y[index].astype(np.float64)
        if beats := find_heartbeats(row - row[:1], fs):
            y[index] = _without(row, _heartbeat_in(row, fs, beats), fs)
    return signal.like(y)


def _without(row: Array, ecg: Array, fs: float) -> Array:
    margin = int(4 * fs / _RESIDUE_HZ)
    y: Array = highpass(np.pad(row - ecg, margin, "reflect"), fs, _RESIDUE_HZ)[margin:-margin]
    # An offset no larger than the ECG's own is the ECG's.
    return y if abs(row.mean()) <= abs(ecg).mean() else y + (row.mean() - ecg.mean())


def _heartbeat_in(row: Array, fs: float, beats: Heartbeats) -> Array:
    """The ECG in a channel: its mean beat, fitted to each one."""
    before = int(min(_BEFORE * fs, 0.35 * beats.interval))
    after = int(min(_AFTER * fs, 0.65 * beats.interval))
    padded = np.pad(row, (before, after), "reflect")
    ecg = np.zeros_like(padded)
    # The mirror image beyond an end would mislead the fit of a beat there.
    reach = int(2 * _QRS * fs)
    inner = beats.at[(beats.at >= 0.8 * reach) & (beats.at < len(row) - 0.8 * reach)]
    templates = []
    for at in np.array_split(inner, max(len(inner) // _BEATS_AVERAGED, 1)):
        spans = at[:, None] + np.arange(before + after)
        cut = padded[spans] - padded[spans].mean(1, keepdims=True)
        templates.append(_template(cut, (at >= before) & (at + after <= len(row)), before, fs))
        np.add.at(ecg, spans.ravel(), _fitted(cut, templates[-1], before, fs).ravel())
    ecg = ecg[before:-after]
    for way, template, centre in ((1, templates[0], before), (-1, templates[-1][::-1], after - 1)):
        left = row[::way][: len(template)] - ecg[::way][: len(template)]
        ecg[::way][: len(template)] += _cut_off(left, template, centre, reach)
    return ecg


def _cut_off(left: Array, template: Array, centre: int, reach: int) -> Array:
    """The part in `left` of a beat before its start or within `reach` of it; zeros if none fits."""
    size = len(template)
    moved = sliding_window_view(np.pad(template, (reach, size + reach)), size)
    moved = moved[centre : size + reach]
    shapes = moved[:, : 2 * reach] - moved[:, : 2 * reach].mean(1, keepdims=True)
    start = left[: 2 * reach] - left[: 2 * reach].mean()
    energy = np.square(shapes).sum(1)
    height = (shapes @ start / np.where(energy, energy, 1)).clip(
        1 - 2 * _HEIGHT_ERROR, 1 + 2 * _HEIGHT_ERROR
    )
    gains = 2 * height * (shapes @ start) - height**2 * energy
    best = gains.argmax()
    return np.asarray(moved[best] * height[best] * (gains[best] > 0.3 * (start @ start)))


def _template(beats: Array, whole: Array, centre: int, fs: float) -> Array:
    """The mean of [beats, samples], with little EMG left in it, and zero at both ends."""
    from scipy import fft
    from scipy.ndimage import uniform_filter1d

    scatter = (beats - np.median(beats, 0)).var(1)
    weights = np.where(whole, 1, 1e-6) / (scatter + np.quantile(scatter, 0.25) + 1e-9 * beats.var())
    weights /= weights.sum()
    mean, t, edge = weights @ beats, np.arange(beats.shape[1]), int(0.03 * fs)
    error = np.square(fft.dct((beats - mean) * weights[:, None])).sum(0)
    spectrum = fft.dct(mean - np.linspace(mean[:edge].mean(), mean[-edge:].mean(), len(t)))
    # A Wiener filter, from spectra smoothed over 10 Hz.
    power, error = uniform_filter1d([spectrum**2, error], int(20 * len(t) / fs) | 1)
    spectrum *= np.clip(1 - 1.5 * error / np.maximum(power, 1e-12 * power.max()), 0, 1)
    f = t * fs / (2 * len(t))
    sharp, smooth = fft.idct(spectrum / (1 + (f / [[_QRS_TOP_HZ], [_WAVES_TOP_HZ]]) ** 8))
    near = np.clip((_QRS * fs - abs(t - centre)) / edge + 1, 0, 1)
    return np.asarray(
        (smooth + near * (sharp - smooth)) * np.minimum(np.minimum(t, t[::-1]) / edge, 1)
    )


def _fitted(beats: Array, template: Array, centre: int, fs: float) -> Array:
    """The template with each beat's own height and delay, as far as its EMG lets them be seen."""
    from scipy import fft
    from scipy.signal import fftconvolve

    qrs = slice(max(centre - int(_QRS * fs), 0), centre + int(_QRS * fs) + 1)
    fitted, left = np.tile(template, (len(beats), 1)), beats - template
    slope = fft.irfft(
        fft.rfft(template) * 2j * np.pi * fft.rfftfreq(len(template), 1 / fs), len(template)
    )
    for change in (_HEIGHT_ERROR * template, _TIME_ERROR * slope):
        shape = change[qrs] - change[qrs].mean()
        # Away from the QRS complex, the same projection shows what EMG alone would give.
        along, energy = fftconvolve(left, shape[None, ::-1], "valid", axes=1), shape @ shape
        if energy:
            amounts = along[:, qrs.start] / (energy + np.square(along).mean(1) / energy)
            fitted += amounts[:, None] * change
    return fitted
