"""NumPy's NPY and NPZ."""

import math
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any, BinaryIO

import numpy as np
from numpy.lib import format as npy

from .._source import Options, Source, cut_short
from .export import ArrayExport, read_variables
from .variables import DEFERRED_SIZE, Array, Deferred, Node, Opaque, Variables

#: NumPy's own limit of 10,000 ends at a few hundred named columns.
_MOST_HEADER_BYTES = 1 << 20
_PICKLED = "holds Python objects, which only unpickling could load: save plain arrays of numbers"


def read_numpy(path: Path, options: Options, exports: Iterable[ArrayExport]) -> Source:
    notes: list[str] = []
    root: dict[str, Node]
    with path.open("rb") as file:
        if single := file.peek(1).startswith(b"\x93"):
            array = _single(file, path.stat().st_size, options, notes)
            root = _fields(array) if array.dtype.names else {"data": array}
        else:
            with zipfile.ZipFile(file) as archive:
                root = {
                    entry.removesuffix(".npy"): _member(path, archive, entry)
                    for entry in archive.namelist()
                }
    source = read_variables(Variables(root, options), exports)
    source.notes += notes
    source.format = source.format or ("NPY" if single else "NPZ")
    return source


def _fields(array: Array) -> dict[str, Node]:
    return {name: array[name] for name in array.dtype.names or ()}


def _member(path: Path, archive: zipfile.ZipFile, entry: str) -> Node:
    def load(archive: zipfile.ZipFile) -> Array:
        with archive.open(entry) as file:
            return npy.read_array(file, allow_pickle=False, max_header_size=_MOST_HEADER_BYTES)

    def load_later() -> Array:
        with zipfile.ZipFile(path) as again:
            return load(again)

    with archive.open(entry) as file:
        if file.read(len(npy.MAGIC_PREFIX)) != npy.MAGIC_PREFIX:
            return Opaque()
        file.seek(0)
        shape, _, dtype = _header(file)
    if dtype.hasobject:
        return Opaque(_PICKLED)
    if dtype.names:
        return _fields(load(archive))
    return Deferred(shape, dtype, load_later) if math.prod(shape) > DEFERRED_SIZE else load(archive)


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    old = npy.read_magic(file)[0] == 1
    return (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(
        file, _MOST_HEADER_BYTES
    )


def _single(file: BinaryIO, size: int, options: Options, notes: list[str]) -> Array:
    shape, fortran, dtype = _header(file)
    if dtype.hasobject:
        raise ValueError(f"the file {_PICKLED}")
    present = (size - file.tell()) // max(dtype.itemsize, 1)
    if present >= math.prod(shape):
        file.seek(0)
        return npy.read_array(file, allow_pickle=False, max_header_size=_MOST_HEADER_BYTES)
    # Whole samples are left only if time is the axis that changes most slowly.
    length, *inner = (shape[::-1] if fortran else shape) or (1,)
    whole = present // math.prod(inner)
    by_time = options.time_axis is None or (options.time_axis != 0) == fortran or not inner
    if not by_time or whole <= max(inner, default=0):
        raise ValueError(f"the file is cut short: it has {present} of {math.prod(shape)} values")
    notes.append(cut_short(length, whole))
    array = np.fromfile(file, dtype, whole * math.prod(inner)).reshape(whole, *inner)
    return array.T if fortran else array
