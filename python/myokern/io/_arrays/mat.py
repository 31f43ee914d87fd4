"""MATLAB's files up to version 7, through SciPy."""

import math
import re
import struct
from collections.abc import Iterable
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .._source import Options, Source, decode
from .export import ArrayExport, read_variables
from .hdf5 import read_hdf5
from .variables import SPARSE, Array, Deferred, Node, Opaque, Variables, matlab_object

_HEADER_BYTES = 128
#: Listing the variables first pays only for a file, and an array, of this size.
_LARGE_BYTES = 1 << 20
_OWN_KEYS = ("__header__", "__version__", "__globals__", "__function_workspace__")


def read_mat(path: Path, options: Options, exports: Iterable[ArrayExport]) -> Source:
    from scipy.io import loadmat

    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
        if header.startswith(b"MATLAB 7.3") or header[124:] in (b"\0\2IM", b"\2\0MI"):
            return read_hdf5(path, options, exports, matlab=True)
        size = path.stat().st_size
        whole = _whole_variables(file, header, size)
        file.seek(0)
        large = _large_arrays(path, file) if whole == size > _LARGE_BYTES else {}
        file.seek(0)
        rest = (
            [name for name, node in large.items() if node is None] if any(large.values()) else None
        )
        content = loadmat(file if whole == size else BytesIO(file.read(whole)), variable_names=rest)
    root = {name: _node(value) for name, value in content.items() if name not in _OWN_KEYS}
    if rest is not None:
        root = {name: node or root.get(name, Opaque()) for name, node in large.items()} | root
    variables = Variables(root, options, padded=True)
    if whole < size:
        if not root:
            raise ValueError("the file is cut short in its first variable")
        variables.notes.append(f"the file is cut short, and all after {[*root][-1]!r} is lost")
    return read_variables(variables, exports)


def _large_arrays(path: Path, file: BinaryIO) -> dict[str, Deferred | None]:
    """Every variable's name; for a large array of numbers, also how to load it."""
    from scipy.io import loadmat, whosmat

    def load(name: str) -> Array:
        with path.open("rb") as again:
            return np.asarray(loadmat(again, variable_names=[name])[name])

    try:
        listed = whosmat(file)
    except TypeError:  # SciPy cannot list a MATLAB object, though it can skip one
        return {}
    return {
        name: Deferred(shape, np.dtype(kind), partial(load, name))
        if re.fullmatch(r"double|single|u?int\d+", kind) and math.prod(shape) > _LARGE_BYTES
        else None
        for name, shape, kind in listed
        if name not in _OWN_KEYS
    }


def _whole_variables(file: BinaryIO, header: bytes, size: int) -> int:
    """The bytes up to the end of the last whole variable of a version 5 file."""
    order = {b"IM": "<", b"MI": ">"}.get(header[126:])
    if not order or 0 in header[:4]:  # version 4
        return size
    at = _HEADER_BYTES
    while at + 8 <= size:
        file.seek(at)
        (length,) = struct.unpack(order + "4xI", file.read(8))
        if not length or at + 8 + length > size:
            break
        at += 8 + length
    return at


def _node(value: Any) -> Node:
    from scipy.io.matlab import MatlabFunction, MatlabOpaque
    from scipy.sparse import issparse

    if isinstance(value, MatlabOpaque):
        words = [decode(x) if isinstance(x, bytes) else x for x in value.ravel()[0].item()]
        return matlab_object(word for word in words if isinstance(word, str))
    if isinstance(value, str):  # SciPy's report of a variable that it could not read
        return Opaque(f"is damaged ({value})")
    if issparse(value):
        return SPARSE
    if isinstance(value, MatlabFunction) or not isinstance(value, np.ndarray):
        return Opaque()
    if fields := value.dtype.names:
        return [{name: _node(item[name]) for name in fields} for item in value.ravel("F")]
    if value.dtype == object:
        return [_node(item) for item in value.ravel("F")]
    return value
