"""A pandas DataFrame. Its index may be a clock, and `attrs["units"]` may hold a unit by name."""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..._base.errors import LayoutWarning, warn
from ..._base.extras import is_instance, require
from ..._checks.arrays import Array, as_real
from ..fields import Signal
from ..tables import Layout, is_clock, not_numbers, rate_of, runs_down, times_at

_MARKS = ("label", "repetition")  # as `Recording.to_frame` names them


def recognises(x: Any) -> bool:
    """Whether `x` is a DataFrame."""
    return is_instance(x, "pandas", "DataFrame")


def unpack(x: Any, name: str, layout: Layout) -> Signal:
    """Its columns as channels if time runs down its rows, and else the array that it holds."""
    fs = rate_of(_times(x.index), x.index.name)
    if not runs_down(x.shape, x.columns, fs is not None or x.index.dtype.kind in "mM", layout):
        return Signal(as_real(x, name), channels=_names(x.index))
    if marks := [column for column in _MARKS if column in x.columns]:
        if layout.clock:
            signal = unpack(x.drop(columns=marks), name, layout._replace(time_first=True))
            found: Any = {f"{column}s": x[column].to_numpy() for column in marks}
            return signal._replace(**found)
        warn(f"the columns {marks} of {name} are taken for channels: drop them", LayoutWarning)
    for i, (column, dtype) in enumerate(x.dtypes.items()):
        kind = getattr(dtype, "kind", "O")
        clock = kind in "mM" or (kind in "iuf" and _is_clock(x, i, column))
        if clock and layout.clock:
            return unpack(x.set_index(column), name, layout._replace(time_first=True))
        if kind not in "biuf":
            raise not_numbers(column, dtype, name)
        if clock:
            warn(
                f"the column {column!r} of {name} looks like a clock, but is taken for a channel: "
                f"pass {name}.set_index({column!r})",
                LayoutWarning,
            )
    if all(isinstance(dtype, np.dtype) and dtype.kind != "b" for dtype in x.dtypes):
        samples = x.to_numpy().T
    else:  # pandas would make objects of these.
        samples = x.to_numpy(np.float64, na_value=np.nan).T
    units = _units(x, name)
    return Signal(samples, fs, _names(x.columns), units, True, x, clocked=fs is not None)


def rebuild(result: Signal, at: slice | Array | None) -> Any:
    """A DataFrame with the source's columns, and its index at the result's samples."""
    source, pandas, index = result.source, sys.modules["pandas"], None
    if isinstance(at, slice):
        index = source.index[at]
    elif at is not None and _is_timed(source.index):
        index = pandas.Index(times_at(_times(source.index), at), name=source.index.name)
        if zone := getattr(source.index, "tz", None):
            index = index.tz_localize("UTC").tz_convert(zone)
    frame = pandas.DataFrame(result.samples.T, index, source.columns, copy=False)
    return _with_units(frame, result.units)


def export(signal: Signal) -> Any:
    """A DataFrame indexed by seconds."""
    pandas = require("pandas", "pandas", "to_frame")
    index = pandas.Index(np.arange(signal.samples.shape[-1]) / signal.rate(), name="time (s)")
    return _with_units(pandas.DataFrame(signal.samples.T, index, signal.channels), signal.units)


def row_names(x: Any) -> list[str] | None:
    """The names on a Series of one value for each channel."""
    return _names(x.index) if is_instance(x, "pandas", "Series") else None


def with_bands(bands: Array, signal: Signal) -> Any:
    """`[channels, bands, length]`; for a DataFrame, a column for each channel and band."""
    if not recognises(signal.source):
        return bands
    pandas, columns = sys.modules["pandas"], signal.source.columns
    pairs = pandas.MultiIndex.from_product(
        [columns.to_flat_index(), range(bands.shape[1])], names=[columns.name, "band"]
    )
    return pandas.DataFrame(bands.reshape(len(pairs), bands.shape[-1]).T, columns=pairs, copy=False)


def from_bands(c: Any) -> Signal | None:
    """What `with_bands` was given, if it made `c`."""
    if not recognises(c) or c.columns.names[1:] != ["band"]:
        return None
    order = c.columns.get_level_values(1).to_numpy()
    count = int(order.max(initial=0)) + 1
    if len(order) % count or (order.reshape(-1, count) != np.arange(count)).any():
        raise ValueError("c must have every band of each channel, in order: set the others to zero")
    bands = c.to_numpy().T.reshape(len(order) // count, count, len(c))
    source = c.iloc[:, ::count].droplevel(1, axis=1)
    return Signal(bands, time_first=True, source=source, adapter=sys.modules[__name__])


def _units(x: Any, name: str) -> list[str] | None:
    """Renaming a column leaves its unit under the old name."""
    known = x.attrs.get("units")
    if not isinstance(known, Mapping):
        return None
    left = {str(unit) for column, unit in known.items() if column not in x.columns}
    unknown = [column for column in x.columns if column not in known]
    renamed = len(left) == 1 and len(known) == len(x.columns)
    if left and unknown and not renamed:
        warn(f'the columns {unknown} of {name} have no unit: name them in {name}.attrs["units"]')
    return [str(known.get(column, min(left) if renamed else "")) for column in x.columns]


def _is_clock(x: Any, i: int, column: Any) -> bool:
    # Taking a column out is slow beside a short chunk, so its name is asked first.
    return is_clock(column, np.arange(2)) and is_clock(
        column, x.iloc[:, i].to_numpy(np.float64, na_value=np.nan)
    )


def _is_timed(index: Any) -> bool:
    times = _times(index)
    return times.dtype.kind in "fmM" or (times.dtype.kind in "iu" and is_clock(index.name, times))


def _times(index: Any) -> Array:
    return np.asarray(index.tz_convert(None) if getattr(index, "tz", None) else index)


def _names(axis: Any) -> list[str] | None:
    return list(axis) if len(axis) and all(isinstance(name, str) for name in axis) else None


def _with_units(frame: Any, units: list[str] | None) -> Any:
    if units and any(units):
        frame.attrs["units"] = dict(zip(frame.columns, units, strict=True))
    return frame
