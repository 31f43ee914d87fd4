"""A transform coder from standard parts: a KLT across channels, a DCT in time, and JPEG 2000.

The image has a row for each frequency of each component, and a column for each frame. JPEG 2000
runs with no wavelet levels, so it gives its quantiser, its rate allocation and its coder, EBCOT.
"""

import struct
from typing import Any

import numpy as np

from ..._checks.arrays import Array

_HEADER = struct.Struct("<H?HIf")  # frame length, whether rotated, channels, samples, scale
_DEPTH = 24  # bits of the image, which leave its rounding far below the coder's


def encode(imagecodecs: Any, length: int, rotate: bool, x: Array, snr: float) -> bytes:
    """`x` is `[channels, samples]` without means, and `snr` the aim in dB."""
    from scipy.fft import dct

    channels, samples = x.shape
    if rotate and channels == 1:
        raise ValueError("one channel has nothing to rotate")
    spread, side = float(x.std()) or 1.0, b""
    if rotate:
        vectors = np.rint(127 * np.linalg.eigh(x @ x.T)[1][:, ::-1]).astype(np.int8)
        x, side = _basis(vectors).T @ x, vectors.tobytes()
    frames = np.pad(x, ((0, 0), (0, -samples % length))).reshape(channels, -1, length)
    image = dct(frames, norm="ortho").transpose(0, 2, 1).reshape(channels * length, -1)
    scale = float(np.float32(np.abs(image).max() / 2 ** (_DEPTH - 2))) or 1.0
    stream = imagecodecs.jpeg2k_encode(
        np.ascontiguousarray(np.rint(image / scale), np.int32),
        20 * np.log10(2**_DEPTH * scale / spread) + snr,
        codecformat="j2k",
        reversible=False,
        resolutions=1,
        bitspersample=_DEPTH,
    )
    return _HEADER.pack(length, rotate, channels, samples, scale) + side + bytes(stream)


def decode(imagecodecs: Any, data: bytes) -> Array:
    """What `encode` was given, nearly."""
    from scipy.fft import idct

    length, rotate, channels, samples, scale = _HEADER.unpack_from(data)
    vectors = np.frombuffer(data, np.int8, rotate * channels**2, _HEADER.size)
    image = imagecodecs.jpeg2k_decode(data[_HEADER.size + vectors.size :]) * scale
    frames = idct(image.reshape(channels, length, -1).transpose(0, 2, 1), norm="ortho")
    x = np.asarray(frames.reshape(channels, -1)[:, :samples])
    return _basis(vectors.reshape(channels, channels)) @ x if rotate else x


def _basis(vectors: Array) -> Array:
    """The rounded eigenvectors, made orthonormal again."""
    return np.asarray(np.linalg.qr(vectors.astype(np.float64))[0])
