"""The lags of the cumulants, shared by the kernel and its twin."""

from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from .._checks.numbers import whole_number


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
    listed: Any = lags if np.iterable(lags) else [lags]
    # Refused, not clipped: the result depends on their differences.
    given = tuple(whole_number(lag, "each of the lags", -(2**63), 2**63 - 1) for lag in listed)
    if len(given) != order - 1:
        raise ValueError(f"a cumulant of order {order} takes {order - 1} lags, not {len(given)}")
    return given
