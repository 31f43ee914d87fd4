"""The fastest NumPy and Python that we can write for SPIHT, on square float64 images.

Each bit of the sets' pass depends on the one before, so that pass is a Python loop over lists. The
tree is built outside the time, as the kernel keeps its own.
"""

import struct
from contextlib import suppress
from itertools import islice

import numpy as np

HEADER = struct.Struct("<4sBBIIhB")
PLANES = 53


class Coder:
    """For a side that is a multiple of 2^(levels + 1). A set is a node for D, and ~node for L."""

    def __init__(self, side: int, levels: int) -> None:
        self.side, self.levels, low = side, levels, side >> levels
        row, column = np.divmod(np.arange(side * side), side)
        root = (row < low) & (column < low)
        parent = (row < side // 2) & (column < side // 2) & ~(root & ((row | column) % 2 == 0))
        row, column = (np.where(root, i - i % 2 + i % 2 * low, 2 * i) for i in (row, column))
        self.table = (row * side + column)[:, None] + [0, 1, side, side + 1]
        self.children = [c if p else [] for c, p in zip(self.table.tolist(), parent, strict=True)]
        self.deep = [bool(c and self.children[c[0]]) for c in self.children]
        self.roots = np.flatnonzero(root).tolist()
        self.generations = [np.flatnonzero(root & parent)]  # of parents, coarsest first
        for _ in range(levels - 1):
            self.generations.append(self.table[self.generations[-1]].ravel())

    def encode(self, c: np.ndarray, size: int) -> bytes:
        c, children, deep = c.ravel(), self.children, self.deep
        unit = int(np.frexp(np.abs(c).max())[1]) - PLANES
        magnitude = np.ldexp(np.abs(c), -unit).astype(np.int64)
        lengths = np.maximum(np.frexp(c)[1] - unit, 0) * (c != 0)
        peaks = np.zeros(2 * len(c), np.int8)
        for nodes in reversed(self.generations):
            below = self.table[nodes].T
            peaks[~nodes] = peaks[below].max(axis=0)
            peaks[nodes] = np.maximum(peaks[~nodes], lengths[below].max(axis=0))
        length, peak, sign = lengths.astype(np.int8).tobytes(), peaks.tobytes(), (c < 0).tobytes()

        bits, plane = bytearray(), PLANES
        put, lsp = bits.append, np.empty(0, np.intp)
        lip, lis = np.array(self.roots), self.generations[0].tolist()
        while plane and len(bits) < 8 * (size - HEADER.size):
            plane -= 1
            large = lengths[lip] > plane
            codes = np.column_stack([large, c[lip] < 0]).ravel()
            bits += codes.compress(np.column_stack([np.ones_like(large), large]).ravel()).tobytes()
            kept, found, left = [], [], []
            for entry in lis:
                if peak[entry] <= plane:
                    put(0)
                    kept.append(entry)
                    continue
                put(1)
                if entry < 0:
                    lis += children[~entry]
                    continue
                for node in children[entry]:
                    if length[node] > plane:
                        put(1)
                        put(sign[node])
                        found.append(node)
                    else:
                        put(0)
                        left.append(node)
                if deep[entry]:
                    lis.append(~entry)
            bits += (magnitude[lsp] >> plane & 1).astype(np.uint8).tobytes()
            lsp = np.concatenate([lsp, lip[large], np.array(found, np.intp)])
            lip, lis = np.concatenate([lip[~large], np.array(left, np.intp)]), kept
        header = HEADER.pack(b"MSP\x01", 2, self.levels, self.side, self.side, unit, PLANES)
        return (header + np.packbits(np.frombuffer(bits, bool), bitorder="little").tobytes())[:size]

    def decode(self, data: bytes) -> np.ndarray:
        *_, unit, planes = HEADER.unpack_from(data)
        stream = np.unpackbits(np.frombuffer(data, np.uint8, offset=HEADER.size), bitorder="little")
        bits, children, deep = iter(stream.tobytes()), self.children, self.deep
        lip, lis = self.roots, self.generations[0].tolist()
        lsp, signs, values = [], bytearray(), np.zeros(self.side**2)
        for plane in reversed(range(planes)):
            known, kept, left, ended = len(lsp), [], [], True
            with suppress(StopIteration):
                for node in lip:
                    if next(bits):
                        signs.append(next(bits))
                        lsp.append(node)
                    else:
                        left.append(node)
                for entry in lis:
                    if not next(bits):
                        kept.append(entry)
                    elif entry < 0:
                        lis += children[~entry]
                    else:
                        for node in children[entry]:
                            if next(bits):
                                signs.append(next(bits))
                                lsp.append(node)
                            else:
                                left.append(node)
                        if deep[entry]:
                            lis.append(~entry)
                ended = False
            values[known : len(lsp)] = 1.5 * 2.0**plane
            refined = np.frombuffer(bytes(islice(bits, known)), np.uint8)
            values[: len(refined)] += (refined - 0.5) * 2.0**plane
            if ended:
                break
            lip, lis = left, kept
        c = np.zeros(self.side**2)
        c[lsp] = values[: len(lsp)] * np.where(np.frombuffer(signs, bool), -(2.0**unit), 2.0**unit)
        return c.reshape(self.side, self.side)
