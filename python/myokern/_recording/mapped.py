"""A memory map that stays on disk when Dask wraps it or sends it to another process."""

import mmap
import os
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray


class Mapped:
    """An array, or any view of one, whose memory is a file's. It pickles as the file's name."""

    def __init__(self, array: NDArray[Any], whole: np.memmap[Any, Any]) -> None:
        self._array, self._whole = array, whole
        self.shape, self.dtype, self.ndim = array.shape, array.dtype, array.ndim

    @classmethod
    def of(cls, x: Any) -> Self | None:
        """`x` wrapped, if it lies in a memory map."""
        whole = x
        while isinstance(whole, np.ndarray) and not isinstance(whole.base, mmap.mmap):
            whole = whole.base
        return cls(x, whole) if isinstance(whole, np.memmap) and x.size else None

    def __getitem__(self, index: Any) -> Any:
        part = self._array[index]
        return np.asarray(part) if isinstance(part, np.memmap) else part

    def __reduce__(self) -> tuple[Any, ...]:
        array, whole = self._array, self._whole
        # Changes to a copy-on-write map are not in the file, and neither is a mask.
        in_file = whole.mode != "c" and not np.ma.isMaskedArray(array)
        if not (in_file and whole.filename and os.path.exists(whole.filename)):
            return np.asanyarray, (array,)
        offset = whole.offset + array.ctypes.data - whole.ctypes.data
        return _reopened, (whole.filename, array.shape, array.dtype, offset, array.strides)


def _reopened(path: str, *layout: Any) -> Mapped:
    shape, dtype, offset, strides = layout
    whole = np.memmap(path, np.uint8, "r")
    return Mapped(np.ndarray(shape, dtype, whole, offset, strides), whole)
