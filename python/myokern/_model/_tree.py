"""The bytes of a model file: a checksummed tree of plain values. See docs/model-format.md."""

import io
import math
import struct
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from .._base.errors import CorruptStreamError
from .._core import stream as _native

MAGIC = b"MYOMODEL"
_HEADER = struct.Struct("<8sIQ")
_NUMBER_TYPES = {"b1", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f4", "f8"}

_Tag = IntEnum(
    "_Tag", "NONE NO YES INTEGER REAL TEXT LIST TUPLE MAP ARRAY LABELS OBJECT REPEAT", start=0
)


@dataclass
class Object:
    """An estimator as data: its class's name, then its parameters and fitted attributes."""

    kind: str
    fields: dict[str, Any]


class _Output(list[bytes]):
    """The bytes so far. An estimator and its program share their large arrays."""

    def __init__(self, repeats: bool) -> None:
        self.repeats, self.arrays = repeats, 0
        self.unrepeated: dict[int, int] = {}  # from an array's id to its number in the file


def version_of(data: bytes) -> int:
    """The version of a file that `unpack` takes."""
    return int(_HEADER.unpack_from(data)[1])


def pack(root: Any, version: int) -> bytes:
    """The whole file for this tree."""
    out = _Output(repeats=version > 1)
    _write(out, root, "the model")
    body = b"".join(out)
    data = _HEADER.pack(MAGIC, version, len(body)) + body
    data += struct.pack("<I", _native.crc32c(data))
    _native.check_model_file(data)  # Never write what could not be read.
    return data


def unpack(data: bytes) -> Any:
    """The tree in a file."""
    # The native reader checks the checksum and every bound, so that this one need not.
    _native.check_model_file(data)
    try:
        return _read(io.BytesIO(data[_HEADER.size : -4]), [])
    except (ValueError, TypeError, OverflowError) as error:
        raise CorruptStreamError(f"the model holds a damaged value: {error}") from None


def _varint(number: int) -> bytes:
    low, high = number & 0x7F, number >> 7
    return bytes([low | 0x80]) + _varint(high) if high else bytes([low])


def _text(text: str) -> bytes:
    data = text.encode()
    return _varint(len(data)) + data


def _write(out: _Output, value: Any, where: str) -> None:
    def start(tag: int, *parts: bytes) -> None:
        out.extend([bytes([tag]), *parts])

    def items(values: Any) -> None:
        out.append(_varint(len(values)))
        for item in values:
            _write(out, item, where)

    def entries(mapping: dict[str, Any]) -> None:
        out.append(_varint(len(mapping)))
        for key, item in mapping.items():
            if not isinstance(key, str):
                raise TypeError(f"cannot save {where}: its key {key!r} is not a string")
            out.append(_text(key))
            _write(out, item, key)

    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        value = value.item()
    match value:
        case None:
            start(_Tag.NONE)
        case bool():
            start(_Tag.YES if value else _Tag.NO)
        case int() if -(2**63) <= value < 2**63:
            start(_Tag.INTEGER, struct.pack("<q", value))
        case float():
            start(_Tag.REAL, struct.pack("<d", value))
        case str():
            start(_Tag.TEXT, _text(value))
        case list() | tuple():
            start(_Tag.LIST if isinstance(value, list) else _Tag.TUPLE)
            items(value)
        case dict():
            start(_Tag.MAP)
            entries(value)
        case Object():
            start(_Tag.OBJECT, _text(value.kind))
            entries(value.fields)
        case np.ndarray() if out.repeats and id(value) in out.unrepeated:
            start(_Tag.REPEAT, _varint(out.unrepeated.pop(id(value))))
        case np.ndarray() if (code := value.dtype.str[1:]) in _NUMBER_TYPES:
            start(_Tag.ARRAY, _text(code), *map(_varint, (value.ndim, *value.shape)))
            out.append(value.astype(f"<{code}", copy=False).tobytes())
            out.unrepeated[id(value)] = out.arrays
            out.arrays += 1
        case np.ndarray() if value.dtype.kind in "UO" and value.ndim == 1:
            start(_Tag.LABELS, _text(value.dtype.kind))
            items(value.tolist())
        case _:
            kind = (
                f"array of {value.dtype}" if isinstance(value, np.ndarray) else type(value).__name__
            )
            raise TypeError(
                f"cannot save {where} ({kind}): a model file holds numbers, strings, "
                "and arrays, lists and dicts of them"
            )


def _read(file: io.BytesIO, arrays: list[Any]) -> Any:
    def varint() -> int:
        byte = file.read(1)[0]
        return byte if byte < 0x80 else byte - 0x80 + (varint() << 7)

    def text() -> str:
        return file.read(varint()).decode()

    def items() -> list[Any]:
        return [_read(file, arrays) for _ in range(varint())]

    def entries() -> dict[str, Any]:
        return {text(): _read(file, arrays) for _ in range(varint())}

    match tag := file.read(1)[0]:
        case _Tag.NONE:
            return None
        case _Tag.NO | _Tag.YES:
            return tag == _Tag.YES
        case _Tag.INTEGER | _Tag.REAL:
            return struct.unpack("<q" if tag == _Tag.INTEGER else "<d", file.read(8))[0]
        case _Tag.TEXT:
            return text()
        case _Tag.LIST:
            return items()
        case _Tag.TUPLE:
            return tuple(items())
        case _Tag.MAP:
            return entries()
        case _Tag.OBJECT:
            return Object(text(), entries())
        case _Tag.LABELS:
            dtype = str if text() == "U" else object
            return np.array(items(), dtype)
        case _Tag.REPEAT:
            return arrays[varint()]
        case _:
            numbers, shape = np.dtype(f"<{text()}"), [varint() for _ in range(varint())]
            data = file.read(numbers.itemsize * math.prod(shape))
            arrays.append(np.frombuffer(data, numbers).reshape(shape).copy())
            return arrays[-1]
