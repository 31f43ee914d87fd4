"""How a row is cut and tapered for its bispectrum, shared by the kernel and its twin."""

from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._checks.arrays import Floats, as_real
from .._checks.numbers import whole_number

Taper = Literal["hann"] | ArrayLike | None

# The result of one row is then a quarter of a gigabyte.
_LONGEST_SEGMENT = 8192


class Segments(NamedTuple):
    """Evenly spaced segments of a row, from its start."""

    taper: Floats
    hop: int
    number: int

    def frequencies(self, fs: float | None) -> Floats:
        """Those of a segment's bins, in cycles a sample if there is no rate."""
        return np.arange(len(self.taper) // 2 + 1) * (fs or 1.0) / len(self.taper)

    def redundancy(self) -> float:
        """The factor by which overlap raises the variance of a mean of triple products."""
        taper = self.taper / self.taper.max()
        shifts = np.arange(1, min(self.number, -(-len(taper) // self.hop)))
        shared = np.array([taper[s:] @ taper[:-s] for s in shifts * self.hop]) / (taper @ taper)
        return float(1 + 2 * (1 - shifts / self.number) @ shared**3)


def checked_segments(length: int, segment: int, overlap: int, taper: Taper) -> Segments:
    """The whole segments in a row of `length` samples."""
    segment = whole_number(segment, "segment", 4, _LONGEST_SEGMENT)
    hop = segment - whole_number(overlap, "overlap, which counts samples,", 0, segment - 1)
    if segment > length:
        raise ValueError(f"segment={segment} is longer than the {length} samples given")
    return Segments(_weights(taper, segment), hop, 1 + (length - segment) // hop)


def _weights(taper: Taper, size: int) -> Floats:
    if taper is None:
        return np.ones(size)
    if isinstance(taper, str):
        if taper != "hann":
            raise ValueError(f"taper must be None, 'hann' or {size} weights, not {taper!r}")
        return np.sin(np.arange(size) * (np.pi / size)) ** 2
    weights = as_real(taper, "taper").astype(np.float64)
    if weights.shape != (size,):
        raise ValueError(f"taper must hold segment={size} weights, not the shape {weights.shape}")
    # Flat-top tapers dip below 0. One that nearly cancels has no gain to divide by.
    if not np.isfinite(weights).all() or weights.sum() <= 1e-6 * np.abs(weights).sum():
        raise ValueError("taper must hold finite weights with a positive sum")
    return weights
