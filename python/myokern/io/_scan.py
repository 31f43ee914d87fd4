"""`scan`: a file's recording, without holding the samples of a long .myo."""

import math
import warnings
from collections.abc import Iterator
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import NDArray

from .._base.errors import CorruptStreamError, listing
from .._base.files import StrPath
from . import _names
from ._formats import identify
from ._lazy import PIECE_VALUES, TAGS, LazyRecording, lazy
from ._read import blaming, check, load, tell
from ._runs import Runs
from ._select import Channels, Tag, select
from ._source import Column, Kind, Options, Source, held

if TYPE_CHECKING:
    from ..codec import Annotations, Decoder, StreamInfo

#: A .myo is decoded in one go, which can use threads, while it and its samples are under this size.
_WHOLE_BYTES = 1 << 25
_FED_BYTES = 1 << 20


def scan(
    path: StrPath,
    fs: float | None = None,
    channels: Channels = None,
    *,
    labels: Tag = None,
    repetitions: Tag = None,
    sheet: str | int | None = None,
    variable: str | None = None,
    time_axis: int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    damage: Literal["refuse", "skip"] | None = None,
    workers: int = 1,
) -> LazyRecording:
    """Like `read`, but it tells the file's format, needs no rate, and takes a .myo of any length.

    A long .myo is checked from end to end now, and decoded again piece by piece when its samples
    are used, so it must stay as it is meanwhile. Any other file is read into memory.

    Parameters
    ----------
    path, fs, channels, labels, repetitions
        As for `read`.
    sheet, variable, time_axis, encoding, delimiter, decimal
        Likewise.
    damage : {"refuse", "skip"}, optional
        For a .myo. By default one that only stops early gives its whole blocks, with a warning, and
        other damage is an error. "refuse" makes both errors. "skip" reads lost blocks as zeros.
    workers : int
        Threads that decode a .myo of up to 32 MB of samples; -1 is every core.

    Returns
    -------
    LazyRecording

    See Also
    --------
    read, write

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = mk.write(np.ones((2, 5000)), path := pathlib.Path(folder, "day.myo"), fs=1000)
    ...     day = mk.io.scan(path)
    ...     day.format, day.duration, sum(piece.data.sum().item() for piece in day.pieces())
    ('myo', 5.0, 10000.0)
    """
    if damage not in (None, "refuse", "skip"):
        raise ValueError(f"damage must be 'refuse' or 'skip', not {damage!r}")
    path, options = Path(path), Options(sheet, variable, time_axis, encoding, delimiter, decimal)
    check(options, fs)
    if identify(path)[1] != "myo" or labels is not None or repetitions is not None:
        return lazy(*load(path, options, fs, channels, labels, repetitions, need_rate=False))
    notes: list[str] = []
    with blaming(path, "myo", passing=(TypeError,)):
        found = (damage != "skip" and _in_memory(path, workers, notes)) or _streamed(
            path, damage, notes
        )
        found = _chosen(found, fs, channels, notes)
    tell(path, notes)
    return found


def _in_memory(path: Path, workers: int, notes: list[str]) -> LazyRecording | None:
    from .. import codec

    if path.stat().st_size > _WHOLE_BYTES:
        return None
    with suppress(CorruptStreamError):  # the streaming decoder tells a cut from other damage
        info = codec.info(stream := path.read_bytes())
        if math.prod(info.shape) * info.dtype.itemsize <= _WHOLE_BYTES:
            rows = _rows(codec.decode(stream, workers=workers), info)
            found = _described(info, info.samples, codec.annotations(stream), notes)
            return replace(found, _blocks=lambda: iter([rows]), _rows=rows)
    return None


