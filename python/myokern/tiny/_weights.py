"""Matrices as an image stores them."""

from dataclasses import dataclass

import numpy as np

from .._checks.arrays import Array
from ._image import floats, padded

# Up to these many weights stay float32, or keep 16 bits. Fewer bits would save only 1 and 4 kB,
# and in a short row the errors do not average out.
_SMALL, _MEDIUM = 512, 4096


@dataclass(frozen=True)
class Stored:
    """A matrix's bytes, the bytes of each weight, and the values that the runtime reads back."""

    data: bytes
    width: int
    values: Array

    @property
    def scratch(self) -> int:
        """The floats into which a row is unpacked."""
        return 0 if self.width == 4 else int(self.values.shape[1])


def width_for(matrix: Array, wanted: int, *, delicate: bool = False) -> int:
    """The bytes for each weight. With 8 bits, a `delicate` matrix would change labels."""
    if matrix.size <= _SMALL:
        return 4
    return max(wanted, 2) if delicate or matrix.size <= _MEDIUM else wanted


def store(matrix: Array, width: int) -> Stored:
    """As floats, or as whole multiples of a scale for each row."""
    if width == 4:
        return Stored(floats(matrix), 4, matrix)
    scales = np.abs(matrix).max(axis=1, keepdims=True) / (2 ** (8 * width - 1) - 1)
    counts = np.rint(matrix / np.where(scales > 0, scales, 1)).astype(f"<i{width}")
    return Stored(floats(scales) + padded(counts.tobytes()), width, counts * scales)


def column_scales(matrix: Array) -> Array:
    """What to divide each column by, so that all use the integers' range, whatever their units."""
    scales = np.ones(matrix.shape[1])
    for _ in range(2):  # The first round takes out the units, which the rows' peaks would follow.
        even = np.abs(matrix) / scales
        peaks = even.max(axis=1, keepdims=True)
        columns = (even / np.where(peaks > 0, peaks, 1)).max(axis=0)
        scales *= np.where(columns > 0, columns, 1)
    return scales
