"""What a column of times says: the sampling rate, and where samples are missing."""

import math
import re
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _names
from ._source import Column, Kind, Source

#: The rate is fitted to this many times; the rest are only checked for jumps.
_FITTED = 1 << 16
#: Times with no unit are seconds, unless that gives a rate under this, too slow for EMG.
SLOWEST_HZ = 10.0
#: Above this they are no seconds either, but may be days, as Excel and MATLAB count our century's.
_FASTEST_HZ = 500_000.0
_DAY_COUNTS = ((36_500, 73_100), (730_400, 767_100))
#: A jump is this many steps out of line. Radio links stamp samples in bursts of a few dozen.
_SLACK_REGULAR, _SLACK_JITTERY = 0.6, 60.0
#: A computer's clock and a device's differ by up to about this share.
DRIFT = 0.02
_DAY = 86400.0
STAMP = re.compile(r"(?<![\d:])(?:(\d+):)?(\d+):(\d\d?)(?:([.,:])(\d+))?")


@dataclass
class Timing:
    fs: float | None  # None if the unit is unknown
    regular: bool
    jumps: list[int]
    steps: int  # from the first time to the last
    seconds: float  # the same span
    blur: int  # how many samples share one time, at most


class Clocks:
    """The time columns of a source, and which of them belongs to each signal."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._place = {column: i for i, column in enumerate(source.columns)}
        self._timings: dict[Column, Timing | None] = {}
        timed = [c for c in source.columns if c.kind != Kind.OTHER]
        runs = groupby(timed, lambda column: column.kind == Kind.CLOCK)
        self._groups = [list(run) for is_clock, run in runs if is_clock]
        # Each signal may have its own times: on its left, unless the table starts with a signal.
        self._on_right = (
            len(self._groups) > 1 and timed[0].is_signal and timed[-1].kind == Kind.CLOCK
        )

    def rate(self, column: Column) -> float | None:
        found = self._find(column)
        return found[1].fs if found else None

    def doubts(self, column: Column, asked: float | None = None) -> list[str]:
        """Warnings where the column's times jump, or contradict the rate in the header."""
        found = self._find(column)
        if not found:
            return []
        (clock, timing), stated = found, column.fs
        if stated and abs(timing.seconds * stated - timing.steps) <= 0.5 + timing.blur:
            return []  # whatever looked like a jump was rounding or jitter
        notes = []
        fs = asked or stated or timing.fs
        if timing.jumps and fs:
            notes.append(
                f"the time column {clock.name!r} jumps in {len(timing.jumps)} place(s), first "
                f"after sample {timing.jumps[0]}; the samples are joined as they stand, "
                f"at {fs:g} Hz"
            )
        trusted = timing.fs and (timing.regular or timing.steps >= 1000)
        if stated and trusted and not asked and not same_rate(stated, timing.fs, DRIFT):
            notes.append(
                f"the header gives {stated:g} Hz, which is used, but the time column "
                f"{clock.name!r} gives {timing.fs:g} Hz; to use that, pass fs="
            )
        return notes

    def _find(self, column: Column) -> tuple[Column, Timing] | None:
        at = self._place[column]
        left = [group for group in reversed(self._groups) if self._place[group[0]] <= at]
        right = self._groups[len(left) :]
        unitless = None
        for i, group in enumerate(right + left if self._on_right else left + right):
            # In a table the nearest times are the column's own. Others must at least be as many.
            if i or not self._source.tabular:
                group = [clock for clock in group if clock.values.size == column.values.size]
            group = [clock for clock in group if clock.stream == column.stream]
            timed = [(clock, timing) for clock in group if (timing := self._timing(clock))]
            if timed:
                best = max(timed, key=lambda pair: (pair[1].fs is not None, pair[1].regular))
                if best[1].fs:
                    return best
                unitless = unitless or best
        return unitless

    def _timing(self, clock: Column) -> Timing | None:
        if clock not in self._timings:
            with np.errstate(all="ignore"):
                self._timings[clock] = measure(clock)
        return self._timings[clock]


def same_rate(a: float | None, b: float | None, tolerance: float = 1e-4) -> bool:
    """Whether two series of one file stay in step, which is stricter than what a model needs."""
    return a is b if a is None or b is None else math.isclose(a, b, rel_tol=tolerance)


def rate_of(period: float, unit: str = "s") -> float | None:
    """The rate for a time between samples, which is often printed to six digits: 0.000333333."""
    seconds = period * _names.SECONDS.get(_names.fold(unit), math.nan)
    if not 1e-12 < seconds < math.inf:
        return None
    whole = float(round(1 / seconds))
    return whole if same_rate(whole, 1 / seconds, 5e-6) else 1 / seconds


def is_rising(values: NDArray[Any]) -> bool:
    """Whether values seldom fall: a clock does so only when it restarts."""
    head = values[:_FITTED]
    return bool(np.count_nonzero(head[1:] < head[:-1]) <= 0.1 * head.size)


def is_ramp(values: NDArray[Any]) -> bool:
    """Whether values rise in even steps, as times and counters do."""
    head = values[:_FITTED].astype(np.float64)
    if head.size < 3 or not np.isfinite(head).all():
        return False
    with np.errstate(all="ignore"):
        step = (head[-1] - head[0]) / (head.size - 1)
        drift = np.abs(head - head[0] - step * np.arange(head.size)).max()
        # Rounding moves a time by up to a step; only a long column can be told from a signal then.
        return bool(step > 0 and drift <= step * (1.5 if head.size >= 50 else 0.05))


