"""Running a program on a batch of windows, so that `predict` and a stream share their code."""

import sys

import numpy as np

from .._checks.arrays import Array
from .._core import stream as _native
from . import _tree
from ._versions import version_for_program
from .operations import Operation

_BLOCK = 1 << 17  # samples that are copied at a time, as the windows may be an overlapping view


class Compiled:
    """A program with no filter that ends in a row."""

    def __init__(self, operations: list[Operation]) -> None:
        program = [operation.as_object() for operation in operations]
        data = _tree.pack(
            {"metadata": {}, "model": _tree.Object("", {}), "program": program},
            version_for_program(program),
        )
        self._model = _native.load_model(data, sys.maxsize)

    def rows(self, windows: Array) -> Array:
        """`[windows, columns]`, with NaN for a window that cannot be decided."""
        channels, size = self._model.channels, self._model.size
        # End to end, with a hop of their size, the windows are a stream's.
        stream = _native.Stream(self._model, size, 1, 0.0, [], 0.0, False, None, None)
        step = max(1, _BLOCK // (channels * size))
        blocks = (windows[at : at + step] for at in range(0, max(len(windows), 1), step))
        return np.concatenate(
            [stream.push_rows(b.swapaxes(0, 1).reshape(channels, len(b) * size)) for b in blocks]
        )
