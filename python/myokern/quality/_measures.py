"""The size of each fault in one channel of finite samples. Shares run from 0 to 1."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._checks.arrays import Array
from ..preprocess._dropouts import runs
from ..preprocess._heartbeats import LEAST_RATE, find_heartbeats, muscle_power

# Exports are padded to a whole frame with this many seconds or fewer, which does no harm.
_PADDING = 0.05
# The samples at a limit, and their density over that just inside it. A sine wave's peak has 3.2.
_LEAST_PILE, _PILE = 5, 3.5
# Cables and electrodes move below this frequency, and EMG lies above it.
_MOTION_HZ = 10.0
# Beats of a lower frequency than this may as well be regular jolts, so they count as motion too.
_BROAD_HZ = 10.5
# A line is this many times its neighbours' power. One periodogram's bin is so 1 time in 1000.
_LINE = 10.0
_HARMONICS = 7
# EMG has a hump in these bands, and an amplifier's noise is level across them.
_BANDS = ((40, 80), (80, 150), (150, 250), (250, 350))
_SEGMENTS_AT_ONCE = 64


class Spectrum(NamedTuple):
    """Welch's estimate from segments of a second. The scale of `power` is arbitrary."""

    f: Array
    power: Array


def constant_share(row: Array, lost: Array | None) -> float:
    """The share of samples that are lost, or equal to the middle value."""
    kept = row if lost is None else row[~lost]
    if not len(kept):
        return 1.0
    some = np.sort(kept[:: len(kept) // 500 | 1])
    # Filtering a constant leaves rounding errors.
    middle, rounding = some[len(some) // 2], 1e-12 * abs(some[len(some) // 2])
    return 1 - np.count_nonzero((kept < middle - rounding) | (kept > middle + rounding)) / len(row)


def lost_share(row: Array, lost: Array | None, fs: float) -> float:
    """The share of samples in dropouts."""
    if lost is None:
        return 0.0
    start, stop = runs(lost).T
    is_padding = ((start == 0) | (stop == len(row))) & (stop - start <= _PADDING * fs)
    return float((stop - start)[~(is_padding & np.isfinite(row[start]))].sum() / len(row))


def clipped_share(row: Array) -> float:
    """The share of samples that pile up at the highest or the lowest value."""
    low, high = row.min(), row.max()
    blur = (high - low) / 100
    top, bottom = high - row[row > high - 5 * blur], row[row < low + 5 * blur] - low
    return (_piled_up(row, high, top, blur) + _piled_up(row, low, bottom, blur)) / len(row)


def _piled_up(row: Array, limit: float, depth: Array, blur: float) -> int:
    """The samples in a pile at `limit`. `depth` is how far from it those within 5 `blur` lie."""
    exact, near = np.count_nonzero(depth == 0), np.count_nonzero(depth < blur)
    # An amplifier's limit is blurred by the noise after it.
    if near > max(2 * int(exact), _LEAST_PILE) and near > _PILE * (len(depth) - near) / 4:
        return int(near)
    if exact < _LEAST_PILE:
        return 0
    # A converter's last level would hold less than the one before it.
    others = depth[depth > 0] if exact < len(depth) else abs(row[row != limit] - limit)
    before = np.count_nonzero(others == others.min(initial=np.inf))
    return int(exact) if exact > before + 2 * np.sqrt(exact + before) else 0


def spectrum_of(row: Array, fs: float) -> Spectrum:
    """Segments overlap by half or more, and lose their mean."""
    from scipy import fft

    size = min(round(fs), len(row))
    starts = np.linspace(0, len(row) - size, -(-2 * (len(row) - size) // size) + 1).astype(np.intp)
    segments = sliding_window_view(row.astype(np.float32, copy=False), size)
    padded = fft.next_fast_len(size, real=True)
    power = np.zeros(padded // 2 + 1)
    for first in range(0, len(starts), _SEGMENTS_AT_ONCE):
        some = segments[starts[first : first + _SEGMENTS_AT_ONCE]]
        some -= some.mean(1, keepdims=True)
        some *= _taper(size)
        parts = fft.rfft(some, padded).view(np.float32)
        power += np.einsum("ij,ij->j", parts, parts).reshape(-1, 2).sum(1)
    return Spectrum(fft.rfftfreq(padded, 1 / fs), np.maximum(power, 1e-20))


@lru_cache(maxsize=8)
def _taper(size: int) -> Array:
    return np.hanning(size + 1)[:-1].astype(np.float32)


def mains_share(spectrum: Spectrum) -> tuple[float, float]:
    """The share of the power above 10 Hz that lies in lines of the mains, and its frequency."""
    f, power = spectrum
    found = [(0.0, np.nan)]
    for mains in (50.0, 60.0):
        k = np.arange(1, min(int((f[-1] - 5) / mains), _HARMONICS) + 1)[:, None]
        bins = (np.rint(k * mains / f[1]).astype(np.intp) + np.arange(-10, 11)).clip(0, len(f) - 1)
        if (power[bins[:3]].max(1) < _LINE * power[bins[:3]].min(1)).all():
            continue
        # The taper spreads a line over 2 Hz either way, and the mains or clock may be 0.5 % off.
        inside = abs(f[bins] - k * mains) <= 2 + 0.005 * k * mains
        beside = np.sort(np.where(inside, np.inf, power[bins]), 1)
        floor = np.take_along_axis(beside, (~inside).sum(1, keepdims=True) // 2, 1)
        excess = np.where(inside, power[bins] - floor, 0)
        is_line = (excess > _LINE * floor).any(1)
        # High lines alone are some other interference.
        if is_line[:3].any():
            found.append((float(excess[is_line].sum() / power[f >= _MOTION_HZ].sum()), mains))
    return max(found)


def motion_share(spectrum: Spectrum) -> float:
    """The share of the power below 10 Hz."""
    return float(spectrum.power[spectrum.f < _MOTION_HZ].sum() / spectrum.power.sum())


def ecg_share(row: Array, fs: float, spectrum: Spectrum) -> tuple[float, Spectrum]:
    """The share of the power that a heartbeat has, and the spectrum without its slow waves."""
    from scipy import fft

    beats = find_heartbeats(row, fs)
    if beats is None:
        return 0.0, spectrum
    step = int(fs / LEAST_RATE)
    slow = row[: len(row) // step * step].reshape(-1, step) @ np.full(step, 1 / step, row.dtype)
    before, size = int(0.35 * beats.interval / step), int(beats.interval / step)
    spans = beats.at[:, None] // step + np.arange(-before, size - before)
    cut = slow.take(spans, mode="clip")
    beat = np.sort(cut - cut.mean(1, keepdims=True), 0)[len(cut) // 2]
    ecg = np.bincount(spans.ravel() + before, np.tile(beat, len(cut)), len(slow) + before)
    ecg = ecg[before : before + len(slow)]
    share = min(float(ecg.var() / row.var()), 1)
    if beats.hz < _BROAD_HZ:
        return share, spectrum
    band = slice(round(0.5 * len(row) / fs), round(_MOTION_HZ * len(row) / fs))
    left, whole = np.square(abs(fft.rfft([slow - ecg, slow])[:, band])).sum(1)
    power = spectrum.power * np.where(spectrum.f < _MOTION_HZ, min(left / whole, 1), 1)
    return share, Spectrum(spectrum.f, power)


def activity(row: Array, fs: float, spectrum: Spectrum, enough: float) -> float:
    """In dB, the larger of the spectrum's hump and of the rise of the level over time.

    The second takes longer, and is left out if the first is `enough`.
    """
    f, power = spectrum
    bands = [np.sort(power[(f >= low) & (f < high)]) for low, high in _BANDS]
    hump = np.ptp(10 * np.log10([band[len(band) // 2] for band in bands]))
    if hump >= enough:
        return float(hump)
    # A spike reaches two neighbouring levels, but not the one after them.
    level = muscle_power(row, fs, round(fs / 50))[::5]
    lasting = np.minimum(level[2:], level[:-2]).max()
    lowest = np.quantile(np.convolve(level, np.full(5, 0.2), "valid"), 0.1)
    return float(max(hump, 10 * np.log10(lasting / max(lowest, 1e-8 * lasting))))
