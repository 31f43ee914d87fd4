import numpy as np
from numpy.typing import ArrayLike, NDArray

# `epochs` holds rows of (row, begin, end); csrc/signal/fatigue.hpp describes the results.
def measures(
    x: ArrayLike, epochs: ArrayLike, segment: int, first_bin: int, bins: int, workers: int, /
) -> NDArray[np.float64]: ...
def delays(
    x: ArrayLike,
    epochs: ArrayLike,
    segment: int,
    first_bin: int,
    bins: int,
    longest: float,
    workers: int,
    /,
) -> NDArray[np.float64]: ...
