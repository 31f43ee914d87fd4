import numpy as np
from numpy.typing import ArrayLike, NDArray

from myokern._checks.arrays import Array, Floats

class CausalFilter:
    def __init__(self, sos: list[float], channels: int, settled: bool, /) -> None: ...
    def push(self, chunk: Array, /) -> Floats: ...
    def reset(self) -> None: ...
    def state(self) -> list[list[float]]: ...
    def restore(self, state: list[list[float]], /) -> None: ...

class Resampling:
    def __init__(self, up: int, down: int, taps: ArrayLike, /) -> None: ...
    def part(
        self, x: Array, levels: Array, first_sample: int, first_result: int, length: int, /
    ) -> Floats: ...
    def sample_before(self, result: int, /) -> int: ...

# `filter`, `resample` and `bursts` give None where a sample or a result is not finite.
def filter(
    x: ArrayLike,
    sos: ArrayLike,
    gains: ArrayLike,
    causal: bool,
    envelope: bool,
    workers: int,
    out: Floats | None,
    /,
) -> Floats | None: ...
def rms_envelope(
    x: ArrayLike, size: int, causal: bool, workers: int, out: Floats | None, /
) -> Floats: ...
def gaussian_envelope(
    x: ArrayLike, size: int, sigma: float, causal: bool, workers: int, out: Floats | None, /
) -> Floats: ...
def teager_kaiser_envelope(
    x: ArrayLike, size: int, causal: bool, workers: int, out: Floats | None, /
) -> Floats: ...
def teager_kaiser(x: ArrayLike, workers: int, out: Floats | None, /) -> Floats: ...
def resample(
    x: ArrayLike,
    up: int,
    down: int,
    taps: ArrayLike,
    length: int,
    workers: int,
    out: Floats | None,
    /,
) -> Floats | None: ...

# Each row's bursts, and the rows that are in doubt.
def bursts(
    x: ArrayLike,
    fs: float,
    window: int,
    threshold: float | None,
    factor: float,
    rest: tuple[int, int] | None,
    min_duration: float,
    min_gap: float,
    envelope: bool | None,
    workers: int,
    /,
) -> tuple[list[NDArray[np.intp]], list[int]] | None: ...
