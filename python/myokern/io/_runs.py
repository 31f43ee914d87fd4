"""Labels as runs of one value, which take little room however long the recording is."""

from collections.abc import Iterator
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray


class Runs(NamedTuple):
    values: NDArray[Any]
    #: The sample after each run's last.
    stops: NDArray[np.int64]

    @classmethod
    def of(cls, labels: ArrayLike, start: int = 0) -> Self:
        """From a value for each sample, the first of which is the sample `start`."""
        values = np.asarray(labels)
        if values.dtype.kind not in "biufU":  # pandas keeps text as objects
            values = np.array(values.tolist()) if values.dtype.kind == "O" else values
            values = values if values.dtype.kind in "biuf" else values.astype(str)
        return cls(values, np.arange(start + 1, start + 1 + values.size)).merged()

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        return cls(*(np.concatenate(field) for field in zip(*parts, strict=True))).merged()

    def merged(self) -> Self:
        values, last = self.values, np.ones(self.values.size, bool)
        last[:-1] = values[1:] != values[:-1]
        if values.dtype.kind == "f":
            last[:-1] &= ~(np.isnan(values[1:]) & np.isnan(values[:-1]))
        return type(self)(values[last], self.stops[last])

    def between(self, start: int, stop: int) -> NDArray[Any]:
        """A value for each of these samples."""
        first, last = np.searchsorted(self.stops, [start, stop], "right")
        stops = np.minimum(self.stops[first : last + 1], stop)
        return np.repeat(self.values[first : last + 1], np.diff(stops, prepend=start))

    def pieces(self, length: int) -> Iterator[NDArray[Any]]:
        """A value for each sample, this many at a time."""
        samples = int(self.stops[-1]) if self.stops.size else 0
        return (self.between(at, min(at + length, samples)) for at in range(0, samples, length))

    def spans(self) -> Iterator[tuple[Any, int, int]]:
        """Each run's value, start and stop."""
        stops = self.stops.tolist()
        return zip(self.values.tolist(), [0, *stops], stops, strict=False)
