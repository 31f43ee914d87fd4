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
def packets(x: Array, name: str, levels: int, workers: int, out: Array | None, /) -> Array: ...
def inverse_packets(
    c: Array, name: str, levels: int, samples: int, workers: int, out: Array | None, /
) -> Array: ...
def denoise(
    x: Array,
    name: str,
    levels: int,
    rule: int,
    threshold: float,
    shrinkage: int,
    by_level: bool,
    noise: Array,
    workers: int,
    /,
) -> Array: ...
