"""Which epochs show the muscle at work, and which channels show no muscle at all."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._base.errors import listing, warn
from .._checks.arrays import Array

# A muscle works for more than a tenth of most fatigue tests, and artefacts take up less.
_WORKING_QUANTILE = 0.9
# Brief work fills a quarter of some stretch of this many seconds, which artefacts do not.
_STRETCH, _FILLED = 10.0, 0.25
# Rest and weak work: levels this far apart, whose difference explains this much of the variance.
# An even rise explains 0.75.
_APART, _EXPLAINED = 2.0, 0.88
_LEAST_EPOCHS = 4


def working(
    rms: Array, time: Array, known: Array, min_level: float, names: list[str], *, has_rest: bool
) -> Array:
    """[channels, epochs]: those between `min_level` times the working level and that level over it.

    `has_rest` is whether epochs may hold rest, as windows do and bursts do not.
    """
    if not rms.size or not min_level:
        return known
    ordered, count = np.sort(np.where(known, rms, np.nan)), known.sum(1, keepdims=True)
    rank = np.floor(_WORKING_QUANTILE * (count - 1) + 0.5).astype(np.intp)
    level = np.take_along_axis(ordered, rank, axis=1)
    active = known & (rms >= min_level * level) & (min_level * rms <= level)
    if not has_rest or rms.shape[1] < 2 * _LEAST_EPOCHS:
        return np.asarray(active)

    brief, louder, weak = [], [], []
    quietest = ordered[:, _LEAST_EPOCHS // 2]
    highest = np.take_along_axis(ordered, np.maximum(count - _LEAST_EPOCHS, 0), axis=1)[:, 0]
    for c in np.flatnonzero(highest > _APART * quietest):
        hop, usual = time[c, 1] - time[c, 0], level[c, 0]
        lasting = _lasting(np.where(known[c], rms[c], 0), hop) if highest[c] > _APART * usual else 0
        if lasting > _APART * usual and quietest[c] >= min_level * usual:
            # Nine tenths of the recording are rest.
            usual = lasting
            active[c] = known[c] & (rms[c] >= min_level * usual) & (min_level * rms[c] <= usual)
            brief += [names[c]] * bool(np.sum(rms[c] > usual / _APART) * hop < _STRETCH)
        elif min_level * lasting > usual:
            louder.append(names[c])
        if quietest[c] >= min_level * usual / _APART and (
            top := _rest_up_to(ordered[c, : count[c, 0]])
        ):
            weak += [names[c]] * bool((rms[c, active[c]] <= top).sum() >= _LEAST_EPOCHS)
            active[c] &= rms[c] > top
    for which, what in (
        (
            brief,
            f"is loud for under {_STRETCH:g} s, which is taken for the work, and all else for rest",
        ),
        (louder, "has a far louder stretch, which is left out of its trend"),
        (weak, "has two levels, and the lower is taken for rest and left out of its trend"),
    ):
        if which:
            warn(
                f"channel {listing(which)} {what}: if that is wrong, crop the recording to the work"
            )
    return np.asarray(active)


def _lasting(rms: Array, hop: float) -> float:
    """The highest level that fills its share of some stretch."""
    size = min(max(round(_STRETCH / hop), 2 * _LEAST_EPOCHS), len(rms))
    filled = max(round(_FILLED * size), _LEAST_EPOCHS)
    return float(np.sort(sliding_window_view(rms, size)[:: size // 8])[:, -filled].max())


def _rest_up_to(ordered: Array) -> float:
    """The top of the lower of two distinct levels, by Otsu's method, or 0 if there are no such."""
    logs = np.log(ordered)
    logs -= logs.mean()
    n, below = len(logs), np.arange(1, len(logs))
    apart = -logs.cumsum()[:-1] * n / (below * (n - below))
    explained = apart**2 * below * (n - below) / n
    at = int(explained.argmax())
    is_split = apart[at] > np.log(_APART) and explained[at] > _EXPLAINED * (logs @ logs)
    return float(ordered[at]) if is_split and _LEAST_EPOCHS <= at + 1 <= n - _LEAST_EPOCHS else 0.0
