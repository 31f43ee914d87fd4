"""Tables whose columns have types: Parquet through pyarrow, and LabVIEW's TDMS through npTDMS."""

import json
import logging
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.errors import listing
from ..._base.extras import require
from .. import _names, _roles
from .._clock import rate_of
from .._source import Column, Kind, Options, Source, decode, held
from .logs import logged


def read_parquet(path: Path, options: Options) -> Source:
    parquet = require("pyarrow.parquet", "parquet", "reading Parquet")
    types = require("pyarrow.types", "parquet", "reading Parquet")
    with path.open("rb") as file:
        table = parquet.ParquetFile(file).read(use_threads=False)
    source, fs = Source([], tabular=True), _stated_rate(table.schema.metadata or {})
    for name, values in zip(table.column_names, table.columns, strict=True):
        if types.is_dictionary(values.type):
            values = values.cast(values.type.value_type)
        if types.is_nested(values.type) or "binary" in str(values.type):
            if _names.marks_emg(name):
                raise ValueError(
                    f"{name!r} is of the type {values.type}: give each channel a column"
                )
            source.notes += [f"{name!r} is left out: it holds lists"] * ("list" in str(values.type))
            source.extras.append(name)
            continue
        if types.is_decimal(values.type) or (types.is_boolean(values.type) and values.null_count):
            values = values.cast("float64")
        elif types.is_time(values.type):
            values = values.cast("time64[ns]").cast("int64").cast("duration[ns]")
        source.columns.append(_column(name, "", values.to_numpy(), fs))
    # pandas gives this name to an index that has none.
    _recognise(source.columns, [c for c in source.columns if c.name == "__index_level_0__"])
    return source


def _stated_rate(metadata: dict[bytes, bytes]) -> float | None:
    """The rate among the table's metadata, or in the `attrs` of the DataFrame that it was."""
    stated: dict[str, Any] = {decode(key): value for key, value in metadata.items()}
    with suppress(ValueError, TypeError):
        stated |= json.loads(stated.get("PANDAS_ATTRS", "{}"))
    for key, value in stated.items():
        with suppress(ValueError, TypeError):
            if _names.squashed(key) in _names.RATES:
                return float(value)
    return None


def read_tdms(path: Path, options: Options) -> Source:
    nptdms = require("nptdms", "tdms", "reading TDMS")
    with logged("nptdms") as records, path.open("rb") as file:
        tdms = nptdms.TdmsFile.read(file)
        groups = {
            g.name: filled for g in tdms.groups() if (filled := [c for c in g.channels() if len(c)])
        }
        wanted = options.variable
        taken = [n for n in groups if wanted is None or _names.fold(n) == _names.fold(wanted)]
        if not taken:
            named = "has samples" if wanted is None else f"of samples is named {wanted!r}"
            raise ValueError(
                f"no group {named}; the file has {listing(g.name for g in tdms.groups())}"
            )
        source = Source(
            [], extras=[g.name for g in tdms.groups() if g.name not in taken], by_samples=True
        )
        for group in taken:
            columns = [_tdms_column(channel) for channel in groups[group]]
            _recognise(columns, [])
            for column in columns:
                column.name = f"{group}: {column.name}" if len(taken) > 1 else column.name
                column.stream = group
            source.columns += columns
            source.extras += [
                channel.name for channel in tdms[group].channels() if not len(channel)
            ]
    if tdms.file_status.incomplete_final_segment:
        source.notes.append("the file is cut short, and is read as far as it goes")
    else:
        source.notes += [r.getMessage() for r in records if r.levelno >= logging.WARNING]
    return source


def _tdms_column(channel: Any) -> Column:
    stated = channel.properties
    step, unit = stated.get("wf_increment", 1), str(stated.get("wf_xunit_string") or "s")
    # LabVIEW writes a step of 1 where it was told none.
    fs = rate_of(step, unit) if isinstance(step, float) and (step, unit) != (1, "s") else None
    return _column(channel.name, str(stated.get("unit_string", "")), channel[:], fs)


def _column(heading: str, unit: str, values: NDArray[Any], fs: float | None) -> Column:
    name, own = _names.split_unit(_names.tidy(heading))
    unit = _names.tidy(unit) or own
    if values.dtype.kind in "mM":
        known = values[~np.isnat(values)]
        seconds = (values - known[0]) / np.timedelta64(1, "s") if known.size else np.empty(0)
        return Column(name, Kind.CLOCK, held(seconds), "s")
    kind = _names.kind_of(name, unit)
    if values.dtype.kind in "iuf":
        return Column(name, kind, held(values), unit, fs)
    load = partial(_texts, values) if values.dtype.kind == "O" else held(values)
    return Column(name, kind if kind == Kind.CLOCK else Kind.OTHER, load, unit, fs)


def _texts(values: NDArray[Any]) -> NDArray[np.str_]:
    return np.array(["" if value is None else str(value) for value in values], str)


def _recognise(columns: list[Column], unnamed: list[Column]) -> None:
    for column in unnamed:
        column.kind = Kind.CLOCK
    if all(column.values.size for column in columns if column.is_signal):
        _roles.recognise(columns, unnamed)
