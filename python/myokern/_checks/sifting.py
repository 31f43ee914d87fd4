"""The options and the result of EMD, shared by the kernel and its twin."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .arrays import Array, Floats
from .numbers import whole_number

STOP_REASONS = ("extrema", "negligible", "pmad", "prd", "max_imfs")  # in the order of emd::Stop


@dataclass(frozen=True, eq=False)
class Decomposition:
    """The result of `emd.decompose`. `imfs.sum(axis=-2) + residue` is the signal.

    Attributes
    ----------
    imfs
        `[..., imfs, samples]`, finest first. In a batch, rows with fewer IMFs end in zeros.
    residue
        `[..., samples]`.
    stop_reason
        Why there are no more IMFs: "extrema" (the residue has fewer than two), "negligible" (it is
        constant but for rounding), "pmad", "prd" or "max_imfs". For a batch, an array of these.
    sifts
        `[..., imfs]`: how many sifts each IMF took; 0 for the zeros that pad a batch.
    capped
        `[..., imfs]`: whether `max_sifts` ended an IMF before its rule was met.
    """

    imfs: Floats
    residue: Floats
    stop_reason: str | NDArray[np.str_]
    sifts: NDArray[np.int64]
    capped: NDArray[np.bool_]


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


def assemble(
    imfs: Floats, residue: Floats, stops: Array, sifts: Array, capped: Array
) -> Decomposition:
    """The result, from `stops`, `sifts` and `capped` with one leading axis for all rows."""
    reasons = (
        STOP_REASONS[stops[0]]
        if residue.ndim == 1
        else np.array(STOP_REASONS)[stops].reshape(residue.shape[:-1])
    )
    shape = imfs.shape[:-1]
    return Decomposition(imfs, residue, reasons, sifts.reshape(shape), capped.reshape(shape))


def _count(value: Any, name: str, least: int = 1) -> int:
    return min(whole_number(value, name, least), 2**63)


def _positive(value: Any, name: str) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ValueError(f"{name} must be a positive number, not {value!r}")
    return float(value)
