"""HDF5 files, through h5py: plain, as MATLAB 7.3 writes them, or by NWB's and netCDF's rules."""

import math
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._base.extras import require
from .. import _names
from .._source import Options, Source, decode
from .export import ArrayExport, read_variables
from .variables import (
    DEFERRED_SIZE,
    SPARSE,
    Array,
    Deferred,
    Node,
    Opaque,
    Variables,
    matlab_object,
    within,
)

#: Attributes that turn stored numbers into physical ones: NWB's, and netCDF's.
_SCALES = (("conversion", "offset"), ("scale_factor", "add_offset"))
_MISSING = ("_FillValue", "missing_value")
#: These may multiply or divide, so they are not applied.
_UNCLEAR_SCALES = ("gain", "scale", "lsb", "multiplier", "scaling", "scalefactor")


def read_hdf5(
    path: Path, options: Options, exports: Iterable[ArrayExport], *, matlab: bool = False
) -> Source:
    h5py = require("h5py", "mat", "reading MATLAB 7.3 and HDF5 files")
    with path.open("rb") as file, h5py.File(file, "r") as root:
        tree = _Tree(h5py, path, options, matlab=matlab)
        variables = Variables(tree.group(root, ""), options, padded=True)
    # An attribute is header: it can be asked for as `group.name`, and is never missed.
    for name, value in tree.attributes.items():
        if variables.outlines.setdefault(name, value) is value:
            variables.used.add(name)
    variables.unordered, tree.notes = tree.unordered, variables.notes
    return read_variables(variables, exports)


