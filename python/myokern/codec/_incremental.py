"""Coding samples and bytes as they come, in constant memory."""

import math
import threading
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from .._base.errors import CorruptStreamError, warn
from .._base.float_mode import in_default_float_mode
from .._checks.arrays import Array
from .._checks.numbers import whole_number
from .._core import codec as _native
from .._recording.chunks import Chunks
from .._recording.montage import Montage
from .._recording.signal import Recorded, Signal
from . import _arguments, _published
from ._arguments import Names
from ._results import (
    NO_LIMITS,
    Limits,
    StreamInfo,
    checked_limits,
    review_join,
    shape_of,
    shaped,
    stream_info,
)

_T = TypeVar("_T")


class _Turn:
    """A lock that other threads wait for, but that refuses a signal handler in its own thread."""

    def __init__(self, owner: str) -> None:
        self._owner = owner
        self._lock = threading.RLock()
        self._busy = False

    def take(self, call: Callable[..., _T], *arguments: Any) -> _T:
        with self._lock:
            if self._busy:
                raise RuntimeError(
                    f"this {self._owner} is busy with the call that was interrupted: let the "
                    "signal handler set a flag, and act on it once that call returns"
                )
            try:
                self._busy = True
                return call(*arguments)
            finally:
                self._busy = False


def _montage(description: _arguments.Description) -> Montage:
    names, units = ([text.decode() for text in t] for t in (description.names, description.units))
    return Montage(description.fs or None, names, units)


