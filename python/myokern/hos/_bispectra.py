"""What `hos.bispectrum` and `hos.bicoherence` return."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.float_mode import in_default_float_mode


@dataclass(frozen=True, eq=False)
class Bispectrum:
    """The bispectrum of each row.

    Attributes
    ----------
    values
        Complex, `[..., bins, bins]`, and symmetric in its two frequencies.
    frequencies
        `[bins]`, from 0 to half the rate: in Hz, or in cycles a sample if `fs` is None.
    fs
        The sampling rate, if it was known.
    """

    values: NDArray[Any]
    frequencies: NDArray[np.floating[Any]]
    fs: float | None


@dataclass(frozen=True, eq=False)
class Bicoherence:
    """The squared bicoherence of each row.

    Attributes
    ----------
    values
        From 0 to 1, `[..., bins, bins]`, and symmetric in its two frequencies.
    frequencies, fs
        As in `Bispectrum`.
    segments
        `[...]`: how many independent segments of one level each row is worth. Overlap, bursts,
        dropouts and spikes all lower it. With no coupling, `values` average its reciprocal.
    """

    values: NDArray[Any]
    frequencies: NDArray[np.floating[Any]]
    fs: float | None
    segments: NDArray[np.float64]

    @in_default_float_mode
    def threshold(self, p: float = 0.05) -> NDArray[np.float64]:
        """For each row, `[...]`, the value that a share `p` of the bins pass with no coupling."""
        if not 0 < p < 1:
            raise ValueError(f"p must lie between 0 and 1, not {p!r}")
        # The values then follow the distribution Beta(1, segments - 1).
        return 1 - p ** (1 / np.maximum(self.segments - 1, 0.01))
