"""The decoder of the MDCT method. Its float32 operations keep the format's order."""

from typing import Any

import numpy as np

from .._checks.arrays import Array
from ._payload import EVEN, ODD, Payload, nearest, quarter_octaves

_SMOOTHINGS = ((6, 3, 2), (8, 3, 1), (12, 2, 0), (14, 1, 0))
_GROUP = 64


def decode(payload: Payload, dtype: np.dtype[Any], channels: int, samples: int) -> Array:
    """One block, [channels, samples]."""
    return synthesised(*coefficients(payload, channels, samples), dtype, samples)


def coefficients(payload: Payload, channels: int, samples: int) -> tuple[Array, Array, Array]:
    """[channels, hop, frames] in steps, and each channel's offset and step."""
    hop, shape = 8 << payload.bits(3), payload.bits(2)
    smoothing, memory = payload.bits(2), payload.bits(2) + 1
    x = np.zeros((channels, hop, -(-samples // hop)), np.float32)
    offsets, steps, step = np.empty((channels, 1)), np.empty((channels, 1)), 0.0
    for first in range(0, channels, _GROUP):
        group = x[first : first + _GROUP]
        bands = _rotations(payload, len(group))
        for c in range(first, first + len(group)):
            offsets[c] = payload.real()
            steps[c] = step = payload.real() if payload.bits(1) else step
            _levels(payload, x[c, : payload.bits(hop.bit_length())], shape, smoothing, memory)
        for band, rotations in zip(np.split(group, len(bands), axis=1), bands, strict=True):
            for i, j, t in reversed(rotations):
                cosine, sine = np.array([65536 - t * t, 512 * t]) / (65536 + t * t)
                _turn_back(band[i], band[j], np.float32(cosine), np.float32(sine))
    return x, offsets, steps


def synthesised(
    x: Array, offsets: Array, steps: Array, dtype: np.dtype[Any], samples: int
) -> Array:
    """The samples that `coefficients` stand for."""
    return nearest(offsets + steps * inverse(x)[:, :samples].astype(float), dtype)


def _rotations(payload: Payload, channels: int) -> list[list[tuple[int, int, int]]]:
    if not payload.bits(1):
        return [[]]
    width, bits = (channels - 1).bit_length(), payload.bits
    return [
        [(bits(width), bits(width), bits(8) - 128) for _ in range(payload.code(1))]
        for _ in range(1 << bits(2))
    ]


def _levels(payload: Payload, rows: Array, shape: int, smoothing: int, memory: int) -> None:
    own, near, far = _SMOOTHINGS[smoothing]
    frames = rows.shape[1]
    state, mean = np.zeros((2, frames), np.int64)
    expected, offset = np.full(frames, 1024), 0
    for k in range(len(rows)):
        offset += min(max(payload.symbol(shape, EVEN, 20), -256), 256)
        contexts = (quarter_octaves(expected) + offset - 16).tolist()
        kinds = np.where(state & 1, ODD, EVEN).tolist()
        level = np.array([payload.symbol(shape, *key) for key in zip(kinds, contexts, strict=True)])
        size = np.maximum(2 * abs(level) - (state & 1), 0)
        rows[k] = np.sign(level) * size
        state = state >> 1 ^ 5 * (state & 1) ^ 2 * (level & 1)

        rate = min((k + 1).bit_length() - 1, memory)
        mean += np.minimum(size, 2**17 - 1) * 512 - mean >> rate
        spread = np.convolve(np.pad(mean, 2, "edge"), [far, near, own, near, far], "valid")
        expected = (spread >> 4) + 2 + np.minimum(mean, 2048).sum() // (16 * frames)
        offset = offset if k else 0


def _turn_back(x: Array, y: Array, cosine: Any, sine: Any) -> None:
    x[...], y[...] = cosine * x - sine * y, cosine * y + sine * x


def _root(turns: Array, scale: float = 1) -> tuple[Array, Array]:
    """exp(-2 pi i turns) times `scale`, as float32 columns, exact on the axes."""
    z = np.exp(-2j * np.pi * turns)[:, None]
    re, im = (np.where(abs(part) < 1e-12, 0, part * scale) for part in (z.real, z.imag))
    return re.astype(np.float32), im.astype(np.float32)


def _times(re: Array, im: Array, w: tuple[Array, Array]) -> tuple[Array, Array]:
    return re * w[0] - im * w[1], re * w[1] + im * w[0]


def _fft(re: Array, im: Array) -> tuple[Array, Array]:
    n = re.shape[1]
    if n == 1:
        return re, im
    even = _fft(re[:, ::2], im[:, ::2])
    odd = _times(*_fft(re[:, 1::2], im[:, 1::2]), _root(np.arange(n // 2) / n))
    re, im = (np.concatenate([a + b, a - b], axis=1) for a, b in zip(even, odd, strict=True))
    return re, im


def inverse(x: Array) -> Array:
    """[channels, hop, frames] of coefficients to [channels, hop * frames] of samples."""
    hop = x.shape[1]
    n = np.arange(hop // 2)
    z = _fft(*_times(x[:, ::2], x[:, ::-2], _root((4 * n + 1) / (8 * hop))))
    re, im = _times(*z, _root(n / (2 * hop), np.sqrt(2 / hop)))
    x[:, ::2], x[:, ::-2] = re, -im
    v = (2 * n + 1) / hop
    cosine, minus_sine = _root((3 + 4 * v - v**3) / 24)
    _turn_back(x[:, : hop // 2, 1:], x[:, : hop // 2 - 1 : -1, :-1], -minus_sine, cosine)
    return x.transpose(0, 2, 1).reshape(len(x), -1)
