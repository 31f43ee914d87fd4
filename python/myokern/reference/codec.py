"""A .myo decoder in plain Python and NumPy, and the steps of the published methods.

`decode` follows docs/format.md section by section and gives the same bits as
`myokern.codec.decode`, but for rounding error in the published methods. It verifies checksums,
takes no codebook, and is not meant for hostile input.
"""

import math
import struct
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import CorruptStreamError
from .._checks.arrays import Array
from . import _annotations, _fast, _mdct, _packet, _predictive, _published, _spectrum
from ._payload import Payload, nearest, varint
from ._stages import (
    approximation,
    dct_smoothing,
    inverse_dct_smoothing,
    inverse_pre_emphasis,
    pre_emphasis,
)

__all__ = [
    "annotations",
    "approximation",
    "dct_smoothing",
    "decode",
    "inverse_dct_smoothing",
    "inverse_pre_emphasis",
    "pre_emphasis",
]

_HEAD, _END = 17, 255


class _Stream(NamedTuple):
    dtype: np.dtype[Any]
    axes: list[int]
    time_first: bool
    samples: int
    blocks: list[tuple[int, int, bytes]]  # the method, the samples and the payload
    annotations: list[tuple[int, int, bytes]]  # the kind, the position and the payload


def decode(data: Any, start: int | None = None, stop: int | None = None) -> Array:
    """The samples of a stream, or a slice of them in time."""
    stream = _parsed(bytes(data))
    channels = math.prod(stream.axes)
    blocks = [np.empty((channels, 0), stream.dtype)]
    for method, samples, payload in stream.blocks:
        if method not in _DECODERS:
            raise ValueError(f"the reference decoder does not read method {method}")
        blocks.append(_DECODERS[method](payload, stream.dtype, channels, samples))
    part = np.concatenate(blocks, axis=1).reshape(*stream.axes, stream.samples)[..., start:stop]
    return part.T if stream.time_first else part


def annotations(data: Any) -> dict[str, Any]:
    """The "labels", "repetitions", "events" and "metadata" of a finished stream.

    A sample that has no label, among others that do, gets None.
    """
    stream = _parsed(bytes(data))
    return _annotations.read(stream.annotations, stream.samples)


def _parsed(stream: bytes) -> _Stream:
    if stream[:5] not in (b"\x89MYO\x01", b"\x89MYO\x02"):
        raise CorruptStreamError("this is not a .myo stream of version 1 or 2")
    at = 12 + int.from_bytes(stream[5:8], "little")
    body = _checked(stream[:at], "the header")[8:]
    dtype, flags = np.dtype(_annotations.DTYPES[body[0]]), body[2]
    block_length, field = varint(body, 3)
    count, field = varint(body, field)
    axes = []
    for _ in range(count):
        axis, field = varint(body, field)
        axes.append(axis)
    length, field = varint(body, field) if flags & 1 else (None, field)
    field += 8 if flags & 2 else 0
    channels, position = math.prod(axes), 0
    for _ in range(channels * (flags >> 2).bit_count()):  # names and units
        field = sum(varint(body, field))
    time_first = len(axes) == 1 and field < len(body) and bool(body[field] & 1)

    blocks: list[tuple[int, int, bytes]] = []
    notes = []
    while position != length or stream[4] > 1:
        if stream[at : at + 1] >= b"\xd0" and body[1] == _packet.METHOD:
            packet = stream[at : at + 7 + channels * block_length * dtype.itemsize]
            counter, method, payload, size = _packet.unframe(
                packet, dtype, body[0], channels, block_length
            )
            due, samples = counter == position // block_length % 65536, block_length
        else:
            size = _HEAD + int.from_bytes(stream[at + 11 : at + 15], "little") + 4
            record = _checked(stream[at : at + size], f"block {len(blocks)}")
            method, payload = record[2], record[_HEAD:]
            due = int.from_bytes(record[3:8], "little") == position
            samples = int.from_bytes(record[8:11], "little") if record[1] == 0x0C else 0
        if not due:
            raise CorruptStreamError(f"block {len(blocks)} is missing")
        if method == _END:
            break
        if samples:
            blocks.append((method, samples, payload))
        else:
            notes.append((method, position, payload))
        at, position = at + size, position + samples
    return _Stream(dtype, axes, time_first, position, blocks, notes)


def _stored(payload: bytes, dtype: np.dtype[Any], channels: int, samples: int) -> Array:
    return np.frombuffer(payload, dtype).reshape(channels, samples)


def _entropy_coded(decode_block: Callable[..., Array], payload: bytes, *layout: Any) -> Array:
    reader = Payload(payload)
    block = decode_block(reader, *layout)
    reader.finish()
    return block


def _segments(
    method: str, payload: bytes, dtype: np.dtype[Any], channels: int, samples: int
) -> Array:
    block, at = np.empty((channels, samples), dtype), 0
    for row in block:
        k, at = varint(payload, at)
        data = payload[at : at + (k - 1 if k else row.itemsize)]
        at += len(data)
        if k:
            row[:] = nearest(_published.decode_segment(method, data, len(row)), row.dtype)
        else:
            row[:] = np.frombuffer(data, row.dtype)
    return block


# By method: (payload, dtype, channels, samples) gives [channels, samples].
_DECODERS: dict[int, Callable[[bytes, np.dtype[Any], int, int], Array]] = {
    0: _stored,
    1: partial(_entropy_coded, _predictive.decode),
    2: partial(_entropy_coded, _mdct.decode),
    3: partial(_segments, "spiht"),
    4: partial(_segments, "emphasis-spiht"),
    5: partial(_segments, "emd-dct-spiht"),
    6: _fast.decode_predictive,
    7: partial(_entropy_coded, _fast.decode_transform),
    8: _spectrum.decode,
    9: _packet.decode,
}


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
