"""The input and the results of Hilbert analysis, shared by the kernels and their twins."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import warn
from .._checks.arrays import Floats, result_dtype
from .._checks.numbers import positive, saturated, whole_number
from .._recording.finite import require_length
from .._recording.signal import Signal, as_signal, unpacked, with_stated_rate
from ._sifting import Decomposition
from ._variational import VariationalModes

_DECOMPOSITIONS = (Decomposition, VariationalModes)
_FRAMES = 512  # by default: about what a figure can show

# The mean over the mean amplitude, for Gaussian noise with an offset of one standard deviation.
# Beyond it the analytic signal often fails to circle the origin.
_LARGE_OFFSET = 0.65


class Instantaneous(NamedTuple):
    """The result of `emd.instantaneous`: two arrays, DataFrames or `Recording`s."""

    amplitude: Any
    frequency: Any


@dataclass(frozen=True, eq=False)
class HilbertSpectrum:
    """The result of `emd.hilbert_spectrum`.

    Attributes
    ----------
    power
        `[..., bins, frames]`, in the signal's units squared: half the squared amplitude of each
        mode, put in the bin of its frequency and averaged over the frame.
    frequencies, times
        The middle of each bin and of each frame.
    marginal
        `[..., bins]`: the mean of `power` over time.
    outside
        `[..., frames]`: the power at frequencies below 0 or above the last bin.
    fs
        The sampling rate. If it is None, the axes are in cycles a sample and in samples.
    """

    power: Floats
    frequencies: Floats
    times: Floats
    marginal: Floats
    outside: Floats
    fs: float | None = None


class Grid(NamedTuple):
    """As emd::Grid has them."""

    bins: int
    top: float  # in cycles a sample
    step: int


def as_modes(x: Any, fs: float | None) -> Signal:
    """The modes of a decomposition, or any recording, with time last."""
    if isinstance(x, _DECOMPOSITIONS):
        turned = unpacked(x.residue).time_first
        modes = Signal(x.imfs.T if turned else x.imfs, x.fs or None, time_first=turned)
        signal = as_signal(modes, fs)
    else:
        signal = with_stated_rate(x, fs)
    require_length(signal.samples.shape[-1], 2)
    return signal


def assemble(x: Any, signal: Signal, amplitude: Floats, frequency: Floats) -> Instantaneous:
    """The results in the form of `x`."""
    if isinstance(x, _DECOMPOSITIONS):
        return Instantaneous(*(y.T if signal.time_first else y for y in (amplitude, frequency)))
    with np.errstate(over="ignore", invalid="ignore"):
        offsets = np.abs(signal.samples.mean(axis=-1)) > _LARGE_OFFSET * amplitude.mean(axis=-1)
    if offsets.any():
        warn("x has an offset that hides its amplitude and frequency: remove the mean first")
    units = ["Hz"] * len(signal.units or ())
    return Instantaneous(signal.like(amplitude), signal.like(frequency, units=units))


def checked_spectrum(
    x: Any, fs: float | None, bins: int, fmax: float | None, step: int | None
) -> tuple[Signal, Grid]:
    """The arguments of `hilbert_spectrum`."""
    signal = as_modes(x, fs)
    if signal.source is not None and not signal.time_first:
        raise TypeError("x must be modes, not channels: pass mk.emd.decompose(x), or x.data[0]")
    n, rate = signal.samples.shape[-1], signal.fs or 1.0
    top = 0.5 if fmax is None else positive(fmax, "fmax") / rate
    if not 1e-12 < top <= 0.5:
        most = f"{rate / 2:g} Hz" if signal.fs else "0.5 cycles a sample (pass fs= for Hz)"
        raise ValueError(f"fmax must be above 0 and at most {most}, not {fmax}")
    step = -(-n // _FRAMES) if step is None else min(saturated(step, "step"), n)
    return signal, Grid(whole_number(bins, "bins", most=2**20), top, step)


def assemble_spectrum(signal: Signal, grid: Grid, cells: Floats) -> HilbertSpectrum:
    """The result, from `[groups of modes, bins + 1, frames]`."""
    shape, rate = signal.samples.shape, signal.fs or 1.0
    dtype = result_dtype(signal.samples)
    if cells.max(initial=0) > np.finfo(dtype).max:
        raise ValueError(f"the power of x overflows {dtype.__name__}: scale it down")
    cells = cells.reshape(*shape[:-2], *cells.shape[1:]).astype(dtype, copy=False)
    power, starts = cells[..., :-1, :], np.arange(0, shape[-1], grid.step)
    lengths = np.minimum(grid.step, shape[-1] - starts)
    return HilbertSpectrum(
        power,
        (np.arange(grid.bins) + 0.5) * (grid.top * rate / grid.bins),
        (starts + (lengths - 1) / 2) / rate,
        np.einsum("...bf,f->...b", power, (lengths / shape[-1]).astype(dtype)),
        cells[..., -1, :],
        signal.fs,
    )
