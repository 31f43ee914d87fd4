"""The options and the result of VMD, shared by the kernel and its twin."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._checks.arrays import Array, Floats, as_real
from .._checks.numbers import positive, saturated, whole_number
from .._recording.finite import require_length
from .._recording.signal import Signal
from ._sifting import laid_out

# At this step the multiplier takes up the whole of what the modes miss. Longer ones can diverge.
_LONGEST_STEP = 2


@dataclass(frozen=True, eq=False)
class VariationalModes:
    """The result of `emd.vmd`. `imfs.sum(axis=-2) + residue` is the signal.

    Attributes
    ----------
    imfs
        `[..., modes, samples]`, lowest frequency first. For a DataFrame with time down its rows, an
        array `[samples, modes, channels]`.
    residue
        `[..., samples]`, or a DataFrame like the input: what lies outside the modes' bands.
    frequencies
        `[..., modes]`: the centre of each mode, in Hz if `fs` is known, else in cycles a sample.
    iterations
        How many it took; for a batch, an array.
    converged
        Whether it met the tolerance before `max_iterations`; for a batch, an array.
    fs
        The sampling rate, if it is known.
    """

    imfs: Floats
    residue: Floats
    frequencies: Floats
    iterations: int | NDArray[np.int64]
    converged: bool | NDArray[np.bool_]
    fs: float | None = None


class Options(NamedTuple):
    """As emd::VmdOptions has them."""

    modes: int
    alpha: float
    tau: float
    tolerance: float
    max_iterations: int
    dc: bool
    start: Floats


def checked(
    signal: Signal,
    modes: int,
    alpha: float,
    tau: float,
    tolerance: float,
    max_iterations: int,
    dc: bool,
    start: ArrayLike | None,
) -> Options:
    """The arguments of `vmd`, with `start` in cycles a sample."""
    n, modes = signal.samples.shape[-1], whole_number(modes, "modes")
    require_length(n, 2)
    if modes > n // 2:
        raise ValueError(f"modes must be from 1 to {n // 2} for {n} samples, not {modes}")
    return Options(
        modes,
        positive(alpha, "alpha"),
        _up_to(tau, "tau", _LONGEST_STEP),
        _up_to(tolerance, "tolerance", math.inf),
        saturated(max_iterations, "max_iterations"),
        bool(dc),
        np.empty(0) if start is None else _centres(start, modes, signal.fs),
    )


def assemble(
    signal: Signal,
    imfs: Floats,
    residue: Floats,
    centres: Floats,
    iterations: Array,
    converged: Array,
) -> VariationalModes:
    """The result, from the last three with one leading axis for all rows."""
    batch = residue.shape[:-1]
    return VariationalModes(
        *laid_out(signal, imfs, residue),
        centres.reshape(imfs.shape[:-1]) * (signal.fs or 1.0),
        iterations.reshape(batch) if batch else iterations.item(),
        converged.reshape(batch) if batch else converged.item(),
        signal.fs,
    )


def _up_to(value: Any, name: str, most: float) -> float:
    if not isinstance(value, Real) or not 0 <= float(value) <= most:
        raise ValueError(f"{name} must be a number from 0 to {most}, not {value!r}")
    return float(value)


def _centres(start: ArrayLike, modes: int, fs: float | None) -> Floats:
    centres = as_real(start, "start").astype(np.float64) / (fs or 1.0)
    if centres.shape != (modes,) or not ((centres >= 0) & (centres <= 0.5)).all():
        top = f"{fs / 2:g} Hz" if fs else "0.5 cycles a sample (pass fs= for Hz)"
        raise ValueError(f"start must be {modes} frequencies from 0 to {top}, not {start!r}")
    return centres
