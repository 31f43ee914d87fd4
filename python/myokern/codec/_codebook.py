"""The codebook of "emd-dct-spiht". docs/published-codecs.md gives its file format."""

import hashlib
import heapq
import struct
from collections.abc import Iterable
from pathlib import Path
from typing import Any, Self

import numpy as np

from .._base.errors import CorruptStreamError
from .._base.files import StrPath, atomic_write
from .._checks.arrays import Array, require_finite
from .._checks.numbers import whole_number, worker_count
from .._core import published as _native
from .._recording.signal import Recorded, as_signal
from ._parameters import as_numbers

_MAGIC = b"MCB\x01"
_HASH = slice(4, 12)
_SIZES = struct.Struct("<II")


class Codebook:
    """The stored sort orders that `method="emd-dct-spiht", ordering="codebook"` chooses from.

    This is the method as published. It cannot reconstruct a signal that it was not trained on.
    Make one with `train` or `load`, or from `bytes(codebook)`.
    """

    def __init__(self, data: bytes | bytearray | memoryview) -> None:
        data = bytes(memoryview(data))
        if not data.startswith(_MAGIC):
            raise CorruptStreamError("this is not a myokern codebook of version 1")
        if data[_HASH] != _digest(data[_HASH.stop :]):
            raise CorruptStreamError("the codebook does not match its hash: it is damaged or cut")
        _native.check_codebook(data)
        self._data = data

    @classmethod
    def train(
        cls,
        recordings: Recorded | Iterable[Recorded],
        *,
        clusters: int = 1024,
        side: int = 64,
        pmad: float = 10,
        sifts: int | None = None,
        seed: int = 0,
        workers: int = 1,
        first_step: str = "emd",
        modes: int | None = None,
        alpha: float | None = None,
    ) -> Self:
        """Cluster the sort orders of every whole block of `side`² samples, with k-means.

        Parameters
        ----------
        recordings
            One recording, `[..., samples]`, or several.
        clusters
            The orders to keep. The recordings must hold at least as many blocks.
        side, pmad, sifts, first_step, modes, alpha
            As the encoder will use them.
        seed
            Of k-means.
        workers
            Threads; -1 is every core.
        """
        from sklearn.cluster import KMeans

        clusters, threads = whole_number(clusters, "clusters"), worker_count(workers)
        length = whole_number(side, "side", 2) ** 2
        parameters = as_numbers(
            side=side, pmad=pmad, sifts=sifts, first_step=first_step, modes=modes, alpha=alpha
        )
        orders = [np.empty((0, length), np.float32)]
        for x in _each(recordings):
            blocks = x[..., : x.shape[-1] // length * length].reshape(-1, length)
            orders.append(_native.index_vectors(blocks.astype(np.float64), parameters, threads))
        points = np.concatenate(orders)
        if len(points) < clusters:
            raise ValueError(
                f"{clusters} clusters need as many blocks of {length} samples, and the recordings "
                f"hold {len(points)}: give more signal, or lower clusters"
            )
        kmeans = KMeans(clusters, n_init=1, random_state=seed, copy_x=False).fit(points)
        members = np.bincount(kmeans.labels_, minlength=clusters)
        centres, members = kmeans.cluster_centers_[members > 0], members[members > 0]
        bits = _huffman_lengths(members)
        by_length = np.argsort(bits, kind="stable")
        body = b"".join(
            [
                _SIZES.pack(side, len(members)),
                members[by_length].astype("<u4").tobytes(),
                bits[by_length].tobytes(),
                centres[by_length].clip(0, length - 1).astype("<f4").tobytes(),
            ]
        )
        return cls(_MAGIC + _digest(body) + body)

    @classmethod
    def load(cls, path: StrPath) -> Self:
        """Read a codebook that `save` wrote."""
        return cls(Path(path).read_bytes())

    def save(self, path: StrPath) -> None:
        """Write the codebook. A stream that was coded with it cannot be decoded without it."""
        with atomic_write(path) as file:
            file.write(self._data)

    @property
    def hash(self) -> str:
        """The 16 hexadecimal digits by which streams name this codebook."""
        return self._data[_HASH].hex()

    @property
    def side(self) -> int:
        """A block holds the square of this many samples."""
        return int(_SIZES.unpack_from(self._data, _HASH.stop)[0])

    def __len__(self) -> int:
        return int(_SIZES.unpack_from(self._data, _HASH.stop)[1])

    def __bytes__(self) -> bytes:
        return self._data

    def __repr__(self) -> str:
        return f"<Codebook {self.hash}: {len(self)} orders of {self.side**2} coefficients>"


def _digest(body: bytes) -> bytes:
    return hashlib.sha256(body).digest()[: _HASH.stop - _HASH.start]


def _each(recordings: Any) -> Iterable[Array]:
    several = isinstance(recordings, Iterable) and not hasattr(recordings, "__array__")
    for i, recording in enumerate(recordings if several else [recordings]):
        name = f"recordings[{i}]" if several else "recordings"
        x = as_signal(recording, name=name).samples
        require_finite(x, name)
        yield x


def _huffman_lengths(weights: Array) -> Array:
    """The length of each symbol's Huffman code."""
    bits = np.zeros(len(weights), np.uint8)
    heap = [(int(weight), [symbol]) for symbol, weight in enumerate(weights)]
    heapq.heapify(heap)
    while len(heap) > 1:
        (a, left), (b, right) = heapq.heappop(heap), heapq.heappop(heap)
        bits[left + right] += 1
        heapq.heappush(heap, (a + b, left + right))
    return bits.clip(1)
