"""The decoder of the method that keeps the spectrum. Its sums keep the format's order."""

from itertools import pairwise
from typing import Any

import numpy as np

from .._checks.arrays import Array
from . import _mdct
from ._payload import Payload, varint
from ._range import Labels, RangeDecoder

_BAND_EDGES = (0, 1, 2, 4, 6, 8, 10, 13, 16, 20, 24, 29, 34, 40, 47, 55, 64)
_SEGMENT, _SPAN, _KNEE, _BOOST = 1024, 256, 12, 1.25


def decode(payload: bytes, dtype: np.dtype[Any], channels: int, samples: int) -> Array:
    """One block, [channels, samples]."""
    size, at = varint(payload, 0)
    side, levels = RangeDecoder(payload[at : at + size]), Payload(payload[at + size :])
    x, offsets, steps = _mdct.coefficients(levels, channels, samples)
    levels.finish()
    _, hop, frames = x.shape
    edges = sorted({edge * hop // 64 for edge in _BAND_EDGES})
    settings, moves = Labels(side), Labels(side, 384)
    seed, fineness, tilt = side.plain(16), 6, 6
    for c, rows in enumerate(x):
        fineness += settings.read()
        tilt += settings.read()
        exponents = np.cumsum([settings.read() for _ in range(-(-samples // _SPAN))])
        scales = _power(-exponents[np.arange(frames) * hop // _SPAN])
        cells = _moves(moves, -(-samples // _SEGMENT), len(edges) - 1)
        signs = _signs((seed + (c << 16)) * 0x9E3779B1 % 2**32, rows.shape)
        for (low, high), band_moves in zip(pairwise(edges), cells.T, strict=True):
            band = rows[low:high]
            gains, noises = _gains(band, band_moves, float(_power(-fineness)), _SEGMENT // hop)
            band[...] = band * (gains * scales) + signs[low:high] * (noises * scales)
        rows *= _power(-((tilt * np.arange(hop) + hop // 2) // hop))[:, None]
    return _mdct.synthesised(x, offsets, steps, dtype, samples)


def _power(quarter_octaves: Any) -> Array:
    return np.asarray(2.0 ** (quarter_octaves / 4), np.float32)


def _moves(labels: Labels, segments: int, bands: int) -> Array:
    moves, means = np.empty((segments, bands), np.int64), np.zeros(bands, np.int64)
    for s in range(segments):
        moves[s] = (means + 8 >> 4) + [labels.read(b) for b in range(bands)]
        means += 16 * moves[s] - means >> (2 if s else 1)
    return moves


def _signs(seed: int, shape: tuple[int, ...]) -> Array:
    n = np.arange(np.prod(shape), dtype=np.uint32).reshape(shape) + np.uint32(seed)
    n = (n ^ n >> 16) * np.uint32(0x85EBCA6B)
    n = (n ^ n >> 13) * np.uint32(0xC2B2AE35)
    return np.where(n >> 31, -1, 1).astype(np.float32)


def _gains(band: Array, moves: Array, spacing: float, length: int) -> tuple[Array, Array]:
    """Each frame's gain and noise, for segments of `length` frames."""
    sums = np.cumsum(band * band, axis=0)[-1].astype(np.float64)
    parts = np.split(sums, range(length, len(sums), length))
    energy, frames = np.array([part.cumsum()[-1] for part in parts]), np.array([*map(len, parts)])
    norm = np.sqrt(energy) / spacing
    place = np.maximum(np.sqrt(norm * (norm + 2 * _KNEE)) + moves, 0)
    wanted = np.square((np.sqrt(place * place + _KNEE**2) - _KNEE) * spacing)
    boosted = np.minimum(wanted, _BOOST * energy)
    gains = np.sqrt(boosted / np.where(energy > 0, energy, 1))
    noises = np.sqrt((wanted - boosted) / (frames * len(band)))
    return gains.astype(np.float32).repeat(frames), noises.astype(np.float32).repeat(frames)
