"""Coding whole recordings."""

import operator
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .._base.errors import warn
from .._checks.arrays import Array
from .._checks.numbers import clipped, saturated, worker_count
from .._core import codec as _native
from .._recording.recording import Recording
from .._recording.signal import Recorded, Signal, as_signal
from .._recording.tables import Layout
from . import _arguments, _published
from ._annotations import Annotations, entries_of
from ._annotator import Annotator, has_annotations
from ._arguments import Names
from ._limits import NO_LIMITS, Limits, checked_limits
from ._payloads import Record
from ._results import Recovery, StreamInfo, recording_of, review_join, shaped, stream_info

_RECORD_BYTES = 21  # the framing of an annotation


def encode(
    x: Recorded,
    *,
    method: str | None = None,
    prd: float | None = None,
    bits_per_sample: float | None = None,
    max_error: float | None = None,
    fs: float | None = None,
    channels: Names = None,
    units: Names = None,
    block_length: int | None = None,
    workers: int = 1,
    effort: str | None = None,
    preserve: str | None = None,
    time_axis: int | None = None,
    **parameters: Any,
) -> bytes:
    """Compress a recording to a .myo stream: bit for bit, unless a target is given.

    Give at most one of the three targets. Each holds after rounding to the dtype of `x`.

    Parameters
    ----------
    x
        `[..., samples]`, or a recording of any type. Its rate, names, units, labels, repetitions,
        events and metadata are stored; a DataFrame's index is not.
    method
        One of METHODS; by default the encoder picks. The published methods take their `parameters`
        as further keywords. `"packet"` is for a live link: see `Encoder`.
    prd
        The most error of each channel, in % of its root mean square about its mean.
    bits_per_sample
        The most size, headers and annotations included.
    max_error
        The most error of any sample.
    fs, channels, units
        The rate, and a name and a unit for each channel, which `info` gives back.
    block_length
        The samples a channel that are decoded, or lost, together.
    workers
        Threads; -1 is every core. The stream is the same for any number.
    effort
        `"fast"` gives up a little size or accuracy for several times the speed.
    preserve
        `"spectrum"`, with `prd` or `bits_per_sample`, keeps the spectrum of every second of every
        channel, quiet ones too, at some cost in PRD. Choose it for fatigue and for recognition.
    time_axis
        0 for `[samples, channels]`, which `decode` then returns; -1 for time last, in any shape.

    Returns
    -------
    bytes
        The stream.

    See Also
    --------
    decode, decode_recording : The samples back, alone or with all the rest.
    Encoder : The same, chunk by chunk.

    Examples
    --------
    >>> x = mk.datasets.simulate(channels=2, repetitions=1, dtype=np.int16).data
    >>> np.array_equal(mk.codec.decode(mk.codec.encode(x)), x)
    True
    >>> mk.metrics.prd(x, mk.codec.decode(mk.codec.encode(x, prd=5))) <= 5
    True
    """
    options = _arguments.options(locals())
    signal = _signal(x, fs, time_axis)
    samples = signal.samples
    dtype = _arguments.stored_dtype(samples.dtype)
    description = _arguments.description(
        samples.shape[:-1],
        dtype,
        signal.fs,
        signal.channels if channels is None else channels,
        signal.units if units is None and any(signal.units or ()) else units,
        signal.time_first,
    )
    records = _records(signal, description.fs, options) if has_annotations(signal) else []
    length = samples.shape[-1]
    rows = _arguments.as_rows(samples, dtype)
    data = _native.encode(rows, description, options, records)
    if options.block_length:
        used = _native.info(data, None)["block_length"]
        _arguments.review_block_length(min(options.block_length, length), used)
    _arguments.review_framing(options, len(rows), min(options.block_length or length, length))
    if options.codebook:
        y = decode(data, codebook=options.codebook)
        _published.review(samples, y.T if signal.time_first else y)
    return data


def _records(signal: Signal, fs: float, options: _arguments.Options) -> list[Record]:
    """The annotations, unless they would leave the samples under half of `bits_per_sample`."""
    annotator = Annotator()
    annotator.add_signal(signal, 0, fs)
    annotator.close_runs()
    records = annotator.records(0)
    size = sum(_RECORD_BYTES + len(payload) for _, payload in records)
    bits = options.chosen.get("bits_per_sample")
    if not records or bits is None or 16 * size <= float(bits) * signal.samples.size:
        return records
    warn(
        f"the labels, events and metadata are not stored: their {size} bytes would take over half "
        f"of what bits_per_sample={bits:g} allows. Raise it, or give prd= or max_error="
    )
    return []


