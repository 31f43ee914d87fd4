import numpy as np
from numpy.typing import NDArray

EMPTY: int
DELIMITERS: str

def read_rows(
    data: bytes,
    start: int,
    delimiter: str,
    columns: str,
    least_cells: int,
    out: NDArray[np.float64],
) -> tuple[int, int, int, list[bytes]]: ...
