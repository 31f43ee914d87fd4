"""Coding the chunks of an array store, which hold padding and gaps beside their samples."""

import struct
import zlib
from typing import Any

import numpy as np

from .._base.errors import CorruptStreamError, warn
from .._checks.arrays import Array
from .._checks.layout import time_last
from ._whole import decode, encode, info

# A chunk with NaN in it: this, the length of the mask, the mask, and a .myo stream.
_MASKED = struct.Struct("<4sI")
_MAGIC = b"MYN\x01"


def is_lossy(options: dict[str, Any]) -> bool:
    """Whether these arguments of `encode` set a target."""
    return any(options.get(name) for name in ("prd", "bits_per_sample", "max_error"))


def without_padding(chunk: Array, fill: Any) -> Array:
    """`chunk` less the `fill` values at the end of each axis."""
    bits = f"u{chunk.itemsize}"  # compared as bits, for the sake of NaN and -0.0
    used = chunk.view(bits) != np.array(fill, chunk.dtype).view(bits)
    ends = []
    for axis in range(chunk.ndim):
        along = used.any(tuple(other for other in range(chunk.ndim) if other != axis))
        ends.append(along.size - along[::-1].argmax() if along.any() else 0)
    return chunk[tuple(map(slice, ends))]


def encode_chunk(x: Array, options: dict[str, Any]) -> bytes:
    """`encode(x, **options)`, where a lossy target holds for the samples that are not NaN."""
    with time_last():  # An edge chunk may have any shape.
        if not (is_lossy(options) and x.dtype.kind == "f" and (missing := np.isnan(x)).any()):
            return encode(x, **options)
        mask = zlib.compress(np.packbits(missing, axis=None).tobytes())
        head = _MASKED.pack(_MAGIC, len(mask)) + mask
        if options.get("bits_per_sample"):
            left = options["bits_per_sample"] - 8 * len(head) / x.size
            if left <= 0:
                raise ValueError("bits_per_sample is too low to say where this chunk has NaN")
            options = options | {"bits_per_sample": left}
        # A channel's own mean adds nothing to the energy that `prd` is measured against.
        known = np.maximum((~missing).sum(-1, keepdims=True), 1)
        means = (np.where(missing, 0.0, x) / known).sum(-1, keepdims=True, dtype=np.float64)
        return head + encode(np.where(missing, means.astype(x.dtype), x), **options)


def split_chunk(data: bytes) -> tuple[bytes | None, bytes]:
    """A stored chunk's mask, if it has one, and its .myo stream."""
    if len(data) < _MASKED.size or data[:4] != _MAGIC:
        return None, data
    end = _MASKED.size + _MASKED.unpack_from(data)[1]
    return data[_MASKED.size : end], data[end:]


def decode_chunk(data: bytes) -> Array:
    """What `encode_chunk` stored."""
    mask, stream = split_chunk(data)
    x = decode(stream)
    if mask is None:
        return x
    size, inflater = -(-x.size // 8), zlib.decompressobj()
    try:
        bits = inflater.decompress(mask, size + 1)
    except zlib.error:
        bits = b""
    if len(bits) != size or not inflater.eof or x.dtype.kind != "f":
        raise CorruptStreamError("the chunk's record of its NaN is damaged")
    missing = np.unpackbits(np.frombuffer(bits, np.uint8), count=x.size).reshape(x.shape)
    x[missing.view(bool)] = np.nan
    return x


def chunk_layout(data: bytes) -> tuple[tuple[int, ...], np.dtype[Any]]:
    """The shape and dtype of a stored chunk, without decoding it."""
    about = info(split_chunk(data)[1])
    return about.shape, about.dtype


def prd_despite_padding(x: Array, prd: float) -> float:
    """The PRD to ask of `x`, so that `prd` holds without the constant that it may end in."""
    length = without_padding(x, x.flat[-1]).shape[-1] if x.size else 0
    if not 1 < length < x.shape[-1] - 1 or not np.isfinite(x).all():
        return prd
    real, padded = (
        a.var(-1, dtype=np.float64) * a.shape[-1] for a in np.atleast_2d(x[..., :length], x)
    )
    live = (real > 0) & np.isfinite(padded)
    return prd * float(np.sqrt((real[live] / padded[live]).min(initial=1)))


def require_samples(x: Array) -> None:
    """Refuse the bytes that a filter such as Shuffle hands on, where one count off is any error."""
    if x.ndim != 1 or x.dtype != np.uint8 or x.size < 2:
        return
    # 8-bit samples almost never swing across three quarters of their range in one step, where the
    # low bytes of wider ones do so one time in 16. The high bytes of a small signal on an offset
    # are one value, from the very middle on; padding starts anywhere, and is mostly zeros.
    swings = np.abs(np.diff(x.astype(np.int16))) > 192
    low, high = x[: x.size // 2], x[x.size // 2 :]
    two_planes = 0 != high[0] != low[-1] and np.unique(high).size <= 3 < np.unique(low).size
    if swings.mean() > 0.005 or two_planes:
        raise ValueError(
            "a lossy codec needs samples, but these are bytes, as from a filter such as Shuffle: "
            "remove the filter, or code losslessly. If they are 8-bit samples, pass time_axis=-1"
        )
    warn(
        "these bytes are taken for 8-bit samples. If a filter such as Shuffle made them, the "
        "error is unbounded: remove it. If they are samples, pass time_axis=-1"
    )
