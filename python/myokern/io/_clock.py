"""The sampling rate that a column of times implies."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _names
from ._source import Column

#: The rate is fitted to this many times; the rest are only checked for jumps.
_FITTED = 1 << 16
#: Times with no unit are seconds, unless that gives a rate under this, too slow for EMG.
_SLOWEST_HZ = 10.0


def rate_from(clock: Column, notes: list[str]) -> float | None:
    """Samples a second, or None if the column does not tell."""
    times = clock.values
    scale = _names.SECONDS.get(_names.fold(clock.unit) or _names.words(clock.name))
    if times.dtype.kind == "U":
        times, scale = _parse_stamps(times[:_FITTED]), 1.0
    head = times[:_FITTED].astype(np.float64)
    index = np.flatnonzero(np.isfinite(head))
    if index.size < 2 or not is_rising(head[index]):
        return None
    scale = scale or _epoch_scale(head[index[0]])
    with np.errstate(all="ignore"):
        step, tolerance, regular = _fit(index, head[index] - head[index[0]])
        fs = 1 / (step * (scale or 1.0)) if step > 0 else np.nan
        if not 0 < fs < np.inf or (scale is None and fs < _SLOWEST_HZ):
            return None
        jumps = _jumps(times, step, 0.5 if regular else 50.0)
    fs = _simplest(float(fs), tolerance)
    if jumps:
        notes.append(
            f"the time column {clock.name!r} jumps in {len(jumps)} place(s), first after sample "
            f"{jumps[0]}; the samples are joined as they stand, at {fs:g} Hz"
        )
    return fs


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


def _fit(index: NDArray[Any], times: NDArray[Any]) -> tuple[float, float, bool]:
    """The step, its relative uncertainty, and whether nearly all steps are alike."""
    steps = np.diff(times) / np.diff(index)
    typical = np.median(steps)
    odd = np.abs(steps - typical) > 0.5 * typical
    regular = bool(typical > 0 and odd.sum() <= max(1, 0.02 * odd.size) and not odd.all())
    if not regular:  # rounded or jittery times: only a restart or a pause is out of line
        odd = np.abs(steps) > 50 * np.abs(steps).mean()
    if odd.any() and not odd.all():
        steps[odd] = steps[~odd].mean()
        times = np.concatenate([[0.0], np.cumsum(steps * np.diff(index))])
    x, y = index - index.mean(), times - times.mean()
    step = (x @ y) / (x @ x)
    error = 3 * np.std(y - step * x) / np.sqrt(x @ x) / step
    return float(step), float(min(error, 0.01)) + 1e-13, regular


def _jumps(times: NDArray[Any], step: float, slack: float) -> list[int]:
    found: list[int] = []
    for start in range(0, times.size, _FITTED):
        steps = np.diff(times[start : start + _FITTED + 1].astype(np.float64))
        found += (start + np.flatnonzero(np.abs(steps - step) > slack * step * 1.2)).tolist()
    return found


def _simplest(value: float, tolerance: float) -> float:
    """The number with the fewest digits within the tolerance: 1000, not 999.99999998."""
    for digits in range(1, 14):
        rounded = float(f"{value:.{digits}g}")
        if abs(rounded - value) <= tolerance * value:
            return rounded
    return value


def _epoch_scale(time: float) -> float | None:
    """The unit of a Unix time, which its size gives away."""
    return next((scale for scale in (1.0, 1e-3, 1e-6, 1e-9) if 9e8 < time * scale < 5e9), None)


def _parse_stamps(stamps: NDArray[np.str_]) -> NDArray[np.float64]:
    """The time of day in seconds; NaN where there is none."""
    seconds = np.full(stamps.size, np.nan)
    for i, stamp in enumerate(stamps.tolist()):
        found = re.search(r"(\d{1,2}):(\d\d):(\d\d(?:[.,]\d+)?)", stamp)
        if found:
            seconds[i] = (
                3600 * int(found[1]) + 60 * int(found[2]) + float(found[3].replace(",", "."))
            )
    return seconds