def _signal(x: Recorded, fs: float | None, time_axis: int | None) -> Signal:
    """`x` through the entrance, whose guess at the layout `time_axis` overrides."""
    if time_axis is None and type(x) is np.ndarray:  # the quick way, which small chunks notice
        return as_signal(x, fs)
    time_first = None if time_axis is None else _arguments.is_time_first(time_axis, np.ndim(x))
    signal = as_signal(x, fs, layout=Layout(time_first, any_rate=True))
    if signal.samples.ndim > 2 and signal.samples.shape != np.shape(x):
        warn(f"x is stored with time last, and decodes with the shape {signal.samples.shape}")
    return signal


def decode(
    data: Any,
    start: int | None = None,
    stop: int | None = None,
    *,
    workers: int = 1,
    codebook: Any = None,
    limits: Limits | None = None,
) -> Array:
    """The samples of a stream, in the shape and dtype that were encoded.

    Parameters
    ----------
    data
        Bytes or any buffer, such as an mmap. Damage raises CorruptStreamError, which names the
        block.
    start, stop
        As in a slice of time. Only the blocks that hold those samples are read.
    workers
        Threads; -1 is every core.
    codebook
        For a stream that was encoded with one.
    limits
        What to accept from bytes that you do not trust.

    Returns
    -------
    ndarray
        `[..., samples]`, or `[samples, channels]` if time ran down the rows of what was encoded.

    Examples
    --------
    >>> mk.codec.decode(mk.codec.encode(np.arange(1000, dtype=np.int16)), 10, 13)
    array([10, 11, 12], dtype=int16)
    """
    about = info(data, limits=limits)
    start = None if start is None else clipped(start, "start")
    stop = None if stop is None else clipped(stop, "stop")
    first, last, _ = slice(start, stop).indices(about.samples)
    last = max(first, last)
    raw = _native.decode(
        data,
        first,
        last,
        checked_limits(limits),
        _published.codebook_bytes(codebook),
        worker_count(workers),
    )
    return shaped(raw, about, last - first)


def decode_recording(
    data: Any,
    start: int | None = None,
    stop: int | None = None,
    *,
    workers: int = 1,
    codebook: Any = None,
    limits: Limits | None = None,
) -> Recording:
    """A stream, or a range of it, with all that it says of its samples.

    Parameters
    ----------
    data, start, stop, workers, codebook, limits
        As for `decode`. `start` and `stop` are in samples.

    Returns
    -------
    Recording
        `[channels, samples]`, with its time from `start`. Its rate is NaN if none is stored.

    See Also
    --------
    myokern.read : The same from a file, also one whose writer was killed.

    Examples
    --------
    >>> rec = mk.Recording(np.zeros((2, 1000)), 500, events=[(1.5, "go")], metadata={"id": 7})
    >>> part = mk.codec.decode_recording(mk.codec.encode(rec), 500, 1000)
    >>> part.events, part.metadata
    ((Event(time=0.5, text='go', duration=0.0),), {'id': 7})
    """
    samples = decode(data, start, stop, workers=workers, codebook=codebook, limits=limits)
    found = annotations(data, start, stop, limits=limits)
    return recording_of(samples, info(data, limits=limits), found)


def annotations(
    data: Any, start: int | None = None, stop: int | None = None, *, limits: Limits | None = None
) -> Annotations:
    """The labels, repetitions, events and metadata of a stream, without decoding its samples.

    Parameters
    ----------
    data, start, stop, limits
        As for `decode`. A damaged stream needs `recover`, whatever the range.

    Returns
    -------
    Annotations
        Of those samples.

    See Also
    --------
    decode_recording : With the samples.

    Examples
    --------
    >>> rec = mk.Recording(np.zeros((2, 600)), 200, labels=np.repeat(["rest", "fist"], 300))
    >>> mk.codec.annotations(mk.codec.encode(rec)).runs("labels")
    [(0, 300, 'rest'), (300, 600, 'fist')]
    """
    records, _, _ = _native.annotations(data, checked_limits(limits))
    entries, samples = entries_of(records, skip_damage=False), info(data, limits=limits).samples
    return Annotations(entries, samples, _limits=limits).crop(start, stop)


