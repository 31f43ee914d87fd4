"""What the times of arrival and the time stamps tell: stalls, the real rate and lost samples."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

# A source that stays behind for so long at no more than its usual pace has no backlog to send.
# Time stamps prove a backlog themselves, so with them this is only a way out of a wrong clock.
_SETTLE, _SETTLE_WITH_STAMPS = 0.25, 2.0  # seconds
_USUAL_PACE = 1.5  # times the rate

_RATE_STEP, _RATE_POINTS = 0.1, 100  # the rate is a line through the last ten seconds

_STAMP_STEP, _STAMPS = 0.005, 512  # a second's stamps fit twice over
_LASTING = 0.5  # seconds for which a delay must stay to be a loss, and not a late packet
_SPAN = 8  # stamps over which the period is taken, which evens out a radio's bursts
_JITTERS = 4  # no false loss in an hour of normal, uniform or exponential jitter


class Gap(NamedTuple):
    """Samples that never came.

    Attributes
    ----------
    sample
        About where the two sides were joined, counted in the samples that did come.
    lost
        How many are missing.
    """

    sample: int
    lost: int


class Pace:
    """Follows how far a source is behind the present. `rate` is NaN if it is not known."""

    def __init__(self, rate: float, max_delay: float) -> None:
        self._nominal, self._max_delay = rate, max_delay
        self._arrived: float | None = None
        self._stamp: float | None = None
        self._lag, self._reconnected = 0.0, False
        self._since = self._covered = 0.0  # of the present try at catching up
        self._points: deque[tuple[float, int]] = deque(maxlen=_RATE_POINTS)

    def silence(self, now: float) -> float:
        """The seconds since samples last came."""
        return 0.0 if self._arrived is None else now - self._arrived

    def reconnect(self) -> None:
        """A new connection may bring a backlog too, but its stamps may be on another clock."""
        self._reconnected = True

    def arrive(self, now: float, count: int, stamp: float | None) -> tuple[bool, int]:
        """Whether these `count` samples are fresh, and how many a stall turns out to have lost."""
        waited, self._arrived = self.silence(now), now
        stamp = None if self._reconnected else stamp
        before, self._stamp = self._stamp, stamp
        if self._lag + waited <= self._max_delay:
            self._lag, self._reconnected = 0.0, False
            return True, 0
        self._points.clear()
        if not self._nominal < math.inf:
            return False, 0
        covered = count / self._nominal if stamp is None or before is None else stamp - before
        self._lag = max(0.0, self._lag + waited - covered)
        self._covered += covered
        trying = now - self._since
        if waited > self._max_delay or self._covered > _USUAL_PACE * trying + self._max_delay / 4:
            self._since, self._covered = now, 0.0
        elif trying > (_SETTLE if stamp is None else _SETTLE_WITH_STAMPS):
            lost, self._lag = round(self._lag * self._nominal), 0.0
            return False, lost if stamp is None else 0
        return False, 0

    def mark(self, now: float, total: int) -> None:
        """Note that `total` samples had been sent by now."""
        if not self._points or now - self._points[-1][0] >= _RATE_STEP:
            self._points.append((now, total))

    def rate(self, seconds: float) -> float:
        """Samples a second by this computer's clock; NaN before so many seconds without a stall."""
        if len(self._points) < 3 or self._points[-1][0] - self._points[0][0] < seconds:
            return math.nan
        times, totals = (np.array(self._points) - np.mean(self._points, axis=0)).T
        return float(times @ totals / (times @ times))


class Stamps:
    """Finds lost samples as the lasting steps in the time stamps, whatever the real rate."""

    def __init__(self, fs: float) -> None:
        self._fs = fs
        self._seen: deque[tuple[int, float]] = deque(maxlen=_STAMPS)
        self._judged = self._asked = 0

    def add(self, total: int, stamp: float) -> list[Gap]:
        """Note the stamp of sample `total - 1`. Once a second, gives the gaps that are now sure."""
        if self._seen and total - self._seen[-1][0] < _STAMP_STEP * self._fs:
            return []
        self._seen.append((total, stamp))
        if total - self._asked < self._fs:
            return []
        self._asked = total
        return self.gaps()

    def gaps(self) -> list[Gap]:
        """Those not given yet, up to half a second ago."""
        if len(self._seen) < 3 * _SPAN:
            return []
        totals, stamps = np.array(self._seen).T
        period = np.median((stamps[_SPAN:] - stamps[:-_SPAN]) / (totals[_SPAN:] - totals[:-_SPAN]))
        ahead = max(_SPAN, round(_LASTING * self._fs / np.median(np.diff(totals))))
        if not 0 < period < math.inf or len(totals) < ahead + _SPAN:
            return []
        late = stamps - stamps[0] - totals * period
        lasting = sliding_window_view(late, ahead).min(axis=1)
        jitter = np.percentile(late[: len(lasting)] - lasting, 75)
        steps = np.diff(lasting)
        places = totals[: len(steps)]
        found = (steps > max(0.75 * period, _JITTERS * jitter)) & (places >= self._judged)
        self._judged = int(totals[len(steps)])
        return [
            Gap(int(place), round(step / period))
            for place, step in zip(places[found], steps[found], strict=True)
        ]
