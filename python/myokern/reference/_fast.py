"""The decoders of the two fast methods. Their float32 operations keep the format's order."""

from typing import Any

import numpy as np

from .._base.errors import CorruptStreamError
from .._checks.arrays import Array
from . import _mdct, _predictive
from ._payload import EVEN, ODD, List, Payload, nearest, quarter_octaves, signed, varint

_GROUP, _LANES = 32, 8
_ORDER, _SEGMENTS = 8, 16
_ROUNDER = np.float32(1.5 * 2**23)
_SHAPE = 2


class _Lists:
    """The Rice-coded lists of one block, and the raw fields among them."""

    def __init__(self, payload: bytes) -> None:
        end = sum(varint(payload, 0))
        self.fields = Payload(payload[:end])
        size, at = varint(payload, end)
        data = np.frombuffer(payload, np.uint8)
        ones = np.flatnonzero(np.unpackbits(data[at : at + size], bitorder="little"))
        self._unary = (np.diff(ones, prepend=-1) - 1) % 128
        low = data[at + size :]
        whole = len(low) // 32 * 32
        rows = low[:whole].reshape(-1, _LANES, 4).transpose(1, 0, 2).reshape(_LANES, -1)
        lanes = np.hstack([rows, low[whole:].reshape(_LANES, -1)])
        self._low = np.unpackbits(lanes, axis=1, bitorder="little")
        self._width = 0

    def _codes(self, count: int) -> Array:
        codes, self._unary = self._unary[:count], self._unary[count:]
        return codes

    def read(self, count: int) -> Array:
        """The next list."""
        values = np.zeros(count, np.int64)
        rest = count % _GROUP
        for group in values[: count - rest].reshape(-1, 4, _LANES):
            self._width += signed(int(self._codes(1)[0]))
            if self._width:
                k = self._width - 1
                low, self._low = self._low[:, : 4 * k], self._low[:, 4 * k :]
                high = self._codes(_GROUP).reshape(_LANES, 4)
                group.T[...] = (high << k) + low.reshape(_LANES, 4, k) @ (1 << np.arange(k))
        if rest:
            order = self.fields.code(2)
            values[-rest:] = [self.fields.code(order) for _ in range(rest)]
        return values

    def finish(self) -> None:
        """Check that every stream was read to its end."""
        self.fields.finish()
        if len(self._unary) or self._low.shape[1] >= 8:
            raise CorruptStreamError("a payload does not end where it should")


def _rounded(sums: Array) -> Array:
    return (sums + _ROUNDER).view(np.int32) - _ROUNDER.view(np.int32)


def _weights(payload: Payload, channel: int) -> Array:
    """Those of the channels before this one, the nearest first."""
    count = payload.code() if channel else 0
    return np.array([signed(payload.code(5)) / 64 for _ in range(count)], np.float32)


def _filter(fields: Payload) -> tuple[Any, Array]:
    """The constant, and the weights by rising lag."""
    count = fields.bits(4)
    precision = fields.bits(4) if count > 1 else 0
    terms = np.zeros(_ORDER + 2)
    terms[:count] = [signed(fields.code(precision if j else 4)) for j in range(count)]
    weights = np.diff(terms[2:], prepend=-terms[1] - 2**precision) / 2**precision
    return np.float32(terms[0] / 4), weights.astype(np.float32)


def _ranks(lists: _Lists, samples: int) -> Array:
    if not lists.fields.bits(1):
        return lists.read(samples)
    count = lists.fields.bits(samples.bit_length())
    places = np.cumsum(lists.read(count) + 1) - 1
    ranks = np.zeros(samples, np.int64)
    ranks[places] = lists.read(count) + 1
    return ranks


