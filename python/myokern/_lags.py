"""The lags of the cumulants, shared by the kernel and its twin."""

from collections.abc import Iterable, Sequence
from itertools import combinations_with_replacement

from ._arrays import clipped


def unique_lags(max_lag: int) -> list[tuple[int, ...]]:
    """The lags of each cumulant that symmetry leaves, by order and then ascending."""
    steps = range(max_lag + 1)
    return [lags for count in (1, 2, 3) for lags in combinations_with_replacement(steps, count)]


def checked_lags(order: int, lags: int | Sequence[int] | None) -> tuple[int, ...]:
    """The `order - 1` lags of one cumulant; zeros for None."""
    if order not in (2, 3, 4):
        raise ValueError(f"order must be 2, 3 or 4, not {order!r}")
    if lags is None:
        return (0,) * (order - 1)
    listed = lags if isinstance(lags, Iterable) else [lags]
    given = tuple(clipped(lag, "each of the lags", 2**60) for lag in listed)
    if len(given) != order - 1:
        raise ValueError(f"a cumulant of order {order} takes {order - 1} lags, not {len(given)}")
    return given
