"""A polars DataFrame. It has no index, so a column that is a clock stands for one."""

import sys
from typing import Any

from ..._base.extras import is_instance
from ..._checks.arrays import Array, as_real
from ..fields import Signal
from ..tables import CLOCK_NAME, Layout, is_clock, not_numbers, rate_of, runs_down, times_at


def recognises(x: Any) -> bool:
    """Whether `x` is a DataFrame."""
    return is_instance(x, "polars", "DataFrame")


def unpack(x: Any, name: str, layout: Layout) -> Signal:
    """Its columns as channels if time runs down its rows, and else the array that it holds."""
    clock = _clock(x)
    if not runs_down(x.shape, x.columns, clock is not None, layout):
        return Signal(as_real(x.to_numpy(), name))
    table, polars = x if clock is None else x.drop(clock), sys.modules["polars"]
    for column, dtype in table.schema.items():
        if not (dtype.is_integer() or dtype.is_float() or dtype == polars.Boolean):
            raise not_numbers(column, dtype, name)
    samples = table.cast({polars.Boolean: polars.Float64}).to_numpy().T
    fs = None if clock is None else rate_of(x[clock].to_numpy(), clock)
    return Signal(samples, fs, table.columns, None, True, x, clocked=fs is not None)


def rebuild(result: Signal, at: slice | Array | None) -> Any:
    """A DataFrame with the source's columns, and its clock at the result's samples."""
    source, polars, clock = result.source, sys.modules["polars"], _clock(result.source)
    table = polars.DataFrame(dict(zip(result.channels or (), result.samples, strict=True)))
    if clock is None or at is None:
        return table
    if isinstance(at, slice):
        times = source[clock][at]
    else:
        times = polars.Series(clock, times_at(source[clock].to_numpy(), at))
        if zone := getattr(source[clock].dtype, "time_zone", None):
            times = times.dt.replace_time_zone("UTC").dt.convert_time_zone(zone)
    return table.insert_column(source.columns.index(clock), times)


def _clock(x: Any) -> str | None:
    for column, dtype in x.schema.items():
        named = dtype.is_numeric() and CLOCK_NAME.fullmatch(column)
        if dtype.is_temporal() or (
            named and (len(x) < 2 or is_clock(column, x[column].to_numpy()))
        ):
            return str(column)
    return None
