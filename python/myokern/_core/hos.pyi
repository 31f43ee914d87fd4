from collections.abc import Sequence

from numpy.typing import ArrayLike

from myokern._checks.arrays import Floats

def cumulants(
    x: ArrayLike,
    max_lag: int,
    unbiased: bool,
    scale_free: bool,
    segment: int | None,
    overlap: int,
    workers: int,
    out: Floats | None,
    /,
) -> Floats: ...
def cumulant(
    x: ArrayLike,
    lags: Sequence[int],
    unbiased: bool,
    scale_free: bool,
    segment: int | None,
    overlap: int,
    workers: int,
    out: Floats | None,
    /,
) -> Floats: ...
def bispectrum(x: ArrayLike, taper: Floats, hop: int, workers: int, /) -> Floats: ...
def bicoherence(
    x: ArrayLike, taper: Floats, hop: int, workers: int, /
) -> tuple[Floats, Floats]: ...
def cumulant_count(max_lag: int, /) -> int: ...
