"""Bursts that are no muscle's: a heartbeat's, and a filter's ringing at the ends."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._checks.arrays import Array
from ._heartbeats import LONGEST_BEAT, SHORTEST_BEAT

# A QRS complex lasts 0.1 s, and as a burst of an envelope, or with its T wave, up to this.
_BRIEF = 0.45
# The share by which one interval of a heart differs from the next, at most.
_IRREGULAR = 0.15
_MOST_COMPARED, _LEAST_ALIKE = 12, 3
# The energy of the difference of two beats, over their sum. Bursts of raw EMG give 0.5 and more,
# but brief envelopes are all much alike.
_ALIKE, _ALIKE_AS_ENVELOPES = 0.15, 0.005
# Both 50 and 60 Hz have whole periods in this many seconds.
_BLOCK = 0.1
# A high-pass at 5 Hz or more has settled within this many seconds.
_SETTLED = 1.0


def beat_like(row: Array, spans: Array, fs: float) -> bool:
    """Whether brief bursts repeat one waveform at the pace of a heart."""
    brief = spans[spans[:, 1] - spans[:, 0] < _BRIEF * fs]
    if len(brief) <= _LEAST_ALIKE:
        return False
    around = row[brief[0, 0] : brief[1, 1]]
    is_envelope = 0 <= around.min() < around.max() / 3
    pairs = np.concatenate([_beat_pairs(brief[:, 0] / fs, step, is_envelope) for step in (1, 2)])
    if len(pairs) < _LEAST_ALIKE:
        return False
    seconds, limit = (0.15, _ALIKE_AS_ENVELOPES) if is_envelope else (0.06, _ALIKE)
    reach = max(round(seconds * fs), 4)
    a = _around_peaks(row, brief[pairs[:, 0]], reach)
    b = sliding_window_view(_around_peaks(row, brief[pairs[:, 1]], 3 * reach // 2), 2 * reach, 1)
    b = b[np.arange(len(b)), np.einsum("pls,ps->pl", b, a).argmax(1)]
    alike = (a - b).var(1) < limit * (a.var(1) + b.var(1))
    if not is_envelope:  # Hum repeats itself too, but has no peak.
        alike &= (a * a).max(1) > 2.5 * a.var(1)
    return bool(alike.sum() >= max(_LEAST_ALIKE, len(pairs) / 5))


def _beat_pairs(onsets: Array, step: int, regular: bool) -> Array:
    """Some bursts, each with the one `step` later, a heartbeat apart. A T wave may lie between."""
    apart = onsets[step:] - onsets[:-step]
    fits = (apart > SHORTEST_BEAT) & (apart < LONGEST_BEAT)
    if regular:
        fits &= abs(np.roll(apart, step) / apart - 1) < _IRREGULAR
    at = np.flatnonzero(fits)
    return at[:: len(at) // _MOST_COMPARED + 1, None] + np.array([0, step])


def _around_peaks(row: Array, spans: Array, reach: int) -> Array:
    at = np.minimum(spans[:, :1] + np.arange(np.diff(spans).max()), spans[:, 1:] - 1)
    peaks = spans[:, 0] + abs(row[at] - row[at[:, :1]].astype(np.float64)).argmax(1)
    waves = row.take(peaks[:, None] + np.arange(-reach, reach), mode="clip").astype(np.float64)
    return np.asarray(waves - waves.mean(1, keepdims=True))


def ringing(inwards: Array, length: int, fs: float) -> tuple[bool, bool]:
    """Whether a burst of `length` samples that starts `inwards` begins, and ends, as ringing."""
    size = round(_BLOCK * fs)
    if size < 16 or len(inwards) < max(length, 2 * size) + size:
        return False, False
    x = inwards[: min(length, round(10 * _SETTLED * fs)) + 3 * size].astype(np.float64)
    blocks = x[: len(x) // size * size].reshape(-1, size)
    power = abs(np.fft.rfft(blocks - blocks.mean(1, keepdims=True))) ** 2
    in_lines = np.maximum(power[:, 5:26:5].sum(1), power[:, 6:31:6].sum(1))
    is_hum = in_lines > 0.7 * power.sum(1)
    if is_hum[0] and in_lines[0] > 1.5 * in_lines[1] and in_lines[1] > 0.55 * power[1].sum():
        return True, bool(is_hum[: length // size].all())
    # A causal filter that meets an offset swings about its final level, less with each swing.
    if not size / 2 <= length <= _SETTLED * fs:
        return False, False
    swing = x[:length] - x[length : length + size].mean()
    peaks = [abs(part).max() for part in np.array_split(swing, 4)]
    turns = np.count_nonzero(np.diff(swing[: length // 2] > 0)) / (length / 2 / fs)
    # EMG changes its sign over 100 times a second, and an envelope never does.
    rings = bool((np.diff(peaks) < 0).all() and peaks[0] > 10 * peaks[-1] and 0 < turns < 80)
    return rings, rings
