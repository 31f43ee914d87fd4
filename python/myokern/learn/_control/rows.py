"""The features of a controller, over several spans that end with the window."""

import math
from typing import Any

import numpy as np

from ... import features
from ..._checks.arrays import Array
from ..._model import operations as op
from .._features import FULL_COVARIANCE, in_blocks
from .._robust.channel_check import DESCRIPTORS
from .._robust.rows import Extractor

# In seconds. Short spans make a command quick, and long ones tell an onset from a release.
SHORT = 0.25  # what the channel check sees, and all that the first decision has
_MATRIX_SPANS = (0.12, SHORT, 0.75)
_LEVEL_SPANS = (0.05, 0.1, SHORT, 0.5, 1.0)
# With next to no ridge, a channel that is left out changes the others' columns least.
_MATRIX = "LOGCOV(ridge=1e-9)"
_LEVELS = ("MAV(log=1)", "WL(log=1)")


def spans_for(fs: float, channels: int) -> list[tuple[int, list[str]]]:
    """Each span's samples and features: the matrices, the descriptors, and then the levels."""
    matrix = in_blocks([_MATRIX]) if channels > FULL_COVARIANCE else [_MATRIX]
    return [
        *((math.floor(span * fs), list(matrix)) for span in _MATRIX_SPANS),
        (math.floor(SHORT * fs), list(DESCRIPTORS)),
        *((math.floor(span * fs), list(_LEVELS)) for span in _LEVEL_SPANS),
    ]


class Spans(Extractor):
    """Makes rows from filtered windows, and knows where each feature lies in them."""

    def __init__(self, spans: list[Any], fs: float, channels: int) -> None:
        # The columns start as the robust classifier's do: three matrices, and the descriptors.
        super().__init__([name for _, names in spans for name in names], fs, channels)
        self._spans, first = spans, len(_MATRIX_SPANS)
        count = sum(len(names) for _, names in spans[first + 1 :]) * channels
        self.levels = self.levels[0] + np.arange(count)
        self.size, self.short = max(size for size, _ in spans), spans[first][0]

    def rows(self, windows: Array, bad: Array) -> Array:
        """`[windows, columns]`, with NaN for the channels where `bad` is true."""
        if bad.any():
            windows = np.where(bad[..., None], np.nan, windows)
        return np.hstack(
            [
                features.extract(windows[..., -size:], names, self._fs, remove_mean=True)
                for size, names in self._spans
            ]
        )

    def operations(self) -> list[op.Operation]:
        """`rows` for a stream."""
        return [op.Features(names, self._fs, True, size) for size, names in self._spans]
