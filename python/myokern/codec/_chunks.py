"""Coding the chunks of an array store, which hold padding and gaps beside their samples."""

import math
import struct
import zlib
from typing import Any

import numpy as np

from .._base.errors import CorruptStreamError, warn
from .._checks.arrays import Array
from .._checks.layout import time_last
from ._gaps import Gaps, Mask, find_gaps
from ._options import is_lossy
from ._whole import concatenate, decode, encode, info

Options = dict[str, Any]

# A chunk with gaps in it: this, the record of its gaps, and a .myo stream.
_HEAD = struct.Struct("<3sBI")  # the magic, the version, the record's length
_MAGIC = b"MYN"
_NAN_ONLY, _ANY_VALUES = 1, 2  # the versions
# The first guess at what samples that decode to a fill value add to the record, in bytes.
_COLLISION_BYTES = 16


def can_be_rewritten(options: Options) -> bool:
    """Whether coding what was decoded changes nothing, so that errors do not add up."""
    by_rounding = options.get("max_error") and options.get("method") in (None, "predictive")
    return bool(by_rounding) or not is_lossy(options)


def without_padding(chunk: Array, fill: Any) -> Array:
    """`chunk` less the `fill` values at the end of each axis."""
    bits = f"u{chunk.itemsize}"  # compared as bits, for the sake of NaN and -0.0
    used = chunk.view(bits) != np.array(fill, chunk.dtype).view(bits)
    ends = []
    for axis in range(chunk.ndim):
        along = used.any(tuple(other for other in range(chunk.ndim) if other != axis))
        ends.append(along.size - along[::-1].argmax() if along.any() else 0)
    return chunk[tuple(map(slice, ends))]


def encode_chunk(x: Array, options: Options, fill: Any = None) -> bytes:
    """`encode(x, **options)`, where gaps stay as they are and a target holds beside them."""
    with time_last():  # An edge chunk may have any shape.
        if not (is_lossy(options) and x.size and x.dtype.kind in "iuf"):
            return encode(x, **options)
        rows = x.reshape(-1, x.shape[-1])
        gaps = find_gaps(rows, fill)
        if can_be_rewritten(options):
            rounded = _rounded(rows, options["max_error"], gaps).reshape(x.shape)
            return encode(rounded, **{k: v for k, v in options.items() if k != "max_error"})
        try:
            return _encode_beside(x, gaps, options)
        except ValueError:
            if not (options.get("bits_per_sample") and gaps.mask.any() and np.isfinite(x).all()):
                raise
        data = encode(x, **options)
        warn("bits_per_sample is too low to keep this chunk's gaps, so they are coded as samples")
        return data


