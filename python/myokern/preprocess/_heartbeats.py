"""Finding the heartbeat in a channel of EMG: a matched filter, and then a test of the rhythm."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks.arrays import Array
from ._filters import highpass

LEAST_RATE = 195.0  # Hz; a band sold as 200 Hz may run a little slow
LEAST_SECONDS = 4.0

# The QRS complex has a spectrum like f · exp(-(f / this)²), and almost none above `_MUSCLE_HZ`.
_QRS_HZ, _MUSCLE_HZ = 18.0, 65.0
# From 200 beats a minute down to 35.
SHORTEST_BEAT, LONGEST_BEAT = 0.3, 1.7
# From one beat to the next, breathing changes the interval and the height by up to about this.
_INTERVAL_SPREAD, _HEIGHT_SPREAD = 0.2, 0.2
# In standard deviations of the EMG: a peak worth a look, and one that needs little more proof.
_FAINT, _PLAIN = 3.0, 10.0
_LEAST_BEATS = 4
# The share of intervals that are like their neighbours: of a heart, and of peaks at random.
_REGULAR, _BY_CHANCE = 0.9, 0.3
# Natural logarithms of likelihood ratios: for one beat, and for the rhythm.
_BEAT_EVIDENCE, _RHYTHM_EVIDENCE = 3.0, 7.0
# Heel strikes are regular too, but keep time with the muscle, and explain this share of its level.
_IN_STEP = 0.25


class Heartbeats(NamedTuple):
    """The beats in one channel."""

    at: NDArray[np.intp]  # the sample of each QRS complex; one buried in EMG may be missing
    interval: float  # the usual number of samples between two
    hz: float  # the frequency at which the matched filter sees them: 12 to 16 for a usual heart


def find_heartbeats(row: Array, fs: float) -> Heartbeats | None:
    """The beats in finite floating-point samples, if there is a heartbeat in them."""
    from scipy.ndimage import median_filter
    from scipy.signal import find_peaks

    if fs < LEAST_RATE or len(row) < LEAST_SECONDS * fs:
        return None
    step = int(fs / LEAST_RATE)
    rate = fs / step
    muscle = muscle_power(row, fs, step)
    if not muscle.any():
        return None
    response, noise = _matched(row[: len(muscle) * step].reshape(-1, step), rate, muscle)
    clarity, apart = abs(response) / np.sqrt(noise), int(SHORTEST_BEAT * rate)
    peaks = find_peaks(clarity, _FAINT, distance=apart)[0]
    if len(peaks) < _LEAST_BEATS:
        return None
    match, evidence = _evidence(response, noise, peaks, np.minimum(clarity[peaks], _PLAIN) ** 2)
    beats = find_peaks(evidence, _BEAT_EVIDENCE, distance=apart)[0]
    if len(beats) < _LEAST_BEATS:
        return None

    intervals = np.diff(beats)
    usual = median_filter(intervals, 9, mode="reflect")
    regular = (abs(intervals / usual - 1) < _INTERVAL_SPREAD) & (usual < LONGEST_BEAT * rate)
    rhythm = np.log(np.where(regular, _REGULAR / _BY_CHANCE, (1 - _REGULAR) / (1 - _BY_CHANCE)))
    height = _middle(clarity[beats])
    is_plain = height > _PLAIN and np.std(match[beats]) < _HEIGHT_SPREAD * np.mean(match[beats])
    # A gap in which a contraction would bury the beats says nothing against a heart.
    visible = np.cumsum(noise < (_middle(match[beats]) / (_FAINT + 1)) ** 2)
    is_buried = ~regular & (intervals > usual) & (np.diff(visible[beats]) < intervals - usual / 2)
    is_buried &= np.diff(visible[beats]) < 2 * usual
    rhythm[is_buried] = 0
    covered = intervals[is_buried | (intervals < LONGEST_BEAT * rate)].sum() / len(match)
    if not (is_plain and covered > 0.6) and (
        rhythm.sum() < _RHYTHM_EVIDENCE or _in_step(muscle, beats[:-1][regular], intervals[regular])
    ):
        return None

    beats = _completed(beats, usual, evidence)
    before, top, after = (match.take(beats + k, mode="clip") for k in (-1, 0, 1))
    between = (before - after) / np.minimum(2 * (before - 2 * top + after), -1e-300)
    at = np.rint((beats + between.clip(-0.5, 0.5) + 0.5) * step - 0.5).astype(np.intp)
    turns = np.angle(response.take(beats + 1, mode="clip") * response[beats].conj()) / (2 * np.pi)
    return Heartbeats(at.clip(0, len(row) - 1), _middle(usual) * step, _middle(turns) * rate)


def muscle_power(row: Array, fs: float, step: int) -> Array:
    """The power above the ECG's band over 0.15 s, at every `step` samples."""
    cells = highpass(row, fs, _MUSCLE_HZ)[: len(row) // step * step].reshape(-1, step)
    size = int(0.15 * fs / step) | 1
    power = _mirrored(np.einsum("ij,ij->i", cells, cells), size // 2)
    power = np.convolve(power, np.full(size, 1 / (size * step)), "valid")
    return np.asarray(np.maximum(power, 1e-6 * _middle(power[::size]) or 1e-6 * power.max()))


# These two stand in for np.pad and np.median, whose overhead exceeds the work of a short channel.
def _mirrored(x: Array, margin: int) -> Array:
    return np.concatenate([x[margin:0:-1], x, x[-2 : -margin - 2 : -1]])


def _middle(x: Array) -> float:
    return float(np.partition(x, len(x) // 2)[len(x) // 2])


def _matched(cells: Array, rate: float, muscle: Array) -> tuple[Array, Array]:
    """The analytic response of a filter for the QRS complex, and the variance that EMG gives it."""
    from scipy import fft
    from scipy.ndimage import median_filter

    margin = int(rate / 4)
    slow = _mirrored(cells @ np.ones(cells.shape[1], cells.dtype), margin)
    slow = highpass(slow, rate, 3, order=2)
    size = fft.next_fast_len(len(slow), real=True)
    f = fft.rfftfreq(size, 1 / rate).astype(slow.dtype)
    spectrum = fft.rfft(slow, size) * (f * np.exp(-((f / _QRS_HZ) ** 2)))
    response = fft.ifft(spectrum, size)[margin : margin + len(cells)]
    # Medians pass over the beats. That of a Gaussian's power is 2 ln 2 times each part's variance.
    every = int(rate / 25)
    power = abs(response[::every]) ** 2 / np.log(4)
    nearby = median_filter(power, 19, mode="reflect").repeat(every)[: len(cells)]
    noise = np.maximum(_middle(power / muscle[::every]) * muscle, nearby)
    return response, np.maximum(noise, 1e-12 * power.max())


def _evidence(response: Array, noise: Array, peaks: Array, weights: Array) -> tuple[Array, Array]:
    """The response in the peaks' usual phase, and the log odds of a beat of their usual height."""
    heights = abs(response[peaks])
    match = (response * np.exp(-1j * np.angle(response[peaks] / heights @ weights))).real
    order = np.argsort(heights)
    height = heights[order[np.searchsorted(weights[order].cumsum(), weights.sum() / 2)]]
    spread = noise + (_HEIGHT_SPREAD * height) ** 2
    odds = (match**2 / noise - (match - height) ** 2 / spread - np.log(spread / noise)) / 2
    # T waves lie below these limits, and jolts above.
    is_alike = (match > 0.4 * height) & (match < 2 * height + _FAINT * np.sqrt(noise))
    return match, np.where(is_alike, odds, -_BEAT_EVIDENCE)


def _in_step(muscle: Array, starts: Array, intervals: Array) -> bool:
    """Whether the muscle's level runs the same course from each beat to the next."""
    between = starts[:, None] + intervals[:, None] * np.linspace(0.2, 0.8, 7)
    levels = np.log(muscle[between.astype(np.intp)])
    levels -= levels.mean(1, keepdims=True)
    return bool(levels.mean(0).var() > (_IN_STEP + 1 / len(starts)) * levels.var())


def _completed(beats: Array, usual: Array, evidence: Array) -> NDArray[np.intp]:
    """Without the peaks that break the rhythm, and with fainter ones where it expects them."""
    extra = np.flatnonzero(beats[2:] - beats[:-2] < (1 + 2 * _INTERVAL_SPREAD) * usual[1:]) + 1
    beats, usual = np.delete(beats, extra), np.delete(usual, extra)
    found = list(beats)
    # Each walk: from a beat, towards the next one or an end, by the interval there.
    walks = [(beats[0], None, -usual[0]), (beats[-1], None, usual[-1])]
    walks += [
        (beats[i], beats[i + 1], usual[i]) for i in np.flatnonzero(np.diff(beats) > 1.6 * usual)
    ]
    for at, end, interval in walks:
        reach = int(_INTERVAL_SPREAD * abs(interval))
        while end is None or (left := round((end - at) / interval)) > 1:
            at += interval if end is None else (end - at) // left
            near = np.arange(max(at - reach, 0), min(at + reach + 1, len(evidence)))
            if not len(near):
                break
            odds = evidence[near] - 3 * ((near - at) / reach) ** 2
            if odds.max() > 0:
                found.append(at := near[odds.argmax()])
    return np.unique(found)
