"""Fitting a recording to a codec that knows nothing of channels.

The shape, the dtype and, for a lossy codec, each channel's mean go into a few bytes in front, which
are counted.
"""

import struct
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._codec import Codec

_Array = NDArray[Any]
_Span = Callable[[_Array], tuple[float, float]]
_HEADER = struct.Struct("<cHI")  # dtype, channels, samples
_LENGTH = struct.Struct("<I")  # of each stream but the last


class Layout(NamedTuple):
    """How channels are handed to a codec: `group` at a time (0 for all), after `arrange`."""

    name: str
    group: int
    arrange: Callable[[_Array], _Array]
    interleaved: bool = False


END_TO_END = Layout("end to end", 0, np.ravel)
ROWS = Layout("each channel alone", 1, np.ravel)
IMAGE = Layout("a channel a row", 0, np.asarray)
INTERLEAVED = Layout("interleaved", 0, np.transpose, interleaved=True)
PAIRS = Layout("in pairs", 2, np.transpose, interleaved=True)


def folded(width: int) -> Layout:
    """The channels end to end, as an image that wide."""
    return Layout(
        f"{width} wide", 0, lambda x: np.pad(x.ravel(), (0, -x.size % width)).reshape(-1, width)
    )


def framed(
    name: str,
    pack: Callable[..., Any],
    unpack: Callable[[bytes, int], Any],
    layout: Layout,
    *,
    int16: bool = False,
    span: _Span | None = None,
    details: str = "",
) -> Codec:
    """A codec for recordings, from one for plain arrays. It is lossy if it has a span."""

    def encode(x: _Array, *setting: float) -> bytes:
        if int16 or (x.dtype.kind in "iu" and x.itemsize <= 2 and x.dtype != np.uint16):
            x = as_int16(x, name)
        header = write_header(x, name)
        if span:
            means = _rounded(x.mean(1, keepdims=True), x.dtype)
            header += means.tobytes()
            centred = x - means.astype(np.float64)
            x = _rounded(centred, x.dtype) if int16 else centred
        step = layout.group or len(x)
        *first, last = (
            bytes(pack(np.ascontiguousarray(layout.arrange(x[c : c + step])), *setting))
            for c in range(0, len(x), step)
        )
        return b"".join([header, *(_LENGTH.pack(len(part)) + part for part in first), last])

    def decode(data: bytes) -> _Array:
        dtype, channels, samples, start = read_header(data)
        means = np.frombuffer(data, dtype, channels if span else 0, start)
        at, step, groups = start + means.nbytes, layout.group or channels, []
        for c in range(0, channels, step):
            rows, end = min(step, channels - c), len(data)
            if c + rows < channels:
                end = at + _LENGTH.size + _LENGTH.unpack_from(data, at)[0]
                at += _LENGTH.size
            flat = np.ravel(unpack(data[at:end], rows * samples))[: rows * samples]
            groups.append(flat.reshape((rows, samples), order="F" if layout.interleaved else "C"))
            at = end
        y = groups[0] if len(groups) == 1 else np.concatenate(groups)
        return _rounded(y + means[:, None].astype(np.float64), dtype) if span else y

    return Codec(
        name,
        encode,
        decode,
        lossy=span is not None,
        span=span,
        peer=True,
        details=", ".join(filter(None, [details, layout.name])),
        isolate=False,
    )


def write_header(x: _Array, name: str) -> bytes:
    """The dtype and the shape, for the codec `name`."""
    if len(x) >= 1 << 16 or x.shape[1] >= 1 << 32:
        raise ValueError(f"the {name} adapter takes under 2^16 channels of 2^32 samples")
    return _HEADER.pack(x.dtype.char.encode(), *x.shape)


def read_header(data: bytes) -> tuple[np.dtype[Any], int, int, int]:
    """The dtype, the channels, the samples, and where the header ends."""
    code, channels, samples = _HEADER.unpack_from(data)
    return np.dtype(code.decode()), channels, samples, _HEADER.size


def as_int16(x: _Array, name: str) -> _Array:
    """The same numbers, for the codec `name`."""
    narrow = _rounded(x, np.dtype(np.int16))
    if not np.array_equal(narrow, x):
        raise ValueError(f"{name} takes only whole numbers that fit in int16")
    return narrow


def _rounded(x: _Array, dtype: np.dtype[Any]) -> _Array:
    if dtype.kind != "f" and x.dtype != dtype:
        x = np.clip(np.rint(x.astype(np.float64)), np.iinfo(dtype).min, np.iinfo(dtype).max)
    return x.astype(dtype, copy=False)
