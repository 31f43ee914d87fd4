"""The decoder of the predictive method."""

from typing import Any

import numpy as np

from .._checks.arrays import Array
from ._payload import CENTRED, SKEWED, List, Payload, nearest, quarter_octaves, signed

# The weights of the fast, middle and slow means in eighths, then the shape.
_PRESETS = (
    (0, 0, 8, 3), (0, 2, 6, 3), (1, 2, 5, 3), (1, 2, 5, 2),
    (1, 4, 3, 2), (2, 3, 3, 1), (3, 4, 1, 1), (4, 3, 1, 0),
)  # fmt: skip
_PAST, _FUTURE = 32, 4
_NARROW, _WIDEN = 10, 11


def decode(payload: Payload, dtype: np.dtype[Any], channels: int, samples: int) -> Array:
    """One block, [channels, samples]."""
    segments = min(max(samples // 1024, 1), 8)
    rows = -(-samples // segments)
    x = np.zeros((channels, _PAST + rows + _FUTURE, segments), np.int64)
    block = np.empty((channels, samples), dtype)
    for c in range(channels):
        centre = wrapped(payload.wide())
        if payload.bits(1):
            _predict(payload, x, c, rows)
        series = x[c, _PAST : _PAST + rows].T.ravel()[:samples] + centre
        block[c] = samples_of(series, dtype, payload)
    return block


def samples_of(series: Array, dtype: np.dtype[Any], maps: Payload | None) -> Array:
    """The samples that a series stands for, after the maps that come next in a payload."""
    current = dtype
    while maps and (tag := maps.code()):
        if tag == _NARROW:
            current = np.dtype(np.float32)
        elif tag == _WIDEN:
            series, current = _keys(nearest(_samples(series, current).astype(float), dtype)), dtype
        else:
            series = _MAPS[tag - 1](maps, series, current)
    return _samples(series, dtype)


def _predict(payload: Payload, x: Array, c: int, rows: int) -> None:
    runs, precision, constant = payload.code(), payload.bits(4) + 1, signed(payload.code())
    own = np.zeros(_PAST, np.int64)  # the oldest lag first
    sums = np.full((rows, x.shape[2]), constant + (1 << precision - 1))
    distance = -1
    for _ in range(runs):
        distance += 1 + payload.code()
        first = signed(payload.code()) if distance else payload.code() + 1
        count, shift, values = payload.code(1) + 1, payload.code(), List(payload, 16)
        for lag in range(first, first + count):
            weight = signed(values.next()) << shift
            if distance:
                sums += weight * x[c - distance, _PAST - lag : _PAST - lag + rows]
            else:
                own[-lag] = weight

    *mix, shape = _PRESETS[payload.bits(3)]
    kind = SKEWED if payload.bits(1) else CENTRED
    start = payload.bits(4)
    firsts = List(payload, 1 << start)
    x[c, : _PAST + 1] = [signed(firsts.next()) for _ in range(x.shape[2])]
    means = np.full((3, x.shape[2]), 2048 << start)
    for t in range(1, rows):
        contexts = quarter_octaves(mix @ (means >> 3) + 64) - 24
        residual = np.array([payload.symbol(shape, kind, k) for k in contexts.tolist()])
        total = (sums[t] + own @ x[c, t : t + _PAST]).astype(np.int32)
        kept = total >> precision - 1 & 1
        x[c, _PAST + t] = (total >> precision) + np.where(kept, residual, -residual)
        rates = np.minimum([[1], [3], [6]], (t + 1).bit_length() - 1)
        means += (np.minimum(abs(residual), 2**18 - 1) << 12) - means >> rates


def wrapped(value: int) -> int:
    """Modulo 2^64, as an int64."""
    return (value + 2**63) % 2**64 - 2**63


def _flipped(bits: Array) -> Array:
    return np.where(bits < 0, bits ^ np.iinfo(bits.dtype).max, bits)


def _keys(samples: Array) -> Array:
    if samples.dtype.kind == "f":
        return _flipped(samples.view(f"i{samples.itemsize}")).astype(np.int64)
    return samples.astype(np.int64) ^ (-(2**63) if samples.dtype == np.uint64 else 0)


def _samples(keys: Array, dtype: np.dtype[Any]) -> Array:
    if dtype.kind == "f":
        return _flipped(keys.astype(f"i{dtype.itemsize}")).view(dtype)
    return (keys ^ (-(2**63) if dtype == np.uint64 else 0)).astype(dtype)


def _lattice(payload: Payload, k: Array, dtype: np.dtype[Any]) -> Array:
    divides, origin, step = payload.bits(1), payload.real(), payload.real()
    return _keys(nearest((k - origin) / step if divides else origin + k * step, dtype))


def _patches(payload: Payload, k: Array, dtype: np.dtype[Any]) -> Array:
    at = value = 0
    gaps = List(payload, 64)
    for _ in range(payload.code()):
        at += gaps.next()
        length = payload.code() + 1
        if payload.bits(1):
            value = wrapped(int(k[at]) + payload.wide())
        k[at : at + length] = value
        at += length
    return k


def _low_bits(payload: Payload, k: Array, dtype: np.dtype[Any]) -> Array:
    width = payload.bits(6)
    return (k << width) + np.array([payload.bits(width) for _ in k])


def _multiple(payload: Payload, k: Array, dtype: np.dtype[Any]) -> Array:
    return k * wrapped(payload.wide()) + wrapped(payload.wide())


def _rounded(payload: Payload, k: Array, dtype: np.dtype[Any]) -> Array:
    return _lattice(payload, k, np.dtype(np.int64))


def _table(payload: Payload, k: Array, dtype: np.dtype[Any]) -> Array:
    more, first, gaps = payload.code(4), payload.wide(), List(payload, 4)
    steps = [first] + [gaps.next() + 1 for _ in range(more)]
    return np.cumsum([wrapped(step) for step in steps])[k]


def _corrections(payload: Payload, k: Array, dtype: np.dtype[Any]) -> Array:
    distinct, index = np.unique(k, return_inverse=True)
    amounts = List(payload, 0)
    return k + np.array([wrapped(signed(amounts.next())) for _ in distinct])[index]


def _zero_signs(payload: Payload, k: Array, dtype: np.dtype[Any]) -> Array:
    k[k == 0] = [-payload.bits(1) for _ in range(np.count_nonzero(k == 0))]
    return k


def _fixed_point(payload: Payload, k: Array, dtype: np.dtype[Any]) -> Array:
    unit, zeros = payload.real(), payload.bits(6)
    whole = np.where(k < 0, ~k, k)
    low, high = (_keys(nearest((whole + side) * unit, dtype)) for side in (0, 1))
    for i, room in enumerate((high - low).tolist()):
        width = max(room - 1, 0).bit_length() - zeros
        if width > 0 and (whole[i] or payload.bits(1)):
            low[i] += payload.bits(width) << zeros
    return np.where(k < 0, ~low, low)


_MAPS = (
    _lattice, _patches, _low_bits, _multiple, _rounded,
    _table, _corrections, _zero_signs, _fixed_point,
)  # fmt: skip