class Encoder:
    """Writes one stream chunk by chunk. Each method returns the stream's next bytes.

    `channels` is their count or their names. The other arguments are those of `encode`, and its
    promises hold block by block. `max_delay`, in seconds, makes blocks that short, for a live link:
    each is then a packet that decodes on its own. A call that raises changes nothing.

    If the first chunk is a `Recording` or a DataFrame, and the header has not been taken yet, the
    stream gets the rate, names, units and layout that were not given here from it. Later chunks
    are put in its order and units, as by `Montage.conform`.

    Examples
    --------
    >>> encoder = mk.codec.Encoder(2, np.int16, fs=1000)
    >>> pieces = [encoder.push(np.full((2, 100), k, np.int16)) for k in range(5)]
    >>> mk.codec.decode(b"".join([*pieces, encoder.finish()])).shape
    (2, 500)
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
        effort: str | None = None,
        preserve: str | None = None,
        time_axis: int | None = None,
        **parameters: Any,
    ) -> None:
        names: list[Any] | None = None
        if np.iterable(channels):
            names = [channels] if isinstance(channels, str) else list(channels)
        self._channels = whole_number(channels, "channels", 0) if names is None else len(names)
        self._dtype = _arguments.stored_dtype(dtype)
        time_first = None if time_axis is None else _arguments.is_time_first(time_axis, 2)
        self._description = _arguments.description(
            [self._channels], self._dtype, fs, names, units, bool(time_first)
        )
        if max_delay is not None:
            block_length = _packet_length(max_delay, fs, block_length)
        self._options = _arguments.options(
            parameters,
            method=method,
            effort=effort,
            preserve=preserve,
            prd=prd,
            bits_per_sample=bits_per_sample,
            max_error=max_error,
            block_length=block_length,
            workers=workers,
        )
        self._native = _native.Encoder(self._description, self._options)
        self._turn = _Turn("Encoder")
        self._header_known = False  # to the caller, so that it can no longer change
        self._chunks = Chunks(
            _montage(self._description),
            self._channels,
            "the stream",
            time_axis=time_axis,
            whole=True,
        )
        _arguments.review_block_length(self._options.block_length, self.block_length)
        if self._options.codebook:
            warn(
                'ordering="codebook" cannot reconstruct a signal: ordering="coded" sends the order'
            )

    @property
    def header(self) -> bytes:
        """The bytes that the stream starts with. A receiver needs them before any packet."""
        self._header_known = True
        return self._native.header()

    @property
    def block_length(self) -> int:
        """The samples a channel that wait before `push` returns their bytes."""
        return self._native.block_length()

    def push(self, chunk: Recorded) -> bytes:
        """Take any number of samples, and return the blocks that they complete.

        `chunk` is `[channels, samples]`, a `Recording`, or a DataFrame with a column for each
        channel. With `time_axis=0`, an array is `[samples, channels]`.
        """
        return self._turn.take(self._push, chunk)

    def flush(self) -> bytes:
        """Code the samples that are waiting, as a shorter block."""
        return self._turn.take(self._flush, False)

    def append(self, stream: Any) -> bytes:
        """Add the blocks of a finished stream of the same dtype and channels, without recoding."""
        return self._turn.take(self._append, stream)

    def finish(self) -> bytes:
        """Code what is waiting, and end the stream. Without these bytes only `recover` reads it."""
        return self._turn.take(self._flush, True)

    def _push(self, chunk: Recorded) -> bytes:
        signal = self._chunks.signal(chunk)
        x = signal.samples
        rows = _arguments.as_rows(
            x if x.dtype == self._dtype else _converted(x, self._dtype), self._dtype
        )
        description, native = self._description, self._native
        if not self._header_known and (signal.fs or signal.channels or signal.time_first):
            description = self._described_by(signal)
            native = _native.Encoder(description, self._options)
        data = native.push(rows)
        if native is not self._native:
            self._chunks = self._chunks.expecting(_montage(description))
        self._description, self._native, self._header_known = description, native, True
        return data

    def _flush(self, finish: bool) -> bytes:
        data = self._native.flush(finish)
        self._header_known = True
        return data

    def _append(self, stream: Any) -> bytes:
        own = self._description._asdict() | {"method": "", "block_length": 0, "version": 1}
        other = stream_info(_native.info(stream, NO_LIMITS))
        review_join(stream_info(own | {"samples": 0}), other)
        data = self._native.append(stream)
        self._header_known = True
        return data

    def _described_by(self, signal: Signal) -> _arguments.Description:
        units = signal.units if any(signal.units or ()) else None
        own = self._description
        found = _arguments.description(own.axes, self._dtype, signal.fs, signal.channels, units)
        return own._replace(
            fs=own.fs or found.fs,
            names=own.names or found.names,
            units=own.units or found.units,
            time_first=own.time_first or signal.time_first,
        )


class Decoder:
    """Reads one stream in pieces of any size.

    With `skip_damage`, blocks that are lost or damaged come out as zeros and are listed in `gaps`.
    Without it they raise CorruptStreamError. Samples come in the layout that was encoded.
    """

    def __init__(
        self, *, skip_damage: bool = False, codebook: Any = None, limits: Limits | None = None
    ) -> None:
        book = _published.codebook_bytes(codebook)
        self._native = _native.Decoder(checked_limits(limits), book, bool(skip_damage))
        self._limits = limits or Limits()
        self._turn = _Turn("Decoder")
        self._about: StreamInfo | None = None
        self._ready: list[Array] = []
        self._position = 0
        self.gaps: list[tuple[int, int]] = []

    @property
    def info(self) -> StreamInfo | None:
        """None until the header has come. While the length is unknown, it is the samples so far."""
        found = self._turn.take(self._native.info)
        return None if found is None else stream_info(found, self._position)

    @property
    def length_known(self) -> bool:
        """Whether the header or the end record has told the length. If not, more may have come."""
        found = self._turn.take(self._native.info)
        return found is not None and found["samples"] is not None

    def push(self, data: Any) -> Array:
        """Take the next bytes, and return the samples that they complete, [channels, any length].

        Until the header is whole, the result's shape is (0, 0).
        """
        return self._turn.take(self._push, data)

    def finish(self) -> Array:
        """Raise CorruptStreamError if the stream stopped early, or with `skip_damage` warn of it.

        Returns any gap at the very end, and the blocks that damage had held up.
        """
        samples = self._turn.take(self._finish)
        if not self.length_known:
            warn(
                f"the stream's end record is lost, so samples after the first {self._position} "
                "may be lost too, beyond those in `gaps`"
            )
        return samples

    def _push(self, data: Any) -> Array:
        self._native.feed(data)
        self._read_blocks()
        return self._take()

    def _finish(self) -> Array:
        self._native.close()
        self._read_blocks()
        self._native.finish()
        self._skip_to(self._native.known_samples())
        return self._take()

    def _read_blocks(self) -> None:
        size = 0
        while (block := self._native.next()) is not None:
            start, samples, raw = block
            self._skip_to(start)
            self._ready.append(shaped(raw, self._described(), samples))
            self._position = start + samples
            size += len(raw)
            _check_limit(size, self._limits.decoded_bytes, "decoded_bytes")

    def _described(self) -> StreamInfo:
        if self._about is None:
            found = self._native.info()
            assert found is not None
            self._about = stream_info(found)
        return self._about

    def _skip_to(self, start: int) -> None:
        if start <= self._position:
            return
        about = self._described()
        shape = shape_of(about, start - self._position)
        _check_limit(math.prod(shape) * about.dtype.itemsize, self._limits.gap_bytes, "gap_bytes")
        self._ready.append(np.zeros(shape, about.dtype))
        self.gaps.append((self._position, start))
        self._position = start

    def _take(self) -> Array:
        if self._about is None and self._native.info() is None:
            return np.empty((0, 0))
        parts, self._ready = self._ready, []
        about = self._described()
        return np.concatenate(parts or [np.empty(shape_of(about, 0), about.dtype)], about.time_axis)


def decode_packet(
    header: Any, packet: Any, *, codebook: Any = None, limits: Limits | None = None
) -> tuple[int, Array]:
    """One block on its own, whatever came before it: its first sample's index, and its samples.

    `header` is `Encoder.header`. A packet that is damaged raises CorruptStreamError.
    """
    native = _native.Decoder(checked_limits(limits), _published.codebook_bytes(codebook), True)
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


@in_default_float_mode
def _converted(x: Array, dtype: np.dtype[Any]) -> Array:
    with np.errstate(invalid="ignore", over="ignore"):
        converted = x.astype(dtype)
        # Both ways, since comparing int64 with float64 rounds, and converting back can wrap.
        back = converted.astype(x.dtype)
    if np.array_equal(converted, x, equal_nan=True) and np.array_equal(back, x, equal_nan=True):
        return converted
    raise TypeError(
        f"this {x.dtype} chunk does not fit the stream's {dtype} exactly: convert it first"
    )


def _check_limit(size: int, limit: int, name: str) -> None:
    if size > limit:
        raise ValueError(
            f"the stream needs {name} = {size}, above the limit of {limit}: "
            f"if you trust it, raise Limits({name}=...)"
        )