def measure(clock: Column) -> Timing | None:
    times = clock.values
    scale = _names.SECONDS.get(_names.fold(clock.unit) or _names.squashed(clock.name))
    if times.dtype.kind == "U":
        times, scale = _parse_stamps(times), 1.0
    times = times.astype(np.float64, copy=False)
    index = np.flatnonzero(np.isfinite(times))
    if index.size < times.size:
        times = times[index]
    if index.size < 2 or not is_rising(times):
        return None
    scale = scale or epoch_scale(times[0])
    steps, span, blur = int(index[-1] - index[0]), float(times[-1] - times[0]), 1
    changed = times[1:] != times[:-1]
    # Where times are rounded or come in bursts, only their changes say anything.
    if coarse := changed.size - np.count_nonzero(changed) >= 3:
        index, times = index[1:][changed], times[1:][changed]
        if index.size < 2:
            return None
        blur = int(np.diff(index).max())
    step, tolerance, regular = _fit(index[:_FITTED], times[:_FITTED] - times[0], coarse=coarse)
    fs = 1 / (step * (scale or 1.0)) if step > 0 else math.nan
    if not 0 < fs < math.inf:
        return None
    if scale is None and fs > _FASTEST_HZ and any(a < times[0] < b for a, b in _DAY_COUNTS):
        scale, fs = _DAY, fs / _DAY
    jumps: list[int] = []
    for start in range(0, index.size, _FITTED):
        part = slice(start, start + _FITTED + 1)
        odd = _out_of_line(index[part], times[part], step, regular=regular)
        jumps += (index[part][1:][odd] - 1).tolist()
    known = scale is not None or SLOWEST_HZ <= fs <= _FASTEST_HZ
    rate = _simplest(fs, tolerance) if known else None
    return Timing(rate, regular, jumps, steps, span * (scale or 1.0), blur)


def _out_of_line(
    index: NDArray[Any], times: NDArray[Any], step: float, *, regular: bool
) -> NDArray[np.bool_]:
    rows = np.diff(index)
    slack = _SLACK_REGULAR if regular else _SLACK_JITTERY + rows
    return np.abs(np.diff(times) / step - rows) > slack


def _fit(index: NDArray[Any], times: NDArray[Any], *, coarse: bool) -> tuple[float, float, bool]:
    """The step, its relative uncertainty, and whether nearly all steps are alike."""
    rows = np.diff(index)
    steps = np.diff(times) / rows
    typical = float(np.median(steps))
    odd = np.abs(steps - typical) > 0.5 * typical
    few = odd.sum() <= max(1, 0.02 * odd.size) and not odd.all()
    regular = bool(typical > 0 and few and not coarse)
    if not regular:  # only a restart or a pause is out of line
        usual = np.abs(steps).mean()
        odd = _out_of_line(index, times, usual, regular=False)
    x, y = index - index.mean(), times - times.mean()
    if odd.any() and not odd.all():  # one slope for all the stretches between the jumps
        stretch = np.concatenate([[0], np.cumsum(odd)])
        x, y = (v - (np.bincount(stretch, v) / np.bincount(stretch))[stretch] for v in (x, y))
    step = (x * y).sum() / (x * x).sum()
    error = 3 * np.std(y - step * x) / np.sqrt((x * x).sum()) / step
    return float(step), float(min(error, 0.01)) + 1e-13, regular


def _simplest(value: float, tolerance: float) -> float:
    """The number with the fewest digits within the tolerance: 1000, not 999.99999998."""
    for digits in range(1, 14):
        rounded = float(f"{value:.{digits}g}")
        if abs(rounded - value) <= tolerance * value:
            return rounded
    return value


def epoch_scale(time: float) -> float | None:
    """The unit of a Unix time, which its size gives away."""
    return next((scale for scale in (1.0, 1e-3, 1e-6, 1e-9) if 9e8 < time * scale < 5e9), None)


def seconds_in(stamp: re.Match[str]) -> float:
    """The value of a match of `STAMP`: `14:02:07.125`, `14:02:07:125` or `2:07.125`."""
    hours, minutes, seconds, mark, fraction = stamp.groups("0")
    # After a colon it is a count of milliseconds, which some loggers do not pad with zeros.
    part = float(f"0.{fraction.zfill(3) if mark == ':' else fraction}")
    return 3600 * float(hours) + 60 * float(minutes) + float(seconds) + part


def _parse_stamps(stamps: NDArray[np.str_]) -> NDArray[np.float64]:
    """Seconds since the first midnight; NaN where a cell has no time."""
    seconds = np.full(stamps.size, np.nan)
    digits = set()
    for i, text in enumerate(stamps):
        if (stamp := STAMP.search(text)) and (stamp[1] or stamp[5]):
            seconds[i] = seconds_in(stamp)
            digits.add(len(stamp[5]) if stamp[4] == ":" else 3)
    if max(digits, default=0) < 3:  # hundredths, or the frames of a video
        return seconds * np.nan
    seconds[1:] += _DAY * np.cumsum(np.diff(seconds) < -_DAY * 0.9)
    return seconds
