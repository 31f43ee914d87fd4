"""HDF5 files, plain or as MATLAB 7.3 writes them, through h5py."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ..._base.extras import require
from .._source import Options, Source, decode
from .export import ArrayExport, read_variables
from .variables import Array, Node, Opaque, Variables, matlab_object


def read_hdf5(
    path: Path, options: Options, exports: Iterable[ArrayExport], *, matlab: bool = False
) -> Source:
    h5py = require("h5py", "mat", "reading MATLAB 7.3 and HDF5 files")
    with path.open("rb") as file, h5py.File(file, "r") as root:
        tree = _Tree(h5py, matlab=matlab)
        variables = Variables(tree.group(root), options, padded=True)
        # An attribute is header: it can be asked for as `group.name`, and is never missed.
        for name, value in tree.attributes.items():
            if variables.setdefault(name, value) is value:
                variables.used.add(name)
    return read_variables(variables, exports)


class _Tree:
    def __init__(self, h5py: Any, *, matlab: bool) -> None:
        self._h5py, self._matlab = h5py, matlab
        self._open: set[Any] = set()  # links and references can form a ring
        self.attributes: dict[str, Array] = {}

    def group(self, group: Any) -> dict[str, Node]:
        self._keep_attributes(group)
        members: dict[str, Node] = {}
        for name in group:
            if not (self._matlab and name in ("#refs#", "#subsystem#")):
                # Other links lead to what is read under its own name, or into other files.
                hard = isinstance(group.get(name, getlink=True), self._h5py.HardLink)
                members[name] = self._node(group[name]) if hard else Opaque()
        return members

    def _node(self, node: Any) -> Node:
        if node.id in self._open or isinstance(node, self._h5py.Datatype):
            return Opaque()
        self._open.add(node.id)
        try:
            if isinstance(node, self._h5py.Dataset) and (node.external or node.is_virtual):
                return Opaque("keeps its values in another file")
            return self._from_matlab(node) if self._matlab else self._plain(node)
        finally:
            self._open.remove(node.id)

    def _plain(self, node: Any) -> Node:
        if isinstance(node, self._h5py.Group):
            return self.group(node)
        self._keep_attributes(node)
        array: Array = _with_text(node[()]) if node.shape is not None else np.empty(0)
        if array.dtype.names:
            return {name: _with_text(array[name]) for name in array.dtype.names}
        return array

    def _keep_attributes(self, node: Any) -> None:
        prefix = node.name.strip("/").replace("/", ".")
        for key in () if self._matlab else node.attrs:
            try:
                self.attributes[f"{prefix}.{key}".lstrip(".")] = _with_text(node.attrs[key])
            except (OSError, TypeError):  # a type that NumPy lacks
                continue

    def _from_matlab(self, node: Any) -> Node:
        """The same as SciPy gives for a file of version 5."""
        kind = _with_text(node.attrs.get("MATLAB_class", "")).item()
        if "MATLAB_object_decode" in node.attrs or "MATLAB_sparse" in node.attrs:
            return matlab_object([kind])
        if isinstance(node, self._h5py.Group):
            fields = self.group(node)
            # An array of structs keeps each field as references, which are no cell of their own.
            spread = [
                field
                for name, field in fields.items()
                if isinstance(field, list) and "MATLAB_class" not in node[name].attrs
            ]
            if kind == "struct" and spread and len(spread) == len(fields):
                return [dict(zip(fields, row, strict=True)) for row in zip(*spread, strict=True)]
            return fields
        if np.any(node.attrs.get("MATLAB_empty")):  # what is stored is the shape
            return np.empty(0, str if kind == "char" else np.float64)
        array = np.asarray(node[()])
        if array.dtype == object:
            return [self._node(node.file[ref]) if ref else np.empty(0) for ref in array.ravel()]
        if kind == "char":
            rows = np.atleast_2d(array.T).astype("<u2")
            return np.array([row.tobytes().decode("utf-16-le", "replace") for row in rows])
        return Opaque() if array.dtype.names else array.T


def _with_text(value: Any) -> Array:
    """The value as an array, with HDF5's strings of any length as text."""
    array = np.asarray(value)
    if array.dtype.kind in "OS" and all(isinstance(item, bytes | str) for item in array.flat):
        texts = [decode(item) if isinstance(item, bytes) else item for item in array.flat]
        return np.array(texts, str).reshape(array.shape)
    return array
