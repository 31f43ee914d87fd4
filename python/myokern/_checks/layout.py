"""The one rule by which an array is suspected of being `[samples, channels]`."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

from .._base.errors import LayoutWarning, warn

# Sets of single electrodes go up to about 32. Grids come in multiples of that, up to 256 a grid.
_ELECTRODES = 32
_LARGEST_GRID = 256
# Two of the largest grids. More rows than this, and many times the columns, are no channels.
_MOST_CHANNELS = 512

_trusted = ContextVar("myokern_time_last", default=False)


@contextmanager
def time_last() -> Iterator[None]:
    """Within this block, time is taken to be the last axis of every array, whatever its shape.

    It silences the `LayoutWarning`, and the error, for an array of many short rows.

    Examples
    --------
    >>> with mk.time_last():
    ...     mk.preprocess.normalize_peak(np.ones((1000, 8))).shape
    (1000, 8)
    """
    token = _trusted.set(True)
    try:
        yield
    finally:
        _trusted.reset(token)


def is_trusted() -> bool:
    """Whether the caller is within `time_last`."""
    return _trusted.get()


def looks_transposed(shape: Sequence[int], needed: int = 0) -> bool:
    """Whether `shape` is more likely `[samples, channels]`, for a job of `needed` samples."""
    if len(shape) != 2 or _trusted.get():
        return False
    rows, columns = shape
    is_grid = rows <= _LARGEST_GRID and rows % _ELECTRODES == 0
    if not 0 < columns < rows or rows <= 2 * _ELECTRODES or is_grid:
        return False
    few_columns = columns <= _ELECTRODES and rows >= 8 * columns
    return few_columns or _beyond_doubt(rows, columns, needed)


def check_layout(
    shape: Sequence[int],
    name: str = "x",
    *,
    strict: bool = False,
    needed: int = 0,
    remedy: str = "",
) -> None:
    """Warn if `shape` looks transposed. With `strict`, refuse it where that is beyond doubt."""
    if not looks_transposed(shape, needed):
        return
    rows, columns = shape
    remedy = remedy or (
        f"transpose it with {name}.T (or, if that is right, call within `with mk.time_last():`)"
    )
    message = (
        f"{name} has {rows} channels of {columns} samples: time must be the last axis, so {remedy}"
    )
    if strict and _beyond_doubt(rows, columns, needed):
        raise ValueError(message)
    warn(message, LayoutWarning)


def _beyond_doubt(rows: int, columns: int, needed: int) -> bool:
    if needed:
        return columns < needed <= rows or rows > 8 * _MOST_CHANNELS
    return rows > _MOST_CHANNELS and rows >= 32 * columns
