"""A .myo decoder in plain Python and NumPy.

It follows docs/format.md section by section and gives the same bits as `myokern.codec.decode`, but
for rounding error in the published methods. It verifies checksums, takes no codebook, and is not
meant for hostile input.
"""

import math
import struct
from typing import Any

import numpy as np

from .._base.errors import CorruptStreamError
from .._checks.arrays import Array
from . import _mdct, _predictive, _published
from ._payload import Payload, nearest, varint

__all__ = ["decode"]

_DTYPES = ("i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f2", "f4", "f8", "?")
_PUBLISHED = {3: "spiht", 4: "emphasis-spiht", 5: "emd-dct-spiht"}
_HEAD, _END = 17, 255


def decode(data: Any, start: int | None = None, stop: int | None = None) -> Array:
    """The samples of a stream, or a slice of them in time."""
    stream = bytes(data)
    if stream[:5] != b"\x89MYO\x01":
        raise CorruptStreamError("this is not a .myo stream of version 1")
    at = 12 + int.from_bytes(stream[5:8], "little")
    body = _checked(stream[:at], "the header")[8:]
    dtype, stated = np.dtype(_DTYPES[body[0]]), body[2] & 1
    _, field = varint(body, 3)
    count, field = varint(body, field)
    axes = []
    for _ in range(count):
        axis, field = varint(body, field)
        axes.append(axis)
    length = varint(body, field)[0] if stated else None

    channels, position = math.prod(axes), 0
    blocks = [np.empty((channels, 0), dtype)]
    while position != length:
        size = int.from_bytes(stream[at + 11 : at + 15], "little")
        record = _checked(stream[at : at + _HEAD + size + 4], f"block {len(blocks) - 1}")
        at += _HEAD + size + 4
        method, samples = record[2], int.from_bytes(record[8:11], "little")
        if int.from_bytes(record[3:8], "little") != position:
            raise CorruptStreamError(f"block {len(blocks) - 1} is missing")
        if method == _END:
            break
        blocks.append(_block(method, record[_HEAD:], dtype, channels, samples))
        position += samples
    return np.concatenate(blocks, axis=1).reshape(*axes, position)[..., start:stop]


def _block(method: int, payload: bytes, dtype: np.dtype[Any], channels: int, samples: int) -> Array:
    if method == 0:
        return np.frombuffer(payload, dtype).reshape(channels, samples)
    if method in _PUBLISHED:
        return _segments(_PUBLISHED[method], payload, np.empty((channels, samples), dtype))
    if method > 2:
        raise ValueError(f"the reference decoder does not read method {method}")
    reader = Payload(payload)
    block = (_predictive if method == 1 else _mdct).decode(reader, dtype, channels, samples)
    reader.finish()
    return block


def _segments(method: str, payload: bytes, block: Array) -> Array:
    at = 0
    for row in block:
        k, at = varint(payload, at)
        data = payload[at : at + (k - 1 if k else row.itemsize)]
        at += len(data)
        if k:
            row[:] = nearest(_published.decode_segment(method, data, len(row)), row.dtype)
        else:
            row[:] = np.frombuffer(data, row.dtype)
    return block


def _crc_step(crc: int) -> int:
    for _ in range(8):
        crc = crc >> 1 ^ (0x82F63B78 if crc & 1 else 0)
    return crc


_CRC_TABLE = [_crc_step(byte) for byte in range(256)]


def _crc32c(data: bytes) -> int:
    crc = 0xFFFFFFFF
    for byte in data:
        crc = crc >> 8 ^ _CRC_TABLE[(crc ^ byte) & 255]
    return crc ^ 0xFFFFFFFF


def _checked(data: bytes, what: str) -> bytes:
    if len(data) < 12 or struct.pack("<I", _crc32c(data[:-4])) != data[-4:]:
        raise CorruptStreamError(f"{what} is cut short or fails its checksum")
    return data[:-4]
