"""WAV in its forms RIFF, RIFX and RF64.

The chunks are walked here, since SciPy neither reads a cut file nor reports cue points, and older
versions of it lack RF64.
"""

import json
import re
import struct
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from ..._recording.recording import Event
from .. import _names
from .._runs import Runs
from .._source import Column, Kind, Options, Source, cut_short, decode, held

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
#: The size of a chunk that RF64 gives elsewhere, or that a writer to a pipe never knew.
_UNKNOWN = 0xFFFF_FFFF
#: `write` keeps what WAV has no field for in the comment, as JSON under this key.
COMMENT_KEY = "myokern"


def read_wav(path: Path, options: Options) -> Source:
    size, notes = path.stat().st_size, []
    with path.open("rb") as file:
        start = file.read(12)
        if start[8:] != b"WAVE":
            raise ValueError("this is not a WAV file")
        order = ">" if start.startswith(b"RIFX") else "<"
        chunks: dict[bytes, bytes] = {}
        for name, declared in _chunks(file, order):
            if name == b"data":
                break
            _keep(chunks, name, file, declared)
        else:
            raise ValueError("the file ends before its samples start")
        if b"fmt " not in chunks:
            raise ValueError("the file does not say how its samples are stored")
        tag, count, fs, frame = struct.unpack_from(order + "HHI4xH", chunks[b"fmt "])
        if tag == _EXTENSIBLE:
            (tag,) = struct.unpack_from(order + "I", chunks[b"fmt "], 24)
        if tag not in (_PCM, _FLOAT):
            raise ValueError(f"the samples are compressed (format {tag:#x}): save them as PCM")
        if not count or not frame or frame % count:
            raise ValueError(f"the header gives {count} channels in frames of {frame} bytes")
        if declared == _UNKNOWN and b"ds64" in chunks:
            (declared,) = struct.unpack_from("<Q", chunks[b"ds64"], 8)

        first = file.tell()
        length = min(declared, size - first)
        file.seek(first + length + length % 2)
        after = file.read(4)
        if not declared and not _is_chunk(after):  # the recorder stopped before it wrote the size
            length = size - first
        elif size - file.tell() >= max(4, frame) and not _is_chunk(after):
            file.seek(first + length)
            if not _is_chunk(file.read(4)):  # some writers do not pad an odd size
                notes.append(
                    f"{size - first - length} bytes follow the samples that the header promises, "
                    "and are left out"
                )
        if length // frame != declared // frame:
            notes.append(cut_short(declared // frame, length // frame))
        file.seek(first + length + length % 2)
        for name, more in _chunks(file, order):
            _keep(chunks, name, file, more)
        file.seek(first)
        raw = np.fromfile(file, np.uint8, length // frame * frame)
    rows = _samples(raw, tag, frame // count, order).reshape(-1, count).T
    named = zip(_names.numbered(count), rows, strict=True)
    columns = [_names.channel(name, "", float(fs), held(row)) for name, row in named]
    source = Source(columns, notes, marks=_cues(chunks, order, options))
    comment = chunks.get(b"INFO", b"").partition(b'{"%s"' % COMMENT_KEY.encode())
    if comment[1]:
        try:
            about = json.loads(comment[1] + comment[2].partition(b"\0")[0])[COMMENT_KEY]
            return _described(source, about)
        except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
            notes.append(
                "the names and labels in the file's comment no longer fit, and are left out"
            )
    return source


def _described(source: Source, about: Any) -> Source:
    """Raises if an editor has changed the samples since the comment was written."""
    samples, fs = source.columns[0].values.size, float(about["fs"])
    if about["samples"] != samples or max(1, round(fs)) != source.columns[0].fs or not fs > 0:
        raise ValueError(about["samples"])
    named = zip(about["channels"], about["units"], source.columns, strict=True)
    described = Source(
        [Column(str(name), Kind.EMG, column.load, str(unit), fs) for name, unit, column in named],
        source.notes,
        events=[
            Event(float(time), str(text), float(lasts)) for time, text, lasts in about["events"]
        ],
        metadata=dict(about["metadata"]),
    )
    for key in {"labels", "repetitions"}.intersection(about):
        runs = Runs(*map(np.array, about[key]))
        values = runs.between(0, samples)
        setattr(described, key, values.reshape(samples))
    # Markers that an editor has added since.
    known = {round(event.time * fs) for event in described.events if np.isfinite(event.time)}
    described.marks = [mark for mark in source.marks if mark[0] not in known]
    return described


def _is_chunk(name: bytes) -> bool:
    """Whether a chunk starts so, or a tag that a music player has added."""
    return bool(re.fullmatch(rb"[A-Za-z_][\w ]{3}|(?:ID3|TAG).", name, re.DOTALL))


def _chunks(file: BinaryIO, order: str) -> Iterator[tuple[bytes, int]]:
    """Each chunk's name and size, with the file at its content."""
    while len(header := file.read(8)) == 8 and header[0]:
        name, size = struct.unpack(order + "4sI", header)
        end = file.tell() + size + size % 2
        yield name, size
        file.seek(end)


def _keep(chunks: dict[bytes, bytes], name: bytes, file: BinaryIO, size: int) -> None:
    if name in (b"fmt ", b"ds64", b"cue ", b"LIST"):
        content = file.read(min(size, 1 << 28))
        chunks.setdefault(content[:4] if name == b"LIST" else name, content)


def _samples(raw: NDArray[np.uint8], tag: int, width: int, order: str) -> NDArray[Any]:
    if width not in ((4, 8) if tag == _FLOAT else range(1, 9)):
        raise ValueError(f"samples of {width} bytes cannot be read")
    if width == 1:
        return raw
    wide = 1 << (width - 1).bit_length()
    if wide == width:
        return raw.view(f"{order}{'f' if tag == _FLOAT else 'i'}{width}")
    # With its bytes at the top of a wider integer, a shift brings a sample down with its sign.
    padded = np.zeros((raw.size // width, wide), np.uint8)
    top = slice(wide - width, None) if order == "<" else slice(width)
    padded[:, top] = raw.reshape(-1, width)
    return padded.view(f"{order}i{wide}").ravel() >> 8 * (wide - width)


def _cues(chunks: dict[bytes, bytes], order: str, options: Options) -> list[tuple[int, str]]:
    labels = {}
    notes = BytesIO(chunks.get(b"adtl", b"")[4:])
    for name, size in _chunks(notes, order):
        if name == b"labl" and len(content := notes.read(size)) >= 4:
            text = decode(content[4:].partition(b"\0")[0], options.encoding)
            labels[struct.unpack_from(order + "I", content)[0]] = _names.tidy(text)
    points = chunks.get(b"cue ", b"")[4:]
    cues = struct.iter_unpack(order + "I16xI", points[: len(points) // 24 * 24])
    return [(sample, labels.get(key) or f"cue {key}") for key, sample in cues]
