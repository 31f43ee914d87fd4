"""Running a program on a batch of windows, so that `predict` and a stream share their code."""

import sys

import numpy as np

from .._checks.arrays import Array
from .._core import stream as _native
from . import pack_program
from .operations import Operation

_BLOCK = 1 << 17  # samples that are copied at a time, as the windows may be an overlapping view


def plain_stream(model: _native.Model, hop: int) -> _native.Stream:
    """A native stream that adds nothing to its model: no vote, filter or threshold."""
    return _native.Stream(model, hop, 1, 0.0, [], 0.0, False, None, None)


class Compiled:
    """A program with no filter that ends in a row."""

    def __init__(self, operations: list[Operation]) -> None:
        data = pack_program([operation.as_object() for operation in operations])
        self._model = _native.load_model(data, sys.maxsize)

    def rows(self, windows: Array) -> Array:
        """`[windows, columns]`, with NaN for a window that cannot be decided."""
        channels, size = self._model.channels, self._model.size
        # End to end, with a hop of their size, the windows are a stream's.
        stream = plain_stream(self._model, size)
        step = max(1, _BLOCK // (channels * size))
        blocks = (windows[at : at + step] for at in range(0, max(len(windows), 1), step))
        return np.concatenate(
            [stream.push_rows(b.swapaxes(0, 1).reshape(channels, len(b) * size)) for b in blocks]
        )
