"""NumPy's NPY and NPZ."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .. import _names
from .._source import Options, Source, cut_short
from .export import ArrayExport, read_variables
from .variables import Array, Node, Opaque, Variables

_PICKLED = "holds Python objects, which only unpickling could load: save plain arrays of numbers"


def read_numpy(path: Path, options: Options, exports: Iterable[ArrayExport]) -> Source:
    notes: list[str] = []
    root: dict[str, Node]
    with path.open("rb") as file:
        if single := file.peek(1).startswith(b"\x93"):
            array = _single(file, path.stat().st_size, options, notes)
            root = _fields(array) if array.dtype.names else {"data": array}
        else:
            with np.load(file, allow_pickle=False) as archive:
                root = {name: _member(archive, name, options) for name in archive}
    source = read_variables(Variables(root, options), exports)
    source.notes += notes
    source.format = source.format or ("NPY" if single else "NPZ")
    return source


def _fields(array: Array) -> dict[str, Node]:
    return {name: array[name] for name in array.dtype.names or ()}


def _member(archive: Any, name: str, options: Options) -> Node:
    try:
        array = np.asarray(archive[name])
    except ValueError as error:
        if "Object" not in str(error):
            raise
        if name == options.variable or _names.marks_emg(name) or len(archive) == 1:
            raise ValueError(f"{name!r} {_PICKLED}") from None
        return Opaque(_PICKLED)
    return _fields(array) if array.dtype.names else array


def _single(file: BinaryIO, size: int, options: Options, notes: list[str]) -> Array:
    npy = np.lib.format
    header = (
        npy.read_array_header_1_0 if npy.read_magic(file)[0] == 1 else npy.read_array_header_2_0
    )
    shape, fortran, dtype = header(file)
    if dtype.hasobject:
        raise ValueError(f"the file {_PICKLED}")
    present = (size - file.tell()) // max(dtype.itemsize, 1)
    if present >= math.prod(shape):
        file.seek(0)
        return np.load(file, allow_pickle=False)
    # Whole samples are left only if time is the axis that changes most slowly.
    length, *inner = (shape[::-1] if fortran else shape) or (1,)
    whole = present // math.prod(inner)
    by_time = options.time_axis is None or (options.time_axis != 0) == fortran or not inner
    if not by_time or whole <= max(inner, default=0):
        raise ValueError(f"the file is cut short: it has {present} of {math.prod(shape)} values")
    notes.append(cut_short(length, whole))
    array = np.fromfile(file, dtype, whole * math.prod(inner)).reshape(whole, *inner)
    return array.T if fortran else array
