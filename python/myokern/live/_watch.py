"""`watch`, and the check of the electrodes that `record` and `run` share with it."""

import math
import time
from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks.numbers import positive
from ._device import notify
from ._source import Source

_FEWEST = 50  # samples that tell of a fault; also taken for a second where the rate is unknown
_CLIPPED = 0.02  # of the samples at the highest or lowest value
# In a quiet signal of few counts the extremes recur too, but less often than their neighbours.
_PILED = 2


class Levels(NamedTuple):
    """The channels as they are now.

    Attributes
    ----------
    level
        `[channels]`: the RMS about the mean over the last quarter of a second, in their units.
    problems
        For each channel, over the last second: "flat", "clipped", "not a number" or "".
    """

    level: NDArray[np.float64]
    problems: list[str]


class Meter:
    """Keeps a source's last second."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._chunks: deque[NDArray[Any]] = deque()
        self._count = 0
        self._second = max(_FEWEST, round(source.fs)) if source.fs > 0 else 4 * _FEWEST

    def push(self, samples: NDArray[Any]) -> None:
        if length := samples.shape[1]:
            self._chunks.append(samples)
            self._count += length
            while self._count - self._chunks[0].shape[1] >= self._second:
                self._count -= self._chunks.popleft().shape[1]

    def levels(self) -> Levels:
        channels = len(self._source.channels)
        if not self._chunks:
            return Levels(np.full(channels, np.nan), [""] * channels)
        x = np.concatenate(self._chunks, axis=1, dtype=np.float64)[:, -self._second :]
        with np.errstate(all="ignore"):
            level = x[:, -self._second // 4 :].std(axis=1)
        return Levels(level, _problems(x) if x.shape[1] >= _FEWEST else [""] * channels)


def _problems(x: NDArray[np.float64]) -> list[str]:
    low, high = x.min(axis=1, keepdims=True), x.max(axis=1, keepdims=True)
    problems = np.full(len(x), "", object)
    for rail in (low, high):
        counts = (x == rail).sum(axis=1)
        for row in np.flatnonzero(counts > max(_CLIPPED * x.shape[1], 4)):
            each = np.unique(x[row], return_counts=True)[1]
            inner = each[1:4] if rail is low else each[-4:-1]
            # An envelope rests on zero, which is no rail.
            if len(each) > 4 and counts[row] > _PILED * inner.max() and rail[row, 0] != 0:
                problems[row] = "clipped"
        problems[counts > (1 - _CLIPPED) * x.shape[1]] = "flat"
    problems[~(np.isfinite(low) & np.isfinite(high))[:, 0]] = "not a number"
    return list(problems)


class Electrodes:
    """Tells the wearer of a channel that has been bad for two looks, and when it is good again."""

    def __init__(self, source: Source) -> None:
        self._meter, self._source = Meter(source), source
        self._looked = 0
        self._before = [""] * len(source.channels)
        self._told = list(self._before)

    def push(self, samples: NDArray[Any]) -> bool:
        """Take samples, and say whether it is time to `look`: every second."""
        self._meter.push(samples)
        return self._source.samples - self._looked >= self._source.fs

    def look(self, refused: frozenset[int] = frozenset()) -> None:
        """`refused` are the channels that a model does without."""
        self._looked = self._source.samples
        now = [
            problem or ("bad" if i in refused else "")
            for i, problem in enumerate(self._meter.levels().problems)
        ]
        for i, name in enumerate(self._source.channels):
            if bool(now[i]) == bool(self._before[i]) != bool(self._told[i]):
                self._told[i] = now[i]
                advice = "lower its gain" if now[i] == "clipped" else "check its electrode"
                notify(
                    f"the channel {name} is " + (f"{now[i]}: {advice}" if now[i] else "good again")
                )
        self._before = now


def watch(source: Source, interval: float = 0.1) -> Iterator[Levels]:
    """Read a source, and give its channels' levels at intervals, and once more at its end.

    Parameters
    ----------
    source
        From `open`. Its `rate`, `lost` and `state` tell the rest.
    interval
        In seconds.

    Returns
    -------
    iterator of Levels

    See Also
    --------
    myokern.quality.check : A closer look, at a recording.

    Examples
    --------
    >>> person = mk.datasets.simulate(channels=3, repetitions=1, faults={1: "flat"})
    >>> with mk.live.open(person, speed=np.inf) as source:
    ...     list(mk.live.watch(source))[-1].problems
    ['', 'flat', '']
    """
    interval, meter, shown = positive(interval, "interval"), Meter(source), -math.inf
    for update in source.updates():
        meter.push(update.samples)
        source._gather(update)
        if time.monotonic() >= shown + interval:
            yield meter.levels()
            shown = time.monotonic()
    yield meter.levels()
