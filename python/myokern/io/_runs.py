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
    def of(cls, labels: ArrayLike) -> Self:
        """From a value for each sample."""
        values = np.asarray(labels)
        if values.dtype.kind not in "biufU":  # pandas keeps text as objects
            values = np.array(values.tolist()) if values.dtype.kind == "O" else values
            values = values if values.dtype.kind in "biuf" else values.astype(str)
        return cls(values, np.arange(1, 1 + values.size)).merged()

    @classmethod
    def of_spans(
        cls, spans: list[tuple[int, int, Any]], samples: int, dtype: np.dtype[Any]
    ) -> tuple[Self, int]:
        """From (start, stop, value), and how many samples those miss, which get "", NaN or -1."""
        none: Any = "" if dtype.kind == "U" else np.nan if dtype.kind == "f" else -1
        values, stops, lacking = [], [0], 0
        for start, stop, value in [*spans, (samples, samples, none)]:
            lacking += start - stops[-1]
            for label, end in ((none, start), (value, stop)):
                if end > stops[-1]:
                    values.append(label)
                    stops.append(end)
        wide = np.result_type(dtype, np.int8) if lacking and none == -1 else dtype
        return cls(np.array(values, str if none == "" else wide), np.array(stops[1:])), lacking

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
