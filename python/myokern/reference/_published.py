"""The payloads of the three published methods, decoded as docs/published-codecs.md has them.

"spiht" equals the native decoder bit for bit. The others use NumPy's FFT, so they equal it to
rounding. Damaged payloads are not diagnosed.
"""

import io
import struct

import numpy as np

from .._checks.arrays import Array
from . import spiht, wavelet
from ._range import Labels, RangeDecoder
from ._stages import inverse_pre_emphasis


def decode_segment(method: str, data: bytes, n: int, codebook: bytes = b"") -> Array:
    """The `n` samples of one channel of one block, before they are rounded to the dtype."""
    stream = io.BytesIO(data)
    exponent, offset = _signed(stream), _signed(stream)
    if method == "spiht":
        values = _image(stream.read(), n)
    elif method == "emphasis-spiht":
        values = _emphasis(stream, n)
    else:
        values = _emd_dct(stream, n, codebook)
    return np.ldexp(values[:n] + offset / 64, exponent)


def _varint(stream: io.BytesIO) -> int:
    byte = stream.read(1)[0]
    return byte if byte < 128 else byte - 128 + (_varint(stream) << 7)


def _signed(stream: io.BytesIO) -> int:
    code = _varint(stream)
    return code >> 1 ^ -(code & 1)


def _image(data: bytes, n: int) -> Array:
    stream = io.BytesIO(data)
    name, levels = divmod(stream.read(1)[0], 16)
    cols = _varint(stream) + 1
    (top,) = struct.unpack("b", stream.read(1))
    header = struct.pack("<4sBBIIhB", b"MSP\x01", 2, levels, -(-n // cols), cols, top - 53, 53)
    c = spiht.decode(header + stream.read())
    return wavelet.inverse(c, ("haar", "cdf97", "bior6.8")[name], levels).ravel()[:n]


def _emphasis(stream: io.BytesIO, n: int) -> Array:
    gain, exponent = struct.unpack("<ff", stream.read(8))
    half = (n + 1) // 2
    real = _image(stream.read(_varint(stream)), half)
    parts = np.concatenate([real, _image(stream.read(), half)])
    return inverse_pre_emphasis(parts, gain=gain, exponent=exponent)


def _emd_dct(stream: io.BytesIO, n: int, codebook: bytes) -> Array:
    from scipy.fft import dct, idct

    by_codebook = stream.read(1)[0]
    order = stream.read(_varint(stream))
    if by_codebook:
        places = _codebook_order(order, codebook)
        c = np.empty(len(places))
        c[places] = dct(_image(stream.read(), len(c)), norm="ortho")
    else:
        falling = dct(_image(stream.read(), n), norm="ortho")
        _, group, sizes = np.unique(-_labels(order, n), return_inverse=True, return_counts=True)
        c = (np.add.reduceat(falling, np.cumsum(sizes) - sizes) / sizes)[group]
    return idct(c, norm="ortho")


def _codebook_order(order: bytes, codebook: bytes) -> Array:
    if order[:8] != codebook[4:12]:
        raise ValueError(f"the stream needs the codebook with hash {order[:8].hex()}")
    side, count = struct.unpack_from("<II", codebook, 12)
    lengths = np.frombuffer(codebook, np.uint8, count, 20 + 4 * count).astype(np.int64)
    centres = np.frombuffer(codebook, "<f4", offset=20 + 5 * count).reshape(count, side**2)
    ends = np.cumsum(1 << 56 - lengths)
    entry = np.searchsorted(ends, int.from_bytes(order[8:].ljust(7, b"\0"), "big"), "right")
    return np.argsort(np.argsort(centres[entry], kind="stable"))


def _labels(data: bytes, n: int) -> Array:
    labels = Labels(RangeDecoder(data))
    return np.array([labels.read() for _ in range(n)])
