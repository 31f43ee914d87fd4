"""Coding samples as they come, in constant memory."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .._base.errors import MissingRateError, warn
from .._base.float_mode import in_default_float_mode
from .._checks.arrays import Array
from .._checks.numbers import whole_number
from .._core import codec as _native
from .._recording.chunks import Chunks
from .._recording.fields import Event
from .._recording.montage import Montage
from .._recording.signal import Recorded, Signal
from . import _arguments
from ._annotator import Annotator, has_annotations
from ._arguments import Description, Names
from ._limits import NO_LIMITS
from ._payloads import Record
from ._results import review_join, stream_info
from ._turn import Turn
from ._whole import annotations


def _montage(description: Description) -> Montage:
    names, units = ([text.decode() for text in t] for t in (description.names, description.units))
    return Montage(description.fs or None, names, units)


class Encoder:
    """Writes one stream chunk by chunk. Each method returns the stream's next bytes.

    A call that raises changes nothing. If the first chunk is a `Recording` or a DataFrame, and the
    header has not been taken yet, the stream gets the rate, names, units and layout that were not
    given here from it. Later chunks are put in its order and units, as by `Montage.conform`.

    Parameters
    ----------
    channels
        Their count or their names.
    dtype
        Of the stream. A chunk of another type must fit it exactly.
    method
        As for `encode`, or `"packet"`: lossless, for integers of up to 32 bits, and the smallest
        in blocks of up to about 250 ms.
    max_delay
        In seconds. Blocks are made that short, and each decodes on its own, so a live link or a
        killed writer loses only that much.
    metadata
        As for `add_metadata`.
    prd, bits_per_sample, max_error, fs, units, block_length, workers, effort, preserve, time_axis
        As for `encode`, whose promises hold block by block.

    See Also
    --------
    Decoder : The other end.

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
        metadata: Mapping[str, Any] | None = None,
        **parameters: Any,
    ) -> None:
        if max_delay is not None:
            block_length = _packet_length(max_delay, fs, block_length)
        self._options = _arguments.options(locals())
        self._annotator = Annotator()
        self._annotator.add_metadata({} if metadata is None else metadata)
        names: list[Any] | None = None
        if np.iterable(channels):
            names = [channels] if isinstance(channels, str) else list(channels)
        self._channels = whole_number(channels, "channels", 0) if names is None else len(names)
        self._dtype = _arguments.stored_dtype(dtype)
        time_first = None if time_axis is None else _arguments.is_time_first(time_axis, 2)
        self._description = _arguments.description(
            [self._channels], self._dtype, fs, names, units, bool(time_first)
        )._replace(annotated=bool(self._annotator))
        self._native = _native.Encoder(self._description, self._options)
        self._turn = Turn("Encoder")
        self._header_known = False  # to the caller, so that it can no longer change
        self._chunks = Chunks(
            _montage(self._description),
            self._channels,
            "the stream",
            time_axis=time_axis,
            whole=True,
        )
        _arguments.review_block_length(self._options.block_length, self.block_length)
        self._told_of_framing = False
        self._review_framing(self.block_length)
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

    def push(
        self,
        chunk: Recorded,
        labels: ArrayLike | None = None,
        repetitions: ArrayLike | None = None,
    ) -> bytes:
        """Take any number of samples, and return the blocks that they complete.

        Parameters
        ----------
        chunk
            `[channels, samples]`, or a recording of any type, which brings its own labels, events
            and metadata. With `time_axis=0`, an array is `[samples, channels]`.
        labels, repetitions
            Numbers or text: one for each sample, or one for the whole chunk. They are written with
            their block, and take room only where they change.
        """
        return self._turn.take(self._push, chunk, labels, repetitions)

    def add_event(self, text: str, time: float | None = None, duration: float = 0.0) -> bytes:
        """Mark something that has happened, and return its bytes at once.

        Parameters
        ----------
        text
            What to call it.
        time
            Seconds after the stream's first sample; by default, just after the last one pushed.
        duration
            Seconds; 0 for an instant.
        """
        return self._turn.take(self._add_event, text, time, duration)

    def add_metadata(self, metadata: Mapping[str, Any]) -> bytes:
        """Store entries, and return their bytes at once. A key keeps the first value that it gets.

        Values are kept as JSON keeps them. Others become text, with a warning.
        """
        return self._turn.take(self._annotate, lambda notes: notes.add_metadata(metadata))

    def flush(self) -> bytes:
        """Code the samples that are waiting, as a shorter block."""
        return self._turn.take(self._flush, False)

    def append(self, stream: Any) -> bytes:
        """Add a finished stream of the same dtype and channels, without recoding it."""
        return self._turn.take(self._append, stream)

    def finish(self) -> bytes:
        """Code what is waiting, and end the stream. Without these bytes only `recover` reads it."""
        return self._turn.take(self._flush, True)

    def _push(self, chunk: Any, labels: Any, repetitions: Any) -> bytes:
        as_it_is = self._chunks.direct and type(chunk) is np.ndarray and chunk.dtype == self._dtype
        whole = as_it_is and chunk.shape[:-1] == (self._channels,)
        signal = Signal(chunk) if whole else self._chunks.signal(chunk)
        x = signal.samples
        rows = _arguments.as_rows(
            x if x.dtype == self._dtype else _converted(x, self._dtype), self._dtype
        )
        bare = labels is None and repetitions is None and not has_annotations(signal)
        if bare and self._header_known and self._annotator.is_idle:
            return self._native.push(rows, [])
        description, notes = self._description, self._annotator.copy()
        if not self._header_known and (signal.fs or signal.channels or signal.time_first):
            description = self._described_by(signal)
        notes.add_signal(signal, self._pushed(), description.fs, labels, repetitions)
        # Packets start at multiples of their length, so the one after a flush is shorter.
        filled = self._native.waiting()
        if self._options.chosen.get("method") == "packet":
            filled = self._pushed() % self.block_length
        with_block = filled + x.shape[1] >= self.block_length
        return self._write(lambda to, due: to.push(rows, due), notes, description, with_block)

    def _add_event(self, text: str, time: float | None, duration: float) -> bytes:
        if not isinstance(text, str):
            raise TypeError(f"an event's text must be a string, not {text!r}")
        if not (fs := self._description.fs):
            raise MissingRateError("events are timed in seconds, so the Encoder needs fs=")
        event = Event(self._pushed() / fs if time is None else time, text, duration)
        return self._annotate(lambda notes: notes.add_events([event], 0, fs))

    def _annotate(self, change: Callable[[Annotator], None]) -> bytes:
        change(notes := self._annotator.copy())
        none = np.empty((self._channels, 0), self._dtype)
        return self._write(lambda to, due: to.push(none, due), notes, self._description, False)

    def _flush(self, finish: bool) -> bytes:
        notes = self._annotator.copy()
        if finish:
            notes.close_runs()
        else:
            self._review_framing(self._native.waiting())
        data = self._write(lambda to, due: to.flush(finish, due), notes, self._description)
        if finish and self._native.over_budget():
            warn("the labels, events and metadata have taken the stream beyond bits_per_sample")
        return data

    def _append(self, stream: Any) -> bytes:
        own = self._description._asdict() | {"method": "", "block_length": 0, "version": 1}
        other = stream_info(_native.info(stream, NO_LIMITS))
        review_join(stream_info(own | {"samples": 0}), other)
        notes, description = self._annotator.copy(), self._description
        notes.close_runs()
        if other.version > 1:
            notes.add_metadata(annotations(stream, limits=NO_LIMITS).metadata)
            description = description._replace(annotated=True)
        return self._write(lambda to, due: to.append(stream, due), notes, description)

    def _write(
        self,
        call: Callable[[_native.Encoder, list[Record]], bytes],
        notes: Annotator,
        description: Description,
        with_block: bool = True,
    ) -> bytes:
        """Run `call` with the records that are due. Only then does anything change."""
        native = self._native
        if self._header_known:
            description = self._description
        elif notes:
            description = description._replace(annotated=True)
        if description != self._description:
            native = _native.Encoder(description, self._options)
        data = call(native, notes.records(native.position(), with_block=with_block))
        if native is not self._native:
            self._chunks = self._chunks.expecting(_montage(description))
        self._description, self._native, self._header_known = description, native, True
        self._annotator = notes
        return data

    def _pushed(self) -> int:
        return self._native.position() + self._native.waiting()

    def _review_framing(self, samples: int) -> None:
        if not self._told_of_framing:
            self._told_of_framing = _arguments.review_framing(
                self._options, self._channels, samples
            )

    def _described_by(self, signal: Signal) -> Description:
        units = signal.units if any(signal.units or ()) else None
        own = self._description
        found = _arguments.description(own.axes, self._dtype, signal.fs, signal.channels, units)
        return own._replace(
            fs=own.fs or found.fs,
            names=own.names or found.names,
            units=own.units or found.units,
            time_first=own.time_first or signal.time_first,
        )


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
