"""Coding samples and bytes as they come, in constant memory."""

import math
import threading
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._base.errors import CorruptStreamError
from .._checks.arrays import Array, as_real
from .._checks.numbers import whole_number
from .._core import codec as _native
from . import _arguments, _published
from ._arguments import Names
from ._results import Limits, StreamInfo, limit_values, shaped, stream_info


class Encoder:
    """Writes one stream chunk by chunk. Each method returns the stream's next bytes.

    `channels` is their count or their names. The other arguments are those of `encode`, and its
    promises hold block by block. `max_delay`, in seconds, makes blocks that short, for a live link:
    each is then a packet that decodes on its own. A call that raises changes nothing.
    """

    def __init__(
        self,
        channels: int | Sequence[str],
        dtype: DTypeLike,
        *,
        method: str | None = None,
        prd: float | None = None,
        bits_per_sample: float | None = None,
        max_error: float | None = None,
        fs: float | None = None,
        units: Names = None,
        block_length: int | None = None,
        max_delay: float | None = None,
        workers: int = 1,
        **parameters: Any,
    ) -> None:
        names: list[Any] | None = None
        if np.iterable(channels):
            names = [channels] if isinstance(channels, str) else list(channels)
        self._channels = whole_number(channels, "channels", 0) if names is None else len(names)
        self._dtype = _arguments.stored_dtype(dtype)
        description = _arguments.description([self._channels], self._dtype, fs, names, units)
        if max_delay is not None:
            block_length = _packet_length(max_delay, fs, block_length)
        options = _arguments.options(
            method, prd, bits_per_sample, max_error, block_length, workers, parameters
        )
        self._native = _native.Encoder(description, options)
        self._lock = threading.Lock()
        if parameters.get("ordering") == "codebook":
            warnings.warn(
                'ordering="codebook" cannot reconstruct a signal: ordering="coded" sends the order',
                stacklevel=2,
            )

    @property
    def header(self) -> bytes:
        """The bytes that the stream starts with. A receiver needs them before any packet."""
        return self._native.header()

    @property
    def block_length(self) -> int:
        """The samples a channel that wait before `push` returns their bytes."""
        return self._native.block_length()

    def push(self, chunk: ArrayLike) -> bytes:
        """Take [channels, any length] samples, and return the blocks that they complete."""
        x = as_real(chunk, "chunk")
        if x.ndim == 1 and self._channels == 1:
            x = x[None]
        if x.ndim != 2 or len(x) != self._channels:
            hint = ": transpose it" if x.ndim == 2 and x.shape[1] == self._channels else ""
            raise ValueError(f"chunk must be [{self._channels}, samples], not {x.shape}{hint}")
        with np.errstate(invalid="ignore", over="ignore"):
            rows = _arguments.as_rows(x, self._dtype)
            if rows.dtype != x.dtype and not _same_values(rows, x):
                raise TypeError(
                    f"this {x.dtype} chunk does not fit the stream's {self._dtype} exactly: "
                    "convert it first"
                )
        with self._lock:
            return self._native.push(rows)

    def flush(self) -> bytes:
        """Code the samples that are waiting, as a shorter block."""
        with self._lock:
            return self._native.flush(False)

    def append(self, stream: Any) -> bytes:
        """Add the blocks of a finished stream of the same dtype and channels, without recoding."""
        with self._lock:
            return self._native.append(stream)

    def finish(self) -> bytes:
        """Code what is waiting, and end the stream. Without these bytes only `recover` reads it."""
        with self._lock:
            return self._native.flush(True)


