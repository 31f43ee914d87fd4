"""Onsets and offsets as arrays and lists that can also give a table."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks.arrays import Array
from .._recording.names import numbered
from .._recording.tables import table

if TYPE_CHECKING:
    import pandas as pd


class Bursts(list[Array]):
    """For each channel, an array of rows of (onset, offset).

    Parameters
    ----------
    spans
        The arrays.
    channels
        Their names, if they have any.
    fs
        The rate if they count samples, and None if they are in % of a cycle.
    """

    def __init__(
        self, spans: Iterable[Array], channels: list[str] | None, fs: float | None
    ) -> None:
        super().__init__(spans)
        self.channels, self.fs = channels, fs

    def to_frame(self) -> "pd.DataFrame":
        """A row for each burst: its channel, onset and offset, and for samples also its seconds."""
        names = self.channels or numbered(len(self))
        onset, offset = np.concatenate([np.empty((0, 2), np.intp), *self]).T
        columns = {"channel": np.repeat(names, [len(own) for own in self])}
        columns |= {"onset": onset, "offset": offset}
        if self.fs is not None:
            columns |= {"onset_s": onset / self.fs, "duration_s": (offset - onset) / self.fs}
        return table(columns)


class ChannelBursts(np.ndarray[Any, np.dtype[np.intp]]):
    """One channel's rows of (onset, offset). Whatever is computed from them is a plain array."""

    channels: list[str] | None = None
    fs: float | None = None

    @classmethod
    def of(cls, spans: Array, channels: list[str] | None, fs: float) -> "ChannelBursts":
        """A view of `spans`."""
        view = spans.view(cls)
        view.channels, view.fs = channels, fs
        return view

    def to_frame(self) -> "pd.DataFrame":
        """As `Bursts.to_frame`."""
        return Bursts([np.asarray(self)], self.channels, self.fs).to_frame()

    def __array_finalize__(self, source: object) -> None:
        vars(self).update(getattr(source, "__dict__", {}))

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return np.asarray(array)[()]

    def __reduce_ex__(self, protocol: Any) -> Any:
        return np.asarray(self).__reduce_ex__(protocol)

    def __repr__(self) -> str:
        return repr(np.asarray(self))
