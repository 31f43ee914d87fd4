"""A block's payload: raw fields, rANS symbols, and the samples that values round to."""

import math
import struct
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import CorruptStreamError
from .._checks.arrays import Array

CENTRED, SKEWED, EVEN, ODD, SHIFTED = range(5)
_SHAPES = ((2, 5), (3, 11), (5, 24), (12, 68))


def varint(data: bytes, at: int) -> tuple[int, int]:
    """A LEB128 number, and where it ends."""
    value = shift = 0
    while data[at] & 128:
        value, shift, at = value | (data[at] & 127) << shift, shift + 7, at + 1
    return value | data[at] << shift, at + 1


def signed(rank: int) -> int:
    """The value with this rank in 0, 1, -1, 2, -2, ..."""
    return (rank + 1) // 2 if rank % 2 else -(rank // 2)


def quarter_octaves(m: Array) -> Array:
    """4 e + the two bits after the leading one, for 2^e <= m < 2^(e + 1)."""
    fraction, exponent = np.frexp(m.astype(float))
    return 4 * (exponent - 1) + (8 * fraction).astype(int) - 4


def nearest(values: Array, dtype: np.dtype[Any]) -> Array:
    """The nearest finite samples, ties to even."""
    if dtype.kind == "f":
        greatest = float(np.finfo(dtype).max)
        return np.clip(values, -greatest, greatest).astype(dtype)
    low, high = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
    top = float(high) if high < 2**53 else math.nextafter(high, 0)
    return np.rint(np.clip(values, float(low), top)).astype(dtype)


class _Table(NamedTuple):
    slots: list[tuple[int | None, int, int]]  # the value (None escapes), frequency and first slot
    ranks: int  # how many values have a symbol


def _weight(shape: int, kind: int, mean: int, v: int) -> int:
    power, spread = _SHAPES[shape]
    spread = spread * (mean * mean + (4 if kind in (CENTRED, SKEWED) else 3) * 2**19) // 2
    at = 8 * v + {SKEWED: -2, ODD: -4 * ((v > 0) - (v < 0)), SHIFTED: 3}.get(kind, 0)
    ratio = (spread << 24) // (spread + (at * at << 18))
    w = 1 << 24
    for _ in range(power):
        w = w * ratio >> 24
    if v == 0 and kind in (CENTRED, SKEWED):
        return w + w * 262144 // (mean * mean)
    if v == 0 and kind == EVEN:
        return w + w * 163840 // (mean * mean)
    if v == 0 and kind == ODD:
        return w // 8 + w * 163840 // (mean * mean)
    return w * 7 // 8 if abs(v) == 1 and kind == ODD else w


@cache
def _table(shape: int, kind: int, context: int) -> _Table:
    mean = (70, 83, 99, 117)[context % 4] << context // 4
    weights = [_weight(shape, kind, mean, signed(rank)) for rank in range(511)]
    total = sum(weights)

    def share(weight: int) -> int:
        return (weight * 4096 + total // 2) // total

    ranks = next(rank for rank in range(1, 128) if rank == 127 or share(weights[rank]) == 0)
    symbols: list[tuple[int | None, int]] = [
        (signed(r), share(weights[r])) for r in range(1, ranks)
    ]
    symbols.append((None, max(share(sum(weights[ranks:])), 1)))
    symbols.append((0, 4096 - sum(frequency for _, frequency in symbols)))
    slots: list[tuple[int | None, int, int]] = []
    for value, frequency in symbols:
        slots += [(value, frequency, len(slots))] * frequency
    return _Table(slots, ranks)


class Payload:
    """Reads the raw stream and the rANS stream of one block."""

    def __init__(self, payload: bytes) -> None:
        size, at = varint(payload, 0)
        self._raw, self._bit = payload[at : at + size], 0
        coded = payload[at + size :]
        self._states = list(struct.unpack_from("<4I", coded)) if coded else [2**16] * 4
        self._words = np.frombuffer(coded[16:], "<u2")[::-1].tolist()

    def take_states(self, count: int) -> None:
        """For a payload with this many states, of which all but four passed for words."""
        while self._words and len(self._states) < count:
            self._states.append(self._words.pop() | self._words.pop() << 16)

    def bits(self, count: int) -> int:
        """The next raw bits, lowest first."""
        at, skip = divmod(self._bit, 8)
        self._bit += count
        return int.from_bytes(self._raw[at : at + 9], "little") >> skip & (1 << count) - 1

    def code(self, order: int = 0) -> int:
        """An Elias code."""
        length = next(n for n in range(65) if self.bits(1))
        rest = order + max(length - 1, 0)
        return (length > 0) << rest | self.bits(rest)

    def wide(self) -> int:
        """A signed number of any size."""
        length = self.code(3)
        return signed(1 << length - 1 | self.bits(length - 1)) if length else 0

    def real(self) -> float:
        """A finite double."""
        mantissa = self.wide()
        return math.ldexp(mantissa, signed(self.code(1))) if mantissa else 0.0

    def symbol(self, shape: int, kind: int, context: int) -> int:
        """A modelled value."""
        context = min(max(context, 0), 131)
        shift = max(context // 4 - 8, 0)
        table = _table(shape, SHIFTED, 32 + context % 4) if shift else _table(shape, kind, context)
        state = self._states.pop(0)
        value, frequency, first = table.slots[state % 4096]
        state = frequency * (state >> 12) + state % 4096 - first
        self._states.append(state if state >= 2**16 else state << 16 | self._words.pop())
        if value is None:
            value = signed(table.ranks + self.code((table.ranks // 4).bit_length()))
        return value << shift | self.bits(shift) if shift else value

    def finish(self) -> None:
        """Check that both streams were read to their ends."""
        if self._words or set(self._states) != {2**16} or (self._bit + 7) // 8 != len(self._raw):
            raise CorruptStreamError("a payload does not end where it should")


class List:
    """Codes whose order follows the size of the values so far."""

    def __init__(self, payload: Payload, expected: int) -> None:
        self._payload, self._level = payload, 4 * expected

    def next(self) -> int:
        """The next value."""
        value = self._payload.code((self._level // 8).bit_length())
        self._level += min(value, 2**60) - self._level // 4
        return value
