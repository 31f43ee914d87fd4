from numpy.typing import ArrayLike

from myokern._checks.arrays import Array, Floats

def decompose(
    x: ArrayLike,
    max_imfs: int,
    sifts: int,
    s_number: int,
    sd: float,
    max_sifts: int,
    pmad: float,
    prd: float,
    workers: int,
    /,
) -> tuple[Floats, Floats, Array, Array, Array]: ...
