"""Bursts that are no muscle's: a heartbeat's, and a filter's ringing at the ends."""

import numpy as np

from .._checks.arrays import Array
from ._heartbeats import LONGEST_BEAT, SHORTEST_BEAT, find_heartbeats

# A QRS complex lasts 0.1 s, and as a burst of an envelope, or with its T wave, up to this.
_BRIEF = 0.45
# Seconds in which to look for a heartbeat: enough to find one, and a bound on the cost.
_EXCERPT = 15.0
# The share by which one interval of a heart differs from the next, at most.
_IRREGULAR = 0.15
_MOST_COMPARED, _LEAST_ALIKE = 12, 3
# The energy of the difference of two beats' envelopes, over their sum. Brief ones are all alike.
_ALIKE = 0.01
# Both 50 and 60 Hz have whole periods in this many seconds.
_BLOCK = 0.1
# The seconds within which a narrow notch settles, and a high-pass at 5 Hz or more.
_NOTCH_SETTLED, _HIGHPASS_SETTLED = 3.0, 1.0


def beat_like(row: Array, spans: Array, fs: float) -> bool:
    """Whether some of the brief bursts are those of a heartbeat."""
    brief = spans[spans[:, 1] - spans[:, 0] < _BRIEF * fs]
    if len(brief) < 2:
        return False
    start = max(
        min(brief[len(brief) // 2, 0] - int(_EXCERPT * fs / 2), len(row) - int(_EXCERPT * fs)), 0
    )
    part = row[start : start + int(_EXCERPT * fs)].astype(np.float64)
    if part.min() >= 0 and np.count_nonzero(part < part.max() / 5) > len(part) / 10:
        return _envelopes_alike(row, brief, fs)
    if (beats := find_heartbeats(part - part[0], fs)) is None:
        return False
    at = start + beats.at
    return bool(np.count_nonzero(np.diff(np.searchsorted(at, brief))) >= min(len(brief), 3) - 1)


def _envelopes_alike(row: Array, brief: Array, fs: float) -> bool:
    """An envelope has lost the QRS complex, but its beats still have one height and pace."""
    pairs = np.concatenate([_beat_pairs(brief[:, 0] / fs, step) for step in (1, 2)])
    if len(pairs) < _LEAST_ALIKE:
        return False
    reach = max(round(_BRIEF * fs / 3), 4)
    a, b = (_around_peaks(row, brief[own], reach) for own in pairs.T)
    # A merely rectified signal is still rough.
    a, b = (sums[:, reach // 2 :] - sums[:, : -(reach // 2)] for sums in (a.cumsum(1), b.cumsum(1)))
    alike = (a - b).var(1) < _ALIKE * (a.var(1) + b.var(1))
    return bool(alike.sum() >= max(_LEAST_ALIKE, len(pairs) / 5))


def _beat_pairs(onsets: Array, step: int) -> Array:
    """Some bursts, each with the one `step` later, a heartbeat apart. A T wave may lie between."""
    apart = onsets[step:] - onsets[:-step]
    is_regular = abs(np.roll(apart, step) / apart - 1) < _IRREGULAR
    at = np.flatnonzero(is_regular & (apart > SHORTEST_BEAT) & (apart < LONGEST_BEAT))
    return at[:: len(at) // _MOST_COMPARED + 1, None] + np.array([0, step])


def _around_peaks(row: Array, spans: Array, reach: int) -> Array:
    peaks = np.array([start + row[start:stop].argmax() for start, stop in spans])
    return row.take(peaks[:, None] + np.arange(-reach, reach), mode="clip").astype(np.float64)


def ringing(inwards: Array, first: Array, fs: float) -> int:
    """For how many samples a filter rings at the start of `inwards`, given its first burst."""
    size = round(_BLOCK * fs)
    if size < 16 or len(inwards) < 3 * size or first[0] > 3 * size:
        return 0
    x = inwards[: round(_NOTCH_SETTLED * fs)].astype(np.float64)
    blocks = x[: len(x) // size * size].reshape(-1, size)
    power = abs(np.fft.rfft(blocks - blocks.mean(1, keepdims=True))) ** 2
    lines = max(power[:, 5:26:5].sum(1), power[:, 6:31:6].sum(1), key=lambda own: own[0])
    whole = power.sum(1)
    # Hum that dies away. Bursts of EMG spread their power over more lines than these.
    if (
        lines[0] > 0.6 * whole[0]
        and lines[1] > 0.35 * whole[1]
        and lines[0] > 1.5 * lines[1:3].min()
    ):
        return size * int(np.append(lines > 0.35 * whole, False).argmin())
    # A causal filter that meets an offset swings about its final level, less with each swing.
    length = int(first[1])
    if first[0] > size / 2 or not size / 2 <= length <= min(_HIGHPASS_SETTLED * fs, len(x) - size):
        return 0
    swing = x[:length] - x[length : length + size].mean()
    peaks = [abs(part).max() for part in np.array_split(swing, 4)]
    turns = np.count_nonzero(np.diff(swing[: length // 2] > 0)) / (length / 2 / fs)
    # EMG changes its sign over 100 times a second, and an envelope never does.
    return length * bool(
        (np.diff(peaks) < 0).all() and peaks[0] > 10 * peaks[-1] and 0 < turns < 80
    )
