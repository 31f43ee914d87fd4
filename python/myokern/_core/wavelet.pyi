from myokern._checks.arrays import Array

def transform(
    x: Array,
    inverse: bool,
    name: str,
    levels: int,
    ndim: int,
    mode: str,
    workers: int,
    out: Array | None,
    /,
) -> Array: ...
def transform_integers(
    x: Array, inverse: bool, levels: int, ndim: int, mode: str, workers: int, out: Array, /
) -> None: ...