def info(data: Any, *, limits: Limits | None = None) -> StreamInfo:
    """The shape, dtype, rate, names, units and method of a stream, without decoding it."""
    return stream_info(_native.info(data, checked_limits(limits)))


def recover(
    data: Any,
    *,
    fill: float = 0,
    workers: int = 1,
    codebook: Any = None,
    limits: Limits | None = None,
) -> Recovery:
    """Decode every intact block of a damaged or unfinished stream, and report the gaps.

    Parameters
    ----------
    data, workers, codebook, limits
        As for `decode`. Only the header must be whole.
    fill
        The value of lost samples.

    Returns
    -------
    Recovery
        With the annotations that are intact. If the writer started again, its runs lie end to end,
        and a warning says so.

    See Also
    --------
    Decoder : The same in pieces, with `skip_damage`.

    Examples
    --------
    >>> data = mk.codec.encode(np.arange(300, dtype=np.int16), block_length=100)
    >>> mk.codec.recover(data[:-5]).gaps
    [(200, 300)]
    """
    found, raw, gaps, length_known, restarts, (records, lost, unknown_from), other = (
        _native.recover(
            data,
            checked_limits(limits),
            _published.codebook_bytes(codebook),
            worker_count(workers),
        )
    )
    about = stream_info(found)
    samples = shaped(raw, about, about.samples)
    if about.dtype.kind != "f":
        with np.errstate(invalid="ignore"):
            if np.asarray(fill).astype(about.dtype) != fill:
                raise ValueError(f"{about.dtype} cannot hold fill={fill}: choose a value it can")
    if fill != 0:
        for start, stop in gaps:
            np.moveaxis(samples, about.time_axis, 0)[start:stop] = fill
    kept = Annotations(
        entries_of(records, skip_damage=True), about.samples, lost, unknown_from, limits
    )
    if restarts:
        warn(
            f"the writer started again, so {len(restarts) + 1} runs lie end to end, with unknown "
            f"pauses between them: the second begins at sample {restarts[0]}"
        )
    if other is not None:
        warn(
            f"a stream with another dtype, rate or channels begins at byte {other}, and is left "
            "out: recover the bytes from there on by themselves"
        )
    if kept.lost:
        warn(f"{kept.lost} records of labels, events or metadata are lost")
    return Recovery(samples, gaps, length_known, about, restarts=restarts, annotations=kept)


def concatenate(streams: Iterable[Any]) -> bytes:
    """Join streams of one dtype and channel count in time, without recoding them.

    Parameters
    ----------
    streams
        Bytes or any buffers.

    Returns
    -------
    bytes
        With the rate, names and units of the first. Labels and events stay on their samples, and a
        key of the metadata keeps its first value.

    See Also
    --------
    Encoder.append : The same in constant memory.

    Examples
    --------
    >>> part = mk.codec.encode(np.zeros((2, 100), np.int16))
    >>> mk.codec.info(mk.codec.concatenate([part, part])).shape
    (2, 200)
    """
    if isinstance(streams, bytes | bytearray | memoryview):
        raise TypeError("concatenate takes a list of streams, not one stream")
    streams = list(streams)
    joined = _native.concatenate(streams)
    first = info(joined, limits=NO_LIMITS)
    for stream in streams[1:]:
        review_join(first, info(stream, limits=NO_LIMITS))
    keys = Annotator()
    for stream in streams:
        keys.add_metadata(annotations(stream, limits=NO_LIMITS).metadata)
    return joined


def max_size(
    shape: int | Sequence[int],
    dtype: DTypeLike,
    *,
    fs: float | None = None,
    channels: Names = None,
    units: Names = None,
    block_length: int | None = None,
    time_axis: int = -1,
) -> int:
    """The most bytes that `encode` can give for such an array, whatever its samples.

    Annotations come on top. Pass `block_length` also if a published method's `side` makes its
    blocks shorter than 4096.
    """
    sizes = list(shape) if isinstance(shape, Sequence) else [operator.index(shape)]
    if not sizes:
        raise ValueError("shape must be [..., samples]")
    time_first = _arguments.is_time_first(time_axis, len(sizes))
    *axes, samples = (saturated(size, "each size", 0) for size in sizes[:: -1 if time_first else 1])
    stored = _arguments.stored_dtype(dtype)
    description = _arguments.description(axes, stored, fs, channels, units, time_first)
    return _native.max_size(description, samples, _arguments.length_of_block(block_length))
