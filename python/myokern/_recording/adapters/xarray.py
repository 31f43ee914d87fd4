"""An xarray DataArray. Its dimensions are found by name, and else lie as an array's do."""

import sys
from typing import Any

import numpy as np

from ..._base.extras import is_instance, require
from ..._checks.arrays import Array
from ..._checks.layout import check_layout
from ..fields import Signal
from ..tables import CLOCK_NAME, Layout, rate_of, times_at

_CHANNEL_DIMS = ("channel", "channels", "ch", "chan", "muscle", "muscles", "electrode")
_MARKS = ("label", "repetition")


def recognises(x: Any) -> bool:
    """Whether `x` is a DataArray."""
    return is_instance(x, "xarray", "DataArray")


def unpack(x: Any, name: str, layout: Layout) -> Signal:
    """Its values as `[..., channels, samples]`, with what its coordinates say of them."""
    if not x.ndim:
        return Signal(x.data)
    order = _order(x, layout.time_first)
    time, channel = order[-1], order[-2] if x.ndim > 1 else None
    if (
        order == list(x.dims)
        and not (_is_time(time) or _is_channel(channel))
        and not layout.windows
    ):
        check_layout(x.shape, name)
    fs = None
    if time in x.coords:
        unit = x[time].attrs.get("units")
        fs = rate_of(x[time].values, f"time ({unit})" if unit else time)
        # Slicing keeps attributes, so they count only where the clock agrees.
        if fs and np.isclose(fs, stated := _stated_rate(x) or 0, rtol=1e-6):
            fs = stated
    else:
        fs = _stated_rate(x)
    names = _along(x, channel or "channel", channel)
    units, unit = _along(x, "unit", channel), x.attrs.get("units")
    if units is None and isinstance(unit, str):
        units = np.full(x.sizes.get(channel, 1), unit)
    return Signal(
        x.transpose(*order).data,
        fs,
        names.tolist() if names is not None and all(isinstance(n, str) for n in names) else None,
        None if units is None else list(map(str, units)),
        x.ndim == 2 and time == x.dims[0],
        x,
        labels=_along(x, _MARKS[0], time),
        repetitions=_along(x, _MARKS[1], time),
        clocked=fs is not None,
    )


def rebuild(result: Signal, at: slice | Array | None) -> Any:
    """A DataArray with the source's dimensions, and its coordinates at the result's samples."""
    source = result.source
    order = _order(source, result.time_first if source.ndim == 2 else None)
    time, attrs = order[-1], dict(source.attrs)
    coords = {k: c.variable for k, c in source.coords.items() if time not in c.dims}
    timed = {k: c.variable for k, c in source.coords.items() if time in c.dims and at is not None}
    for key, values in timed.items():
        if isinstance(at, slice):
            coords[key] = values.isel({time: at})
        elif key == time and values.dtype.kind in "iufmM":
            coords[key] = (time, times_at(values.values, np.asarray(at)), values.attrs)
        else:
            nearest = np.minimum(np.rint(np.asarray(at)).astype(np.intp), source.sizes[time] - 1)
            coords[key] = values.isel({time: nearest})
    if result.units and "unit" in coords and coords["unit"].size == len(result.units):
        coords["unit"] = (coords["unit"].dims, np.reshape(result.units, coords["unit"].shape))
    elif result.units and "units" in attrs:
        attrs["units"] = result.units[0]
    attrs.update({key: result.fs for key in ("fs", "rate") if key in attrs and result.fs})
    array = sys.modules["xarray"].DataArray(result.samples, coords, order, source.name, attrs)
    return array.transpose(*source.dims)


def export(signal: Signal) -> Any:
    """A DataArray `[channel, time]`, in seconds."""
    times = np.arange(signal.samples.shape[-1]) / signal.rate()
    coords: dict[str, Any] = {"time": ("time", times, {"units": "s"})}
    if signal.channels:
        coords["channel"] = signal.channels
    if signal.units and any(signal.units):
        coords["unit"] = ("channel", signal.units)
    for key, marks in zip(_MARKS, (signal.labels, signal.repetitions), strict=True):
        if marks is not None:
            coords[key] = ("time", np.ravel(marks))
    xarray = require("xarray", "xarray", "to_xarray")
    return xarray.DataArray(signal.samples, coords, ("channel", "time"), attrs={"fs": signal.fs})


def _is_time(dim: Any) -> bool:
    return bool(CLOCK_NAME.fullmatch(str(dim))) and str(dim).lower() != "index"


def _is_channel(dim: Any) -> bool:
    return str(dim).lower() in _CHANNEL_DIMS


def _order(x: Any, time_first: bool | None) -> list[Any]:
    """The dimensions as `[..., channel, time]`."""
    # "time" itself goes before "frame" and "sample", which may count trials.
    named = sorted(filter(_is_time, x.dims[::-1]), key=lambda dim: str(dim)[0].lower() != "t")
    others = [dim for dim in x.dims if not _is_channel(dim)] or x.dims
    time = named[0] if named else x.dims[0] if time_first else others[-1]
    return [*sorted((dim for dim in x.dims if dim != time), key=_is_channel), time]


def _along(x: Any, key: Any, dim: Any) -> Array | None:
    found = key in x.coords and x.coords[key].dims == (() if dim is None else (dim,))
    return np.atleast_1d(x.coords[key].values) if found else None


def _stated_rate(x: Any) -> float | None:
    rate = np.asarray(x.attrs.get("fs", x.attrs.get("rate", 0)))
    return float(rate) if not rate.ndim and rate.dtype.kind in "iuf" and 0 < rate < np.inf else None
