"""Files of named arrays: NPY, NPZ and MAT. Nothing is ever unpickled."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.extras import require
from . import _names
from ._source import Column, Kind, Options, Source, held, listing

Variables = dict[str, NDArray[Any]]

_CHANNELS = ("channels", "channel names", "ch names", "names", "muscles", "labels")
_UNITS = ("units", "unit")
_SIGNALS = ("data", "signal", "signals")
_PICKLED = "holds Python objects, which only unpickling could load: save plain arrays of numbers"


def read_numpy(path: Path, options: Options) -> Source:
    variables: Variables = {}
    pickled = []
    with path.open("rb") as file:
        try:
            loaded = np.load(file, allow_pickle=False)
        except ValueError as error:
            raise ValueError(f"the file {_PICKLED}" if "Object" in str(error) else error) from None
        if isinstance(loaded, np.ndarray):
            fields = loaded.dtype.names
            variables = {name: loaded[name] for name in fields} if fields else {"data": loaded}
            return _interpret("NPY", variables, options)
        for name in loaded:
            try:
                variables[name] = np.asarray(loaded[name])
            except ValueError as error:
                if "Object" not in str(error):
                    raise
                if name == options.variable or _names.marks_emg(name) or len(loaded) == 1:
                    raise ValueError(f"{name!r} {_PICKLED}") from None
                pickled.append(name)
    source = _interpret("NPZ", variables, options)
    source.extras += pickled
    source.notes += [f"{name!r} is left out: it {_PICKLED}" for name in pickled]
    return source


def read_mat(path: Path, options: Options) -> Source:
    with path.open("rb") as file:
        hdf5 = file.read(10) == b"MATLAB 7.3"
    if hdf5:
        with require("h5py", "mat", "reading MATLAB 7.3 files").File(path, "r") as root:
            return _interpret("MAT", dict(_hdf5_variables(root, "")), options)
    from scipy.io import loadmat

    with path.open("rb") as file:
        content = loadmat(file, simplify_cells=True)
    return _interpret("MAT", dict(_mat_variables(content, "")), options)


def _mat_variables(struct: dict[str, Any], prefix: str) -> Iterator[tuple[str, NDArray[Any]]]:
    """Every array, with the fields of a struct named as in MATLAB: `trial.emg`."""
    for name, value in struct.items():
        if isinstance(value, dict):
            yield from _mat_variables(value, f"{prefix}{name}.")
        elif isinstance(value, list):
            for i, item in enumerate(value, start=1):
                yield from _mat_variables({f"{name}({i})": item}, prefix)
        elif not name.startswith("__"):
            array = np.asarray(value)
            if array.dtype == object and array.ndim == 1:  # a cell array
                if all(isinstance(item, str) or not np.size(item) for item in array):
                    array = np.array([item if isinstance(item, str) else "" for item in array])
                else:
                    yield from _mat_variables({name: list(array)}, prefix)
                    continue
            yield prefix + name, array


def _hdf5_variables(group: Any, prefix: str) -> Iterator[tuple[str, NDArray[Any]]]:
    def text(node: Any) -> str:
        return "".join(map(chr, node[()].ravel())) if not node.attrs.get("MATLAB_empty") else ""

    def is_text(node: Any) -> bool:
        return bool(node.attrs.get("MATLAB_class") == b"char")

    for name, node in group.items():
        if name.startswith("#"):
            continue
        if hasattr(node, "items"):
            yield from _hdf5_variables(node, f"{prefix}{name}.")
        elif is_text(node):
            yield (
                prefix + name,
                np.array(["".join(map(chr, row)) for row in np.atleast_2d(node[()].T)]),
            )
        elif node.dtype == object:
            cells = [group.file[reference] for reference in node[()].ravel()]
            words = [text(cell) for cell in cells if is_text(cell)]
            yield prefix + name, np.array(words) if len(words) == len(cells) else np.array(None)
        else:
            yield prefix + name, np.squeeze(node[()].T)


def _interpret(format: str, variables: Variables, options: Options) -> Source:
    """Find the signal, its rate, names and units, and the series that run beside it."""
    chosen = _signal_variables(variables, options.variable)
    scope = chosen[0].rpartition(".")[0]
    rest = {name: value for name, value in variables.items() if name not in chosen}
    series = {
        name: value.ravel()
        for name, value in rest.items()
        if _is_vector(value) and value.dtype.kind in "biufUS"
    }

    def take(usual: tuple[str, ...], kinds: str, sizes: tuple[int, ...]) -> list[Any]:
        # A field of the signal's own struct comes before a variable of the same name elsewhere.
        for name in sorted(rest, key=lambda name: name.rpartition(".")[0] != scope):
            value = rest[name]
            if _leaf(name) in usual and value.dtype.kind in kinds and value.size in sizes:
                del rest[name]
                series.pop(name, None)
                return list((value.astype(str) if "U" in kinds else value).ravel().tolist())
        return []

    if len(chosen) > 1:
        rows, names = [variables[name].ravel() for name in chosen], chosen
    else:
        matrix = np.atleast_2d(variables[chosen[0]])
        if matrix.ndim > 2:
            raise ValueError(f"{chosen[0]!r} has the shape {matrix.shape}, not [channels, samples]")
        names = [_names.tidy(name) for name in take(_CHANNELS, "US", (min(matrix.shape),))]
        names = names or take(_CHANNELS[:-1], "US", matrix.shape)
        rows = list(matrix.T if _time_is_first(matrix, len(names), options.time_axis) else matrix)
        names = names if len(names) == len(rows) else _names.numbered(len(rows))
    if not rows:
        raise ValueError(f"{chosen[0]!r} has no channels")
    units = take(_UNITS, "US", (1, len(rows))) or [""]
    rates = take(_names.RATES, "iuf", (1, len(rows))) or [None]

    columns = []
    for i, (name, row) in enumerate(zip(names, rows, strict=True)):
        unit, rate = units[i % len(units)].strip(), rates[i % len(rates)]
        # Whatever a variable called "emg" holds is EMG, whatever its rows are called.
        kind = (
            Kind.EMG
            if _leaf(chosen[0]) == "emg" and len(chosen) == 1
            else _names.kind_of(name, unit)
        )
        columns.append(Column(name, kind, held(row), unit, rate and float(rate)))
    for name, value in series.items():
        leaf = name.rpartition(".")[2]
        unit = _names.split_unit(leaf)[1]
        clock = _names.kind_of(leaf, unit) == Kind.CLOCK and value.size == rows[0].size
        values = value.astype(str) if value.dtype.kind == "S" else value
        shown = leaf if name.rpartition(".")[0] == scope and leaf not in variables else name
        fs = None if clock else columns[0].fs
        columns.append(Column(shown, Kind.CLOCK if clock else Kind.OTHER, held(values), unit, fs))
    return Source(format, columns, extras=[name for name in rest if name not in series])


def _leaf(name: str) -> str:
    return _names.words(name.rpartition(".")[2])


def _is_vector(value: NDArray[Any]) -> bool:
    return value.size > 1 and value.size == max(value.shape)


def _signal_variables(variables: Variables, wanted: str | None) -> list[str]:
    """One variable that holds every channel, or several that hold one each."""
    numeric = [
        name for name, value in variables.items() if value.dtype.kind in "biuf" and value.ndim
    ]
    if wanted is not None:
        found = [name for name in numeric if name == wanted] or [
            name for name in numeric if _names.fold(name) == _names.fold(wanted)
        ]
        if not found:
            raise ValueError(
                f"no array of numbers is named {wanted!r}; the file has {listing(numeric, 40)}"
            )
        return found[:1]
    signals = [
        name
        for name in numeric
        if _names.kind_of(*_names.split_unit(name.rpartition(".")[2])) in (Kind.EMG, Kind.SIGNAL)
        and _leaf(name) not in _names.RATES + _CHANNELS
    ]
    long = [name for name in signals if variables[name].size > 1]
    candidates = (
        [name for name in signals if _leaf(name) == "emg"]
        or [name for name in long if _names.marks_emg(name)]
        or [name for name in signals if _leaf(name) in _SIGNALS]
        or [name for name in long if not _is_vector(variables[name])]
        or long
    )
    if not candidates:
        raise ValueError(
            f"no array of real numbers that could be a signal, among: {listing(variables)}"
        )
    alike = len({(variables[name].size, name.rpartition(".")[0]) for name in candidates}) == 1
    if len(candidates) > 1 and not (alike and all(_is_vector(variables[n]) for n in candidates)):
        raise ValueError(
            f"several arrays could be the signal ({listing(candidates, 40)}): pass variable="
        )
    return candidates


def _time_is_first(matrix: NDArray[Any], channel_count: int, time_axis: int | None) -> bool:
    if time_axis is not None and min(matrix.shape) != 1:
        return time_axis == 0
    if channel_count:
        return bool(matrix.shape[0] != channel_count)
    return bool(matrix.shape[0] > matrix.shape[1] > 0)