def _series(lists: _Lists, residuals: Array, c: int) -> Array:
    """Fills row `c` of `residuals`, and returns what the filter makes of it."""
    fields, samples = lists.fields, residuals.shape[1]
    length = 16 * max(-(-samples // (16 * _SEGMENTS)) | 1, 17)
    constant, weights = _filter(fields)
    changes = List(fields, 0)
    anchors = np.cumsum([signed(changes.next()) for _ in range(0, samples, length)])
    blend = np.zeros(samples, np.float32)
    for j, weight in enumerate(_weights(fields, c)):
        blend += weight * residuals[c - 1 - j].astype(np.float32)
    ranks = _ranks(lists, samples)
    residuals[c] = np.where(ranks & 1, ranks + 1, -ranks) // 2 + _rounded(blend)

    rows = np.pad(residuals[c], (0, -samples % length)).reshape(-1, length).T
    x = np.vstack([np.tile(anchors.astype(np.int32), (_ORDER, 1)), rows])
    for t in range(min(length, samples)):
        p = weights[::-1, None] * x[t : t + _ORDER].astype(np.float32)  # the oldest first
        oldest = (p[0] + p[1]) + (p[2] + p[3])
        x[_ORDER + t] += _rounded(oldest + ((constant + p[4]) + p[5]) + p[6] + p[7])
    return x[_ORDER:].T.ravel()[:samples]


def decode_predictive(payload: bytes, dtype: np.dtype[Any], channels: int, samples: int) -> Array:
    """One block, [channels, samples]."""
    lists = _Lists(payload)
    fields = lists.fields
    residuals = np.zeros((channels, samples), np.int32)
    block = np.empty((channels, samples), dtype)
    for c in range(channels):
        series = np.full(samples, _predictive.wrapped(fields.wide()), np.int64)
        if fields.bits(1):
            shift = fields.code()
            series += _series(lists, residuals, c) << shift
        block[c] = _predictive.samples_of(series, dtype, fields if fields.bits(1) else None)
    lists.finish()
    return block


def decode_transform(payload: Payload, dtype: np.dtype[Any], channels: int, samples: int) -> Array:
    """One block, [channels, samples]."""
    hop, bands = 8 << payload.bits(3), 1 << payload.bits(2)
    payload.take_states(4 << payload.bits(2))
    x = np.zeros((channels, hop, -(-samples // hop)), np.float32)
    offsets, steps, step = np.empty((channels, 1)), np.empty((channels, 1)), 0.0
    for c in range(channels):
        offsets[c] = payload.real()
        steps[c] = step = payload.real() if payload.bits(1) else step
        for band in np.split(x, bands, axis=1):
            for j, weight in enumerate(_weights(payload, c)):
                term = weight * band[c - 1 - j]
                band[c] = band[c] + term if j else term
        _add_levels(payload, x[c, : payload.bits(hop.bit_length())])
    return nearest(offsets + steps * _mdct.inverse(x)[:, :samples].astype(float), dtype)


def _add_levels(payload: Payload, rows: Array) -> None:
    frames = rows.shape[1]
    state, mean = np.zeros(frames, np.int64), np.zeros(frames, np.float32)
    offset = 0
    for k, row in enumerate(rows):
        if k % ((frames + 31) // frames) == 0:
            offset += min(max(payload.symbol(_SHAPE, EVEN, 20), -256), 256)
        beside = np.pad(mean, 1, "edge")
        expected = mean * 10 + ((beside[:-2] + beside[2:]) * 3 + (0.5 if k else 32))
        contexts = (quarter_octaves(expected) + offset + 4).tolist()
        kinds = np.where(state & 1, ODD, EVEN).tolist()
        level = np.array(
            [payload.symbol(_SHAPE, *key) for key in zip(kinds, contexts, strict=True)]
        )
        size = np.maximum(2 * abs(level.astype(np.float32)) - (state & 1).astype(np.float32), 0)
        row += np.where(level < 0, -size, size)
        state = state >> 1 ^ 2 * (state & 1) ^ level & 1

        rate = np.float32(1 if k == 0 else 0.5 if k < 3 else 0.25)
        mean += (size - mean) * rate
        offset = offset if k else 0