def _streamed(path: Path, damage: str | None, notes: list[str]) -> LazyRecording:
    from .. import codec

    decoder, skip = codec.Decoder(skip_damage=damage == "skip"), damage == "skip"
    size = path.stat().st_size  # a recorder may still be adding to it
    samples = sum(rows.shape[1] for rows in _decode(path, size, decoder, notes if skip else None))
    try:
        if not skip:
            decoder.finish()
    except CorruptStreamError:
        if damage or not samples:
            raise
        notes.append("the stream is cut short, and is read as far as its blocks are whole")
    if decoder.gaps:
        spans = listing(f"{start} to {stop}" for start, stop in decoder.gaps)
        notes.append(f"samples {spans} are lost, and set to 0")
    assert decoder.info
    found = _described(decoder.info, samples, decoder.annotations, notes)
    path = path.absolute()
    return replace(
        found,
        gaps=decoder.gaps,
        _blocks=lambda: _decode(path, size, codec.Decoder(skip_damage=skip), [] if skip else None),
    )


def _decode(
    path: Path, size: int, decoder: "Decoder", notes: list[str] | None
) -> Iterator[NDArray[Any]]:
    """The samples as rows. With `notes`, damage is expected, and its warnings go there."""

    def taken(call: partial[NDArray[Any]]) -> NDArray[Any]:
        catching = warnings.catch_warnings(record=True, action="always")
        with nullcontext(None) if notes is None else catching as caught:
            block = call()
        if notes is not None:
            notes.extend(str(warning.message) for warning in caught or ())
        return _rows(block, decoder.info) if decoder.info else block

    most = 1  # until the header has told how many channels there are
    with path.open("rb") as file:
        while fed := file.read(min(_FED_BYTES, size - file.tell())):
            while (rows := taken(partial(decoder.push, fed, max_samples=most))).size:
                fed, most = b"", max(1, PIECE_VALUES // len(rows))
                yield rows
    if notes is not None:
        yield taken(partial(decoder.finish))


def _rows(samples: NDArray[Any], info: "StreamInfo") -> NDArray[Any]:
    samples = samples.T if info.time_axis == 0 else samples
    return samples.reshape(math.prod(samples.shape[:-1]), samples.shape[-1])


def _described(
    info: "StreamInfo", samples: int, annotations: "Annotations", notes: list[str]
) -> LazyRecording:
    """With no samples yet."""
    axes = info.shape[1:] if info.time_axis == 0 else info.shape[:-1]
    count, tags = math.prod(axes), {}
    for key in TAGS:
        if spans := annotations.runs(key):
            like = getattr(annotations.crop(spans[0][0], spans[0][0] + 1), key)
            tags[key], lacking = Runs.of_spans(spans, samples, like.dtype)
            notes += [f"{lacking} samples have no {key} in the stream"] if lacking else []
    return LazyRecording(
        format="myo",
        fs=info.fs or math.nan,
        channels=list(info.channels or _names.numbered(count)),
        units=list(info.units or [""] * count),
        dtype=info.dtype,
        shape=(*axes, samples),
        events=annotations.events,
        metadata=annotations.metadata,
        omitted=[],
        _tags=tags,
        _blocks=lambda: iter([]),
    )


def _chosen(
    x: LazyRecording, fs: float | None, channels: Channels, notes: list[str]
) -> LazyRecording:
    """`fs` and `channels` by `read`'s rules, which are run on each channel's own number."""
    if fs is None and channels is None:
        return x
    rate = None if math.isnan(x.fs) else x.fs
    described = enumerate(zip(x.channels, x.units, strict=True))
    columns = [
        Column(name, Kind.EMG, held(np.array([i])), unit, rate) for i, (name, unit) in described
    ]
    picked = select(Source(columns, notes, events=list(x.events)), fs, channels, None, None)
    found = replace(x, fs=picked.fs, events=picked.events)
    if channels is None:
        return found
    rows = picked.data[:, 0]
    return replace(
        found,
        channels=picked.channels,
        units=picked.units,
        shape=(len(rows), x.samples),
        omitted=picked.omitted,
        _blocks=lambda: (block[rows] for block in x._blocks()),
        _rows=None if x._rows is None else x._rows[rows],
    )
