import numpy as np
from numpy.typing import ArrayLike, NDArray

from myokern._checks.arrays import Floats

class Index:
    def __init__(self, points: ArrayLike, method: int, /) -> None: ...
    def query(
        self,
        queries: ArrayLike,
        k: int,
        workers: int,
        out_distances: Floats | None,
        out_indices: NDArray[np.int64] | None,
        /,
    ) -> tuple[Floats, NDArray[np.int64]]: ...
    def is_tree(self) -> bool: ...
    def points(self) -> Floats: ...
