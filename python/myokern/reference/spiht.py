"""SPIHT in NumPy: the twin of `myokern.spiht`, which writes and reads the same bits."""

import struct
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from .._base.errors import CorruptStreamError
from .._checks.arrays import Array, require_finite
from ..spiht._options import DEFAULT_LIMIT, KINDS, checked
from ..wavelet._pyramid import halved

__all__ = ["decode", "encode"]

_HEADER = struct.Struct("<4sBBIIhB")
_MAGIC = b"MSP\x01"
_PRECISION = ((53, -1022), (24, -149), (53, 0))  # By kind: the most planes, and the least unit.


class _Tree:
    """The orientation trees, over positions in the flattened array."""

    def __init__(self, rows: int, cols: int, levels: int) -> None:
        levels = min(levels, (max(rows, cols) - 1).bit_length())
        flat = np.arange(rows * cols).reshape(rows, cols)
        parent = np.full_like(flat, -1)
        self.generations = []  # Finest first.
        for level in range(1, levels + 1):
            here = {high: flat[_band(flat, level, high)] for high in ((0, 1), (1, 0), (1, 1))}
            above = {high: flat[_band(flat, level + 1, high)] for high in here}
            for high, band in here.items():
                down, across = (np.arange(side) // 2 for side in band.shape)
                if level == levels:
                    parents = flat[_band(flat, level, (0, 0))]
                    down, across = 2 * down + high[0], 2 * across + high[1]
                elif above[high].size:
                    parents = above[high]
                else:  # One axis has run out, which leaves one band.
                    parents = max(above.values(), key=np.size)
                picked = parents.take(down, 0, mode="clip").take(across, 1, mode="clip")
                parent[_band(flat, level, high)] = picked
            self.generations.append(np.concatenate([band.ravel() for band in here.values()]))
        self.parent = parent.ravel()
        self.roots = np.flatnonzero(self.parent < 0)
        self.by_parent = np.argsort(self.parent, kind="stable")[len(self.roots) :]
        self.count = np.bincount(self.parent[self.by_parent], minlength=flat.size)
        self.first = np.cumsum(self.count) - self.count
        self.deep = np.zeros(flat.size + 1, bool)  # Whether a node has grandchildren.
        self.deep[self.parent[self.count > 0]] = True

    def children(self, nodes: Array) -> Array:
        """The children of each node in turn."""
        count = self.count[nodes]
        offset = np.repeat(self.first[nodes] - (np.cumsum(count) - count), count)
        return self.by_parent[offset + np.arange(len(offset))]


def _band(array: Array, level: int, high: tuple[int, int]) -> tuple[slice, ...]:
    return tuple(
        slice(halved(side, level), halved(side, level - 1)) if up else slice(halved(side, level))
        for side, up in zip(array.shape, high, strict=True)
    )


def encode(c: ArrayLike, levels: int | None = None, max_bits: int | None = None) -> bytes:
    """The stream that `myokern.spiht.encode` writes."""
    values, kind, levels, budget = checked(c, levels, max_bits)
    require_finite(values, "c")
    rows, cols = np.atleast_2d(values).shape
    unit = planes = 0
    if values.any():
        top = int(np.frexp(np.abs(values).max())[1])
        unit = max(top - _PRECISION[kind][0], _PRECISION[kind][1])
        planes = max(top - unit, 0)
    header = _HEADER.pack(_MAGIC, values.ndim | kind << 4, levels, rows, cols, unit, planes)
    if planes == 0:
        return header
    magnitude = np.ldexp(np.abs(values.ravel()), -unit).astype(np.int64)
    pieces, total = [], 8 * len(header)
    for bits in _passes(_Tree(rows, cols, levels), magnitude, values.ravel() < 0, planes):
        pieces.append(bits)
        total += len(bits)
        if total >= 8 * budget:
            break
    return (header + np.packbits(np.concatenate(pieces), bitorder="little").tobytes())[:budget]


def _passes(tree: _Tree, magnitude: Array, negative: Array, planes: int) -> Iterator[Array]:
    """The bits in order. A set is 2 * node for D, and one more for L."""
    peak = np.zeros(2 * len(magnitude), np.int64)
    for nodes in tree.generations:
        np.maximum.at(peak, 2 * tree.parent[nodes], np.maximum(magnitude[nodes], peak[2 * nodes]))
        np.maximum.at(peak, 2 * tree.parent[nodes] + 1, peak[2 * nodes])

    lip, lsp, lis = tree.roots, tree.roots[:0], 2 * tree.roots[tree.count[tree.roots] > 0]
    for plane in reversed(range(planes)):
        tested, kept = [lip], [lis[:0]]
        found = magnitude[lip] >> plane > 0
        yield _with_signs(found, found, negative[lip])
        # What a round appends to the LIS is the next round.
        while len(lis):
            significant = peak[lis] >> plane > 0
            kept.append(lis[~significant])
            opened = significant & (lis % 2 == 0)
            children = tree.children(lis[opened] // 2)
            tested.append(children)
            # Each set's bit is followed by the bits of the children that it opens.
            slots = np.repeat(np.cumsum(np.ones_like(lis))[opened], tree.count[lis[opened] // 2])
            found = magnitude[children] >> plane > 0
            signed = np.insert(np.zeros_like(significant), slots, found)
            signs = np.insert(np.zeros_like(significant), slots, negative[children])
            yield _with_signs(np.insert(significant, slots, found), signed, signs)

            sets = lis[significant]
            heirs = np.where(sets % 2, tree.count[sets // 2], tree.deep[sets // 2])
            lis = np.repeat(sets + 1, heirs)
            lis[lis % 2 == 0] = 2 * tree.children(sets[sets % 2 == 1] // 2)
        yield magnitude[lsp] >> plane & 1 > 0
        nodes = np.concatenate(tested)
        found = magnitude[nodes] >> plane > 0
        lip, lsp, lis = nodes[~found], np.concatenate([lsp, nodes[found]]), np.concatenate(kept)


def _with_signs(bits: Array, signed: Array, signs: Array) -> Array:
    return np.insert(bits, np.flatnonzero(signed) + 1, signs[signed])


def decode(data: bytes | bytearray | memoryview, *, max_coefficients: int = DEFAULT_LIMIT) -> Array:
    """The coefficients that `myokern.spiht.decode` gives. It reads bit by bit."""
    data = bytes(data)
    if len(data) < _HEADER.size or not data.startswith(_MAGIC):
        raise CorruptStreamError("this is not a raw SPIHT stream of version 1")
    _, flags, levels, rows, cols, unit, planes = _HEADER.unpack_from(data)
    if rows * cols > max_coefficients:
        raise ValueError(f"the stream holds {rows * cols} coefficients: raise max_coefficients")
    c = np.zeros(rows * cols)
    if planes and c.size:
        bits = np.unpackbits(np.frombuffer(data, np.uint8, offset=_HEADER.size), bitorder="little")
        lsp: list[list[int]] = []
        with suppress(StopIteration):
            _read_passes(_Tree(rows, cols, levels), iter(bits.tolist()), planes, lsp)
        node, sign, least, plane = np.array(lsp, np.int64).reshape(-1, 4).T
        c[node] = np.ldexp(((1 - 2 * sign) * (least + (1 << plane >> 1))).astype(float), unit)
    return c.reshape((rows, cols)[-(flags & 15) :]).astype(KINDS[flags >> 4])


def _read_passes(tree: _Tree, bits: Iterator[int], planes: int, lsp: list[list[int]]) -> None:
    """Fills `lsp` with [node, sign, least magnitude, last plane read] until the bits end."""
    by_parent, first, count = tree.by_parent.tolist(), tree.first.tolist(), tree.count.tolist()
    lip = tree.roots.tolist()
    lis = [2 * node for node in lip if count[node]]

    def insignificant(nodes: list[int], plane: int) -> list[int]:
        left = []
        for node in nodes:
            if next(bits):
                lsp.append([node, next(bits), 1 << plane, plane])
            else:
                left.append(node)
        return left

    for plane in reversed(range(planes)):
        known, kept = len(lsp), []
        lip = insignificant(lip, plane)
        for entry in lis:
            if not next(bits):
                kept.append(entry)
                continue
            node = entry // 2
            children = by_parent[first[node] : first[node] + count[node]]
            if entry % 2:
                lis += [2 * child for child in children]
            else:
                lip += insignificant(children, plane)
                if tree.deep[node]:
                    lis.append(entry + 1)
        lis = kept
        for record in lsp[:known]:
            record[2:] = record[2] | next(bits) << plane, plane
