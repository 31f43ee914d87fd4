"""The packet method and its short framing, as docs/format-packets.md specifies them."""

import binascii
from typing import Any

import numpy as np

from .._base.errors import CorruptStreamError
from .._checks.arrays import Array

METHOD = 9
# The short words of the three prefix codes, first bit first, and the ones that start the longer.
_CODES: tuple[tuple[list[str], int], ...] = (
    ([], 0),
    (["00", "10", "01"], 2),
    (["00", "01", "100", "101", "110"], 3),
)


def unframe(
    data: bytes, dtype: np.dtype[Any], code: int, channels: int, samples: int
) -> tuple[int, int, bytes, int]:
    """The counter, method, payload and size of the packet that starts `data`."""
    stored = channels * samples * dtype.itemsize
    head = 4 if stored < 4096 else 5
    size = (data[0] & 15) + 16 * int.from_bytes(data[1 : head - 2], "little")
    layout = bytes(
        [code, channels % 256, channels // 256 % 256, samples % 256, samples // 256 % 256]
    )
    check = binascii.crc_hqx(layout + data[: head + size], 0xFFFF).to_bytes(2, "little")
    if data[head + size : head + size + 2] != check:
        raise CorruptStreamError("a packet is cut short or fails its checksum")
    counter = int.from_bytes(data[head - 2 : head], "little")
    return counter, 0 if size == stored else METHOD, data[head : head + size], head + size + 2


class _Bits:
    def __init__(self, payload: bytes) -> None:
        self.text, self.at = "".join(f"{byte:08b}"[::-1] for byte in payload), 0

    def take(self, count: int) -> int:
        self.at += count
        return int("0" + self.text[self.at - count : self.at][::-1], 2)

    def code(self, k: int) -> int:
        zeros = 0
        while self.at < len(self.text) and not self.take(1):
            zeros += 1
        return (1 << k + zeros - 1) + self.take(k + zeros - 1) if zeros else self.take(k)

    def quotient(self, which: int) -> int:
        words, ones = _CODES[which]
        for value, word in enumerate(words):
            if self.text.startswith(word, self.at):
                self.at += len(word)
                return value
        self.at += ones
        count = 0
        while count < 12 and self.take(1):
            count += 1
        return len(words) + count + (self.code(3) if count == 12 else 0)


def _wrapped(value: int) -> int:
    return (value + 2**31) % 2**32 - 2**31


def _unfolded(u: int) -> int:
    return -(u + 1) // 2 if u % 2 else u // 2


def _weighted(value: int, weight: int, shift: int) -> int:
    return _wrapped(value * weight + (1 << shift - 1)) >> shift


def _residuals(bits: _Bits, scale: int, boost: int, count: int) -> list[int]:
    mean, found = 8 << scale, []
    for t in range(count):
        top = (mean + 4).bit_length() - 2
        context = 2 * top + (mean + 4 >> top) - 4 + (0 if t else boost)
        k = max(context - 5, 0) // 2
        which = 0 if context < 4 else 1 if context == 4 or context % 2 else 2
        u = ((bits.quotient(which) << k) + bits.take(k)) % 2**32
        mean += 16 * min(u, 2**26) - mean >> 4
        found.append(_unfolded(u))
    return found


def _through_lattice(errors: list[int], coefficients: list[int]) -> list[int]:
    backward, found = [0] * (len(coefficients) + 1), []
    for t, f in enumerate(errors):
        for m in reversed(range(min(t, len(coefficients)))):
            f += _weighted(backward[m], coefficients[m], 8)
            backward[m + 1] = backward[m] - _weighted(f, coefficients[m], 8)
        backward[0] = f
        found.append(f)
    return found


def decode(payload: bytes, dtype: np.dtype[Any], channels: int, samples: int) -> Array:
    """One block, `[channels, samples]`."""
    bits, centres, levels = _Bits(payload), [0] * channels, []
    if bits.take(1):
        shift, order, level = bits.code(3), bits.code(0), 0
        for c in range(channels):
            level += _unfolded(bits.code(order if c else order + 2))
            centres[c] = level << shift
    while bits.take(1):
        levels.append(_unfolded(bits.take(5)))
    coefficients = [level * (32 - abs(level)) for level in levels]
    boost = abs(levels[0]) // 4 if levels else 0
    predicted = [bits.take(1) for _ in range(channels)] if bits.take(1) else [1] * channels

    weighed, weight, scale = bits.take(1), 4, 6
    rows, errors = [], [0] * samples
    for c in range(channels):
        follows = weighed and c and bits.take(1)
        weight += _unfolded(bits.code(2)) if follows else 0
        scale += _unfolded(bits.code(1 if c else 3))
        pairs = zip(_residuals(bits, scale, boost, samples), errors, strict=True)
        errors = [r + (_weighted(before, weight, 3) if follows else 0) for r, before in pairs]
        row = _through_lattice(errors, coefficients if predicted[c] else [])
        rows.append([_wrapped(value + centres[c]) for value in row])
    if (bits.at + 7) // 8 != len(payload):
        raise CorruptStreamError("a packet's payload has an invalid length")
    return np.array(rows, np.int64).astype(dtype)