def _rounded(x: Array, max_error: float, gaps: Gaps) -> Array:
    """`x` on a grid that is the same for every chunk, so that rounding again changes nothing."""
    if x.dtype.kind == "f":
        step = min(1.998 * max_error, 1e300)  # with a margin for their own rounding
        with np.errstate(all="ignore"):
            nearest = np.divide(x, step, dtype=np.float64)
            np.rint(nearest, out=nearest)
            nearest *= step
            nearest += 0.0  # no -0.0
            y = nearest.astype(x.dtype)
            np.subtract(y, x, out=nearest, dtype=np.float64)
            exact = gaps.mask | ~(np.abs(nearest, out=nearest) <= max_error)
    else:
        limits = np.iinfo(x.dtype)
        reach = min(math.floor(max_error), limits.max // 4)
        # Samples at the limits, where the sum would wrap around, stay as they are.
        exact = gaps.mask | (x > limits.max - reach) | (x < limits.min + reach)
        y = x + x.dtype.type(reach)
        y //= x.dtype.type(2 * reach + 1)
        y *= x.dtype.type(2 * reach + 1)
    for marker in gaps.markers:
        exact |= y == marker
    np.copyto(y, x, where=exact | _is_flat(x))
    return y


def _is_flat(x: Array) -> Mask:
    return np.asarray((x == x[:, :1]).all(-1, keepdims=True) & np.isfinite(x[:, :1]))


def _encode_beside(x: Array, gaps: Gaps, options: Options) -> bytes:
    """A stream of the samples beside the gaps, after a record of the gaps if it needs one."""
    if not (gaps.markers or gaps.mask.any()):
        return encode(x, **options)
    rows = x.reshape(gaps.mask.shape)
    # Padding needs no record: a flat channel is coded exactly, and so can a last block be.
    flat = _is_flat(rows) & (options.get("method") in (None, "predictive", "mdct"))
    mask = gaps.mask & ~flat
    samples = x.shape[-1]
    length = samples - int(np.logical_and.accumulate(np.flip((mask | flat).all(0))).sum())
    padding = b""
    if 0 < length < samples and not mask[:, :length].any():
        padding = encode(x[..., length:])
        mask[:] = False
    else:
        length = samples
    filled, tightening = _filled(rows[:, :length], mask[:, :length])
    filled = filled.reshape(*x.shape[:-1], length)
    if options.get("prd"):
        options = options | {"prd": options["prd"] * tightening}

    rate = options.get("bits_per_sample")
    reserve = len(_record(rows, mask)) + len(padding)
    while True:
        if rate and reserve:
            left = (rate * x.size - 8 * reserve) / filled.size
            if left <= 0:
                raise ValueError("bits_per_sample is too low to say where this chunk has gaps")
            options = options | {"bits_per_sample": left}
        stream = encode(filled, **options)
        stream = concatenate([stream, padding]) if padding else stream
        data = _record(rows, mask | _collisions(stream, rows, filled, gaps)) + stream
        if not rate or 8 * len(data) <= rate * x.size or not gaps.markers:
            return data
        reserve += max(reserve, _COLLISION_BYTES)


def _filled(x: Array, mask: Mask) -> tuple[Array, float]:
    """`x` with each channel's mean in its gaps, and the factor that a PRD of it must allow for."""
    if not mask.any():
        return x, 1.0
    with np.errstate(all="ignore"):  # The encoder refuses samples so large that these overflow.
        # Offsets from a real sample, so that a channel that is flat beside its gaps stays so.
        first = np.take_along_axis(np.where(mask, 0, x), mask.argmin(-1)[:, None], -1)
        offsets = np.where(mask, 0.0, x.astype(np.float64) - first)
        means = offsets.sum(-1, keepdims=True) / np.maximum((~mask).sum(-1, keepdims=True), 1)
        filler = first + means if x.dtype.kind == "f" else np.rint(first + means)
        filled = np.where(mask, filler.astype(x.dtype), x)
        # The mean itself would add nothing to the energy that `prd` is measured against.
        real = np.square(np.where(mask, 0.0, offsets - means)).sum(-1)
        whole = (filled.astype(np.float64) - first).var(-1) * x.shape[-1]
        return filled, float(np.sqrt(np.fmin.reduce((real / whole)[real > 0], initial=1)))


def _collisions(stream: bytes, x: Array, filled: Array, gaps: Gaps) -> Mask:
    """The samples that decode to a fill value, and so would pass for gaps."""
    least, greatest = float(filled.min()), float(filled.max())
    reach = greatest - least
    near = [value for value in gaps.markers if least - reach <= float(value) <= greatest + reach]
    if not near:
        return np.zeros(x.shape, bool)
    y = decode(stream).reshape(x.shape)
    return np.asarray(np.isin(y, near) & (y != x))


def _record(x: Array, mask: Mask) -> bytes:
    """What puts back the samples under `mask`."""
    if not mask.any():
        return b""
    values, content = x[mask], np.packbits(mask, axis=None).tobytes()
    version = _NAN_ONLY if np.isnan(values).all() else _ANY_VALUES
    if version == _ANY_VALUES:
        content += values.astype(x.dtype.newbyteorder("<")).tobytes()
    record = zlib.compress(content)
    return _HEAD.pack(_MAGIC, version, len(record)) + record


def _split(data: bytes) -> tuple[int | None, bytes, bytes]:
    """The version and bytes of a stored chunk's record, if it has one, and its .myo stream."""
    if len(data) < _HEAD.size or data[:3] != _MAGIC:
        return None, b"", data
    _, version, length = _HEAD.unpack_from(data)
    if version not in (_NAN_ONLY, _ANY_VALUES):
        raise CorruptStreamError(f"the chunk is damaged, or its version, {version}, is a later one")
    return version, data[_HEAD.size : _HEAD.size + length], data[_HEAD.size + length :]


def decode_chunk(data: bytes) -> Array:
    """What `encode_chunk` stored."""
    version, record, stream = _split(data)
    x = decode(stream)
    if version is None:
        return x
    size, inflater = -(-x.size // 8), zlib.decompressobj()
    try:
        content = inflater.decompress(record, size + x.nbytes + 1)
    except zlib.error:
        content = b""
    bits = np.unpackbits(np.frombuffer(content[:size].ljust(size, b"\0"), np.uint8), count=x.size)
    mask = bits.view(bool).reshape(x.shape)
    expected = size + (version == _ANY_VALUES) * int(mask.sum()) * x.itemsize
    if (
        len(content) != expected
        or not inflater.eof
        or (version == _NAN_ONLY and x.dtype.kind != "f")
    ):
        raise CorruptStreamError("the chunk's record of its gaps is damaged")
    stored = np.frombuffer(content[size:], x.dtype.newbyteorder("<"))
    x[mask] = np.nan if version == _NAN_ONLY else stored
    return x


def chunk_layout(data: bytes) -> tuple[tuple[int, ...], np.dtype[Any]]:
    """The shape and dtype of a stored chunk, without decoding it."""
    about = info(_split(data)[2])
    return about.shape, about.dtype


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
