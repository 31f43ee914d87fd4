"""The options and the result of EMD and its ensembles, shared by the kernels and their twins."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.errors import warn
from .._checks.arrays import Array, Floats
from .._checks.numbers import whole_number
from .._recording.finite import require_length
from .._recording.signal import Signal

STOP_REASONS = ("extrema", "negligible", "pmad", "prd", "max_imfs")  # in the order of emd::Stop

# The residue's range over the signal's, above which the splines have run away. Unbroken EMG from
# five sets of recordings gave at most 1.4, and a dropout of 1000 samples up to 8.
_WILD_SWING = 2.0


@dataclass(frozen=True, eq=False)
class Decomposition:
    """The result of `emd.decompose`, `emd.eemd` and `emd.ceemdan`.

    `imfs.sum(axis=-2) + residue` is the signal; for `eemd`, plus the mean of the noise.

    Attributes
    ----------
    imfs
        `[..., imfs, samples]`, finest first. In a batch, rows with fewer IMFs end in zeros. For a
        DataFrame with time down its rows, an array `[samples, imfs, channels]`.
    residue
        `[..., samples]`, or a DataFrame like the input.
    stop_reason
        Why there are no more IMFs: "extrema" (the residue has fewer than two), "negligible" (it is
        constant but for rounding), "pmad", "prd" or "max_imfs". For a batch, an array of these.
    sifts
        `[..., imfs]`: how many sifts each IMF took, or the most in any trial; 0 for the zeros that
        pad a batch.
    capped
        `[..., imfs]`: whether `max_sifts` ended an IMF before its rule was met.
    fs
        The sampling rate, if it is known.
    """

    imfs: Floats
    residue: Floats
    stop_reason: str | NDArray[np.str_]
    sifts: NDArray[np.int64]
    capped: NDArray[np.bool_]
    fs: float | None = None


class Options(NamedTuple):
    """As emd::Options has them: 0 turns a rule off."""

    max_imfs: int
    sifts: int
    s_number: int
    sd: float
    max_sifts: int
    pmad: float
    prd: float


def checked_options(
    max_imfs: int | None,
    sifts: int | None,
    s_number: int | None,
    sd: float | None,
    max_sifts: int,
    pmad: float | None,
    prd: float | None,
) -> Options:
    """The arguments of `decompose`, checked and with their defaults."""
    if (sifts is not None) + (s_number is not None) + (sd is not None) > 1:
        raise ValueError("sifts, s_number and sd are three rules for ending a sift: pass one")
    return Options(
        64 if max_imfs is None else _count(max_imfs, "max_imfs", least=0),
        0 if sifts is None else whole_number(sifts, "sifts", most=10**6),
        0 if s_number is None else _count(s_number, "s_number"),
        0.2 if sd is None else _positive(sd, "sd"),
        _count(max_sifts, "max_sifts"),
        0.0 if pmad is None else _positive(pmad, "pmad"),
        0.0 if prd is None else _positive(prd, "prd"),
    )


class Ensemble(NamedTuple):
    """As emd::Ensemble has them."""

    complete: bool  # CEEMDAN, not EEMD
    trials: int
    noise: float
    seed: int
    paired: bool


def checked_ensemble(
    complete: bool, trials: int, noise: float, seed: int, paired: bool
) -> Ensemble:
    """The arguments of `eemd` and `ceemdan` that set the noise."""
    trials = whole_number(trials, "trials", most=10**6)
    if paired and trials % 2:
        raise ValueError(f"paired noise needs an even number of trials, not {trials}")
    if _positive(noise, "noise") > 100:
        raise ValueError(f"noise is a share of the signal's deviation, such as 0.2, not {noise}")
    seed = whole_number(seed, "seed", 0, 2**64 - 1)
    return Ensemble(complete, trials, float(noise), seed, bool(paired))


def ensemble_options(
    ensemble: Ensemble,
    samples: int,
    max_imfs: int | None,
    sifts: int | None,
    s_number: int | None,
    sd: float | None,
    max_sifts: int,
) -> Options:
    """Those that set the sifting, with the defaults of Wu and Huang."""
    require_length(samples, 4)  # Fewer cannot hold two extrema.
    if max_imfs is None and not ensemble.complete:
        max_imfs = samples.bit_length() - 2
    if sifts is None and s_number is None and sd is None:
        sifts = 10
    return checked_options(max_imfs, sifts, s_number, sd, max_sifts, None, None)


def laid_out(signal: Signal, imfs: Floats, residue: Floats) -> tuple[Floats, Any]:
    """The modes and residue with time where the input had it, so that they add up to it."""
    return (imfs.T, signal.like(residue)) if signal.time_first else (imfs, residue)


def assemble(
    signal: Signal,
    imfs: Floats,
    residue: Floats,
    stops: Array,
    sifts: Array,
    capped: Array,
    swing: float = 0.0,
    swinging_row: int = 0,
) -> Decomposition:
    """The result, from `stops`, `sifts` and `capped` with one leading axis for all rows."""
    if swing > _WILD_SWING:
        index = ", ".join(map(str, np.unravel_index(swinging_row, residue.shape[:-1])))
        name = f"column {index} of x" if signal.time_first else f"x[{index}]" if index else "x"
        warn(
            f"the IMFs of {name} swing over {swing:.3g} times its range, as splines do across a "
            "dropout or other stretch without extrema: decompose the parts apart, or use ceemdan"
        )
    reasons = (
        STOP_REASONS[stops[0]]
        if residue.ndim == 1
        else np.array(STOP_REASONS)[stops].reshape(residue.shape[:-1])
    )
    sifts, capped = sifts.reshape(imfs.shape[:-1]), capped.reshape(imfs.shape[:-1])
    return Decomposition(*laid_out(signal, imfs, residue), reasons, sifts, capped, signal.fs)


def _count(value: Any, name: str, least: int = 1) -> int:
    return min(whole_number(value, name, least), 2**63)


def _positive(value: Any, name: str) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ValueError(f"{name} must be a positive number, not {value!r}")
    return float(value)
