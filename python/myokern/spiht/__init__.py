"""SPIHT: an embedded code for wavelet coefficients. docs/transforms.md specifies the stream."""

import sys

from numpy.typing import ArrayLike

from .._base.errors import CorruptStreamError
from .._checks.arrays import Array, require_finite
from .._checks.numbers import whole_number
from .._core import spiht as _native
from . import _options as _spiht

__all__ = ["HEADER_BYTES", "CorruptStreamError", "decode", "encode"]

HEADER_BYTES = _spiht.HEADER_BYTES


def encode(c: ArrayLike, levels: int | None = None, max_bits: int | None = None) -> bytes:
    """Code the coefficients of one signal or image, the most significant bits first.

    Parameters
    ----------
    c
        `[samples]` or `[rows, columns]`, from `wavelet.forward`.
    levels
        That of `wavelet.forward`, with the same default.
    max_bits
        The budget, header included. Without one every bit plane is sent, and integers come back
        exactly.

    Returns
    -------
    bytes
        The stream, which is a prefix of that for any larger budget.

    Examples
    --------
    >>> c = mk.wavelet.forward(np.sin(np.arange(1024) / 9), levels=5)
    >>> stream = mk.spiht.encode(c, levels=5, max_bits=1024)
    >>> len(stream), mk.spiht.decode(stream).shape
    (128, (1024,))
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
