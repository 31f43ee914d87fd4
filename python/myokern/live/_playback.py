"""A recording, given out at the pace at which it was made."""

import math
import time
from typing import Any

from numpy.typing import NDArray

from .._recording.recording import Recording
from ._device import POLL, Device, Piece

_STEP = 0.01  # seconds in a chunk, as from a radio's packets
_MOST_STEPS = 10  # in one read, when the reader is behind or there is no pace


class Paced(Device):
    """Its clock starts at the first read."""

    speed: float
    _start: float | None = None
    _given = 0

    def take(self, count: int) -> NDArray[Any]:
        """Up to so many of the next samples; none at the end."""
        raise NotImplementedError

    def read(self) -> Piece | None:
        step, steps = max(1, round(_STEP * self.fs)), _MOST_STEPS
        if self.speed < math.inf:
            now, rate = time.monotonic(), self.fs * self.speed
            self._start = now if self._start is None else self._start
            wait = self._start + (self._given + step) / rate - now
            time.sleep(min(max(wait, 0), POLL))
            if wait > POLL:
                return None
            steps = min(steps, 1 + int(max(-wait, 0) * rate / step))
        samples = self.take(step * steps)
        if not samples.size:
            raise EOFError
        self._given += samples.shape[1]
        return Piece(samples)


class Playback(Paced):
    """A recording, once or over and over."""

    def __init__(self, recording: Recording, speed: float, loop: bool) -> None:
        if not recording.data.size:
            raise ValueError("it has no samples")
        self.fs, self.channels, self.units = recording.fs, recording.channels, recording.units
        self._data, self.speed, self._loop = recording.data, speed, loop

    def take(self, count: int) -> NDArray[Any]:
        start = self._given % self._data.shape[1] if self._loop else self._given
        return self._data[:, start : start + count]