class Decoder:
    """Reads one stream in pieces of any size.

    With `skip_damage`, blocks that are lost or damaged come out as zeros and are listed in `gaps`.
    Without it they raise CorruptStreamError.
    """

    def __init__(
        self, *, skip_damage: bool = False, codebook: Any = None, limits: Limits | None = None
    ) -> None:
        book = _published.codebook_bytes(codebook)
        self._native = _native.Decoder(limit_values(limits), book, bool(skip_damage))
        self._limits = limits or Limits()
        self._lock = threading.Lock()
        self._about: StreamInfo | None = None
        self._ready: list[Array] = []
        self._position = 0
        self.gaps: list[tuple[int, int]] = []

    @property
    def info(self) -> StreamInfo | None:
        """None until the header has come. While the length is unknown, it is the samples so far."""
        with self._lock:
            found = self._native.info()
            return None if found is None else stream_info(found, self._position)

    def push(self, data: Any) -> Array:
        """Take the next bytes, and return the samples that they complete, [channels, any length].

        Until the header is whole, the result's shape is (0, 0).
        """
        with self._lock:
            self._native.feed(data)
            size = 0
            while (block := self._native.next()) is not None:
                start, samples, raw = block
                self._skip_to(start)
                self._ready.append(shaped(raw, self._described(), samples))
                self._position = start + samples
                size += len(raw)
                _check_limit(size, self._limits.decoded_bytes, "decoded_bytes")
            return self._take()

    def finish(self) -> Array:
        """Raise CorruptStreamError if the stream stopped early. Returns any gap at its very end."""
        with self._lock:
            self._native.finish()
            found = self._native.info()
            assert found is not None
            self._skip_to(stream_info(found, self._position).shape[-1])
            return self._take()

    def _described(self) -> StreamInfo:
        if self._about is None:
            found = self._native.info()
            assert found is not None
            self._about = stream_info(found)
        return self._about

    def _skip_to(self, start: int) -> None:
        if start == self._position:
            return
        about = self._described()
        shape = (*about.shape[:-1], start - self._position)
        _check_limit(math.prod(shape) * about.dtype.itemsize, self._limits.gap_bytes, "gap_bytes")
        self._ready.append(np.zeros(shape, about.dtype))
        self.gaps.append((self._position, start))
        self._position = start

    def _take(self) -> Array:
        if self._about is None and self._native.info() is None:
            return np.empty((0, 0))
        parts, self._ready = self._ready, []
        about = self._described()
        return np.concatenate(parts or [np.empty((*about.shape[:-1], 0), about.dtype)], axis=-1)


def decode_packet(
    header: Any, packet: Any, *, codebook: Any = None, limits: Limits | None = None
) -> tuple[int, Array]:
    """One block on its own, whatever came before it: its first sample's index, and its samples.

    `header` is `Encoder.header`. A packet that is damaged raises CorruptStreamError.
    """
    native = _native.Decoder(limit_values(limits), _published.codebook_bytes(codebook), True)
    native.feed(header)
    native.feed(packet)
    block, found = native.next(), native.info()
    if block is None or found is None:
        raise CorruptStreamError("the packet holds no intact block: drop it")
    if native.next() is not None:
        raise ValueError("these bytes hold several blocks: pass them to Decoder.push")
    start, samples, raw = block
    return start, shaped(raw, stream_info(found), samples).copy()


def _packet_length(max_delay: float, fs: float | None, block_length: int | None) -> int:
    if fs is None:
        raise ValueError("max_delay is in seconds, so it needs the sampling rate: pass fs=")
    if block_length is not None:
        raise ValueError("give max_delay= or block_length=, not both")
    samples = max_delay * fs * (1 + 1e-12)
    if not 1 <= samples < math.inf:
        raise ValueError(f"max_delay must be finite and at least one sample, {1 / fs:g} s")
    return int(samples)


def _same_values(converted: Array, x: Array) -> bool:
    # Both ways, since comparing int64 with float64 rounds, and converting back can wrap.
    back = converted.astype(x.dtype)
    return np.array_equal(converted, x, equal_nan=True) and np.array_equal(back, x, equal_nan=True)


def _check_limit(size: int, limit: int, name: str) -> None:
    if size > limit:
        raise ValueError(
            f"the stream needs {name} = {size}, above the limit of {limit}: "
            f"if you trust it, raise Limits({name}=...)"
        )
