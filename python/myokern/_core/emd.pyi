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
) -> tuple[Floats, Floats, Array, Array, Array, float, int]: ...
def ensemble(
    x: ArrayLike,
    max_imfs: int,
    sifts: int,
    s_number: int,
    sd: float,
    max_sifts: int,
    complete: bool,
    trials: int,
    noise: float,
    seed: int,
    paired: bool,
    workers: int,
    /,
) -> tuple[Floats, Floats, Array, Array, Array, float, int]: ...
def vmd(
    x: ArrayLike,
    modes: int,
    alpha: float,
    tau: float,
    tolerance: float,
    max_iterations: int,
    dc: bool,
    start: Floats,
    workers: int,
    /,
) -> tuple[Floats, Floats, Floats, Array, Array]: ...
def instantaneous(x: ArrayLike, fs: float, workers: int, /) -> tuple[Floats, Floats]: ...
def hilbert_spectrum(x: ArrayLike, bins: int, top: float, step: int, workers: int, /) -> Floats: ...
