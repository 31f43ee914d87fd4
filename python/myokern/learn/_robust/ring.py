"""What becomes of a row of features when a ring of electrodes is turned."""

from collections.abc import Iterator

import numpy as np

from ..._checks.arrays import Array

_STEPS = 4  # turns tried between one electrode and the next
_LEAST_CHANNELS = 4  # fewer sample the arm too coarsely to tell a turn from another change


def pairs_in_blocks(channels: int, block: int) -> tuple[Array, Array]:
    """The channels i <= j of each column of a covariance that is taken in blocks."""
    i, j = np.triu_indices(channels)
    within = i // block == j // block
    return i[within], j[within]


class Ring:
    """The columns of `matrices` upper triangles, and then of `singles` values a channel.

    After a turn of t, channel i sees what channel i + t saw. Unless `closed`, the only turn is 0.
    Of matrices in blocks, a pair that lies across two gives way to the nearest within one.
    """

    def __init__(
        self, channels: int, matrices: int, singles: int, *, closed: bool, block: int | None = None
    ) -> None:
        self.channels = channels
        i, j = pairs_in_blocks(channels, block or channels)
        column, starts = np.zeros((channels, channels), np.intp), np.arange(channels)
        for lag in range(block if block and block < channels else 0):
            alike = np.flatnonzero(j - i == lag)
            apart = np.abs((i[alike] - starts[:, None] + channels // 2) % channels - channels // 2)
            column[starts, (starts + lag) % channels] = alike[apart.argmin(axis=1)]
        column[i, j] = column[j, i] = np.arange(len(i))
        own, steps = np.arange(channels), np.arange(channels)[:, None]
        pairs = column[(i + steps) % channels, (j + steps) % channels]
        parts = [pairs + k * len(i) for k in range(matrices)]
        parts += [
            (own + steps) % channels + matrices * len(i) + k * channels for k in range(singles)
        ]
        self._sources = np.hstack(parts)  # [whole turns, columns]
        self._ends = [np.concatenate([*[end] * matrices, *[own] * singles]) for end in (i, j)]
        count = channels * _STEPS if closed and channels >= _LEAST_CHANNELS else 1
        self.turns = np.fft.fftfreq(count, 1 / count) / _STEPS  # 0 comes first

    def turned(self, rows: Array, turn: float) -> Array:
        """`rows` after a turn, in electrode spacings.

        Interpolation is trigonometric, so that a turn between electrodes blurs next to nothing.
        """
        if turn == round(turn):
            return rows[:, self._sources[round(turn) % self.channels]]
        phases = np.outer(np.arange(self.channels) - turn, np.fft.fftfreq(self.channels))
        weights = np.cos(2 * np.pi * phases).mean(axis=1)
        return np.asarray(sum(w * rows[:, s] for w, s in zip(weights, self._sources, strict=True)))

    def unturned(self, rows: Array) -> Iterator[Array]:
        """`rows` with each of the `turns` undone."""
        parts = {part: self.turned(rows, part) for part in set(-self.turns % 1)}
        return (self.turned(parts[-turn % 1], -turn // 1) for turn in self.turns)

    def pooled(self, values: Array) -> Array:
        """Each column's value averaged over all whole turns, if the ring can turn."""
        return values[self._sources].mean(axis=0) if len(self.turns) > 1 else values

    def columns_of(self, channels: Array) -> Array:
        """Which columns depend on the channels that are true."""
        return np.asarray(channels[self._ends[0]] | channels[self._ends[1]])

    def bridged(self, rows: Array, dead: Array) -> Array:
        """`rows` with the columns of `dead` channels taken from the nearest live ones."""
        rows, gaps = rows.copy(), self.columns_of(dead)
        nearest = self._sources[np.argsort(np.abs(np.fft.fftfreq(self.channels)), kind="stable")]
        for column in np.flatnonzero(gaps):
            live = nearest[:, column][~gaps[nearest[:, column]]][:2]
            rows[:, column] = rows[:, live].mean(axis=1) if len(live) else 0.0
        return rows