class _Tree:
    def __init__(self, h5py: Any, path: Path, options: Options, *, matlab: bool) -> None:
        self._h5py, self._path, self._options, self._matlab = h5py, path, options, matlab
        self._open: set[Any] = set()  # links and references can form a ring
        self.attributes: dict[str, Array] = {}
        self.unordered: set[str] = set()
        self.notes: list[str] = []

    def group(self, group: Any, name: str) -> dict[str, Node]:
        self._keep_attributes(group, name)
        keys = {self._text(key): key for key in group}
        # Unless it was told to track their order, HDF5 lists ch10 before ch2.
        if not group.id.get_create_plist().get_link_creation_order():
            keys = {key: keys[key] for key in sorted(keys, key=_names.natural)}
            self.unordered.add(name)
        members = {
            key: self._member(group, stored, f"{name}.{key}".lstrip("."))
            for key, stored in keys.items()
            if not (self._matlab and key in ("#refs#", "#subsystem#"))
        }
        # NWB keeps the rate of `data` with its `starting_time`.
        prefix = f"{name}.".lstrip(".")
        if (rate := self.attributes.get(f"{prefix}starting_time.rate")) is not None:
            self.attributes.setdefault(f"{prefix}rate", rate)
        return members

    def _member(self, group: Any, key: str | bytes, name: str) -> Node:
        h5py, raw = (
            self._h5py,
            key.encode(errors="surrogateescape") if isinstance(key, str) else key,
        )
        link = group.id.links.get_info(raw).type
        if link == h5py.h5l.TYPE_HARD:
            return self._node(group[raw], name)
        if link != h5py.h5l.TYPE_SOFT:
            return Opaque("is a link into another file: read that file", quiet=True)
        try:
            target = group[raw]
        except (KeyError, RuntimeError, OSError):
            return Opaque("is a link that leads nowhere in this file", quiet=True)
        # A group is read under its own name, unless this one marks it as the signal's.
        wanted = self._options.variable
        if isinstance(target, h5py.Group) and not (
            within(wanted, name) if wanted else _names.marks_emg(name.rpartition(".")[2])
        ):
            return Opaque()
        return self._node(target, name)

    def _node(self, node: Any, name: str) -> Node:
        if node.id in self._open or isinstance(node, self._h5py.Datatype):
            return Opaque()
        self._open.add(node.id)
        try:
            if isinstance(node, self._h5py.Group):
                return self._struct(node, name) if self._matlab else self.group(node, name)
            if node.external or node.is_virtual:
                return Opaque("keeps its values in another file")
            try:
                return self._from_matlab(node) if self._matlab else self._plain(node, name)
            except (OSError, TypeError) as error:  # an unknown filter, or a type that NumPy lacks
                return Opaque(f"cannot be read ({error})", quiet=True)
        finally:
            self._open.remove(node.id)

    def _plain(self, node: Any, name: str) -> Node:
        self._keep_attributes(node, name)
        if node.shape is None:
            return np.empty(0)
        if node.dtype.names:
            return {field: self._array(node, name, field) for field in node.dtype.names}
        if node.dtype.kind == "O" and not self._h5py.check_string_dtype(node.dtype):
            return Opaque("holds references, or rows of several lengths", quiet=True)
        return self._array(node, name)

    def _array(self, node: Any, name: str, field: str | None = None) -> Array | Deferred:
        dtype = node.dtype if field is None else node.dtype[field]
        shape, dtype = node.shape + dtype.shape, dtype.base
        if math.prod(shape) <= 1 or (dtype.kind not in "biuf" and node.size <= DEFERRED_SIZE):
            return self._values(node, name, field)
        return Deferred(
            shape[::-1] if self._matlab else shape,
            np.dtype(str) if dtype.kind in "OS" else dtype,
            partial(self._load, node.ref, name, field),
            (self._h5py.h5o.get_info(node.id).addr, field),
        )

    def _load(self, reference: Any, name: str, field: str | None) -> Array:
        with self._path.open("rb") as file, self._h5py.File(file, "r") as root:
            try:
                return self._values(root[reference], name, field)
            except OSError as error:
                raise ValueError(
                    f"{name!r} cannot be read ({error}): it is damaged, or needs a filter that "
                    "`import hdf5plugin` may add"
                ) from None

    def _values(self, node: Any, name: str, field: str | None) -> Array:
        values = self._with_text(node[()] if field is None else node.fields(field)[()])
        if self._matlab:
            return values.T
        if field is not None or values.dtype.kind not in "iuf":
            return values
        if node.chunks and node.id.get_space_status() != self._h5py.h5d.SPACE_STATUS_ALLOCATED:
            chunks = math.prod(-(-a // b) for a, b in zip(node.shape, node.chunks, strict=True))
            if node.id.get_num_chunks() < chunks:
                self.notes.append(
                    f"a part of {name!r} was never written, and is read as {node.fillvalue}"
                )
        return self._physical(values, node, name)

    def _physical(self, stored: Array, node: Any, name: str) -> Array:
        def number(key: str, default: float) -> float:
            value = self.attributes.get(f"{name}.{key}", np.empty(0))
            return value.item() if value.size == 1 and value.dtype.kind in "iuf" else default

        values = stored
        if stored.dtype.kind == "i" and node.attrs.get("_Unsigned") in ("true", b"true"):
            values = stored.view(stored.dtype.str.replace("i", "u"))
        for scale, offset in _SCALES:
            if f"{name}.{scale}" in self.attributes and math.isnan(number(scale, math.nan)):
                continue  # Its offset alone would be wrong too.
            # A lone "offset" could be a time.
            if f"{name}.{scale}" in self.attributes or offset == "add_offset":
                each = self._channel_factors(node, stored) if scale == "conversion" else 1.0
                factor = number(scale, 1.0) * each
                if np.any(factor != 1) or number(offset, 0.0):
                    values = values * np.asarray(factor, np.float64) + number(offset, 0.0)
        for key in _MISSING:
            if (missing := stored == number(key, math.nan)).any():
                values = np.where(missing, np.nan, values)
                self.notes.append(f"{name!r} has {missing.sum()} missing value(s), read as NaN")
        for key in (*_UNCLEAR_SCALES, *(scale for scale, _ in _SCALES)):
            stated = self.attributes.get(f"{name}.{key}")
            unclear = key in _UNCLEAR_SCALES or math.isnan(number(key, math.nan))
            if stated is not None and unclear and stored.dtype.kind != "f" and np.any(stated != 1):
                self.notes.append(
                    f"{name!r} is read as stored: its attribute {key!r} is not applied"
                )
        return values

    def _channel_factors(self, node: Any, stored: Array) -> Array:
        """NWB's `channel_conversion`, beside its `data` of `[samples, channels]`."""
        if "channel_conversion" not in node.parent:
            return np.ones(())
        factors = np.asarray(node.parent["channel_conversion"][()], np.float64)
        return factors if factors.shape == stored.shape[1:] else np.ones(())

    def _keep_attributes(self, node: Any, name: str) -> None:
        for key in () if self._matlab else node.attrs:
            try:
                value = self._with_text(node.attrs[key])
            except (OSError, TypeError):  # a type that NumPy lacks
                continue
            self.attributes[f"{name}.{self._text(key)}".lstrip(".")] = value

    def _struct(self, node: Any, name: str) -> Node:
        """The same as SciPy gives for a file of version 5."""
        kind = self._with_text(node.attrs.get("MATLAB_class", "")).item()
        if "MATLAB_sparse" in node.attrs:
            return SPARSE
        if "MATLAB_object_decode" in node.attrs:
            return matlab_object([kind])
        fields = self.group(node, name)
        # An array of structs keeps each field as references, which are no cell of their own.
        spread = [
            field
            for key, field in fields.items()
            if isinstance(field, list) and "MATLAB_class" not in node[key].attrs
        ]
        if kind == "struct" and spread and len(spread) == len(fields):
            return [dict(zip(fields, row, strict=True)) for row in zip(*spread, strict=True)]
        return fields

    def _from_matlab(self, node: Any) -> Node:
        kind = self._with_text(node.attrs.get("MATLAB_class", "")).item()
        if "MATLAB_object_decode" in node.attrs:
            return matlab_object([kind])
        if np.any(node.attrs.get("MATLAB_empty")):  # what is stored is the shape
            return np.empty(0, str if kind == "char" else np.float64)
        if node.dtype == object:
            references = np.ravel(node[()])
            return [self._node(node.file[ref], "") if ref else np.empty(0) for ref in references]
        if kind == "char":
            rows = np.atleast_2d(np.asarray(node[()]).T).astype("<u2")
            return np.array([row.tobytes().decode("utf-16-le", "replace") for row in rows])
        if node.dtype.names:
            return Opaque("holds complex numbers", quiet=True)
        return self._array(node, node.name.strip("/"))

    def _with_text(self, value: Any) -> Array:
        """The value as an array, with HDF5's strings of any length as text."""
        array = np.asarray(value)
        if array.dtype.kind in "OSU" and all(isinstance(item, bytes | str) for item in array.flat):
            return np.array([self._text(item) for item in array.flat], str).reshape(array.shape)
        return array

    def _text(self, text: str | bytes) -> str:
        """h5py leaves bytes that are not UTF-8 in a string as lone surrogates."""
        raw = text.encode(errors="surrogateescape") if isinstance(text, str) else text
        return decode(raw, self._options.encoding)
