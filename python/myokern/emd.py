"""Empirical mode decomposition. docs/emd.md gives the rules."""

from numpy.typing import ArrayLike

from ._checks import sifting as _sifting
from ._checks.numbers import worker_count
from ._checks.sifting import Decomposition
from ._core import emd as _native

__all__ = ["Decomposition", "decompose"]


def decompose(
    x: ArrayLike,
    max_imfs: int | None = None,
    sifts: int | None = None,
    *,
    s_number: int | None = None,
    sd: float | None = None,
    max_sifts: int = 100,
    pmad: float | None = None,
    prd: float | None = None,
    workers: int = 1,
) -> Decomposition:
    """Split each row of `x`, `[..., samples]`, into intrinsic mode functions and a residue.

    One rule ends the sifting of each IMF: a fixed count of `sifts`; an `s_number` of sifts with
    steady counts of extrema and zero crossings; or, by default, a relative change under `sd`
    (0.2). `max_sifts` caps the last two.

    It stops when the residue has fewer than two extrema, after `max_imfs` (64 at most by default),
    or once the sum of the IMFs is within `pmad` or `prd` percent of the signal.
    """
    options = _sifting.checked_options(max_imfs, sifts, s_number, sd, max_sifts, pmad, prd)
    return _sifting.assemble(*_native.decompose(x, *options, worker_count(workers)))
