"""SPIHT: an embedded code for wavelet coefficients. docs/transforms.md specifies the stream."""

import sys

from numpy.typing import ArrayLike

from ._base.errors import CorruptStreamError
from ._checks import spiht as _spiht
from ._checks.arrays import Array, require_finite
from ._checks.numbers import whole_number
from ._core import spiht as _native

__all__ = ["HEADER_BYTES", "CorruptStreamError", "decode", "encode"]

HEADER_BYTES = _spiht.HEADER_BYTES


def encode(c: ArrayLike, levels: int | None = None, max_bits: int | None = None) -> bytes:
    """Code the coefficients of one signal or image, the most significant bits first.

    `levels` is that of `wavelet.forward`, with the same default. The result, header included,
    takes at most `max_bits`, and is a prefix of the result for any larger budget. Without a budget
    every bit plane is sent, and integers come back exactly.
    """
    values, kind, levels, budget = _spiht.checked(c, levels, max_bits)
    try:
        return _native.encode(values, kind, levels, budget)
    except ValueError as error:
        refusal = error
    require_finite(values, "c")  # Names the index on each axis, which the core does not know.
    raise refusal


def decode(
    data: bytes | bytearray | memoryview, *, max_coefficients: int = _spiht.DEFAULT_LIMIT
) -> Array:
    """The coefficients in a stream, or in any prefix of it that holds the header.

    They come back in their shape, as float32 or int64 if they were float32 or integers, and else
    as float64. A stream that claims more than `max_coefficients` is refused before anything is
    allocated. There is no checksum: only a damaged header raises `CorruptStreamError`.
    """
    limit = whole_number(max_coefficients, "max_coefficients", 0)
    c, kind = _native.decode(data, min(limit, sys.maxsize))
    return c.astype(_spiht.KINDS[kind], copy=False)
