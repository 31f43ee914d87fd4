"""WAV, and RF64 beyond 4 GB. The samples keep their values: nothing is scaled to ±1."""

import json
import struct
from typing import IO, Any

import numpy as np

from .._binary.wav import COMMENT_KEY
from .._lazy import LazyRecording, blocks
from .report import Report

_MOST = 0xFFFF_FFFF
#: From this size on a file is RF64.
_RIFF_BYTES = _MOST


def write_wav(file: IO[bytes], x: LazyRecording, report: Report) -> None:
    dtype, count = _stored_type(x), len(x.channels)
    frame, rate = count * dtype.itemsize, min(max(1, round(x.fs)), _MOST)
    if frame > 0xFFFF:
        raise ValueError(f"a WAV file cannot hold {count} channels of {dtype}: write .npz or .myo")
    if rate != x.fs:
        report.notes.append(f"a WAV file's rate is a whole number, so other programs see {rate} Hz")
    floats, size = dtype.kind == "f", frame * x.samples
    speed = min(rate * frame, _MOST)
    layout = struct.pack(
        "<HHIIHH", 3 if floats else 1, count, rate, speed, frame, 8 * dtype.itemsize
    )
    before = _chunk(b"fmt ", layout + bytes(2 * floats))
    before += _chunk(b"fact", struct.pack("<I", min(x.samples, _MOST))) if floats else b""
    after = bytes(size % 2) + _cues(x) + _comment(x, report)
    total = 4 + len(before) + 8 + size + len(after)
    if total < _RIFF_BYTES:
        file.write(b"RIFF" + struct.pack("<I", total) + b"WAVE" + before)
    else:
        sizes = _chunk(b"ds64", struct.pack("<QQQI", total + 36, size, x.samples, 0))
        file.write(b"RF64" + struct.pack("<I", _MOST) + b"WAVE" + sizes + before)
    file.write(b"data" + struct.pack("<I", size if total < _RIFF_BYTES else _MOST))
    for _, block in blocks(x):
        file.write(block.astype(dtype).tobytes("F"))
    file.write(after)


def _stored_type(x: LazyRecording) -> np.dtype[Any]:
    """The narrowest of WAV's types that holds the values."""
    for code in ("u1", "<i2", "<i4", "<f4"):
        if np.can_cast(x.dtype, code):
            return np.dtype(code)
    if x.dtype.kind in "iu":
        levels = x.levels()
        peak = max(-levels["min"].min() - 1, levels["max"].max())
        if peak >= 2**53:
            raise ValueError("a WAV file cannot hold integers this large: write .npz or .myo")
        if not peak >= 2**31:
            return np.dtype("<i4")
    return np.dtype("<f8")


def _chunk(name: bytes, content: bytes) -> bytes:
    return name + struct.pack("<I", len(content)) + content + bytes(len(content) % 2)


def _cues(x: LazyRecording) -> bytes:
    """The events among the samples, as the markers that audio editors show."""
    inside = [event for event in x.events if 0 <= event.time * x.fs < min(x.samples, _MOST)]
    points, texts = [], []
    for key, event in enumerate(inside, start=1):
        sample = round(event.time * x.fs)
        points.append(struct.pack("<II4s8xI", key, sample, b"data", sample))
        text = event.text.encode(errors="replace")
        texts.append(_chunk(b"labl", struct.pack("<I", key) + text + b"\0"))
    cues = _chunk(b"cue ", struct.pack("<I", len(inside)) + b"".join(points))
    return cues + _chunk(b"LIST", b"adtl" + b"".join(texts)) if inside else b""


def _comment(x: LazyRecording, report: Report) -> bytes:
    """All that WAV has no field for, as JSON in the file's comment."""
    about = {
        "samples": x.samples,
        "fs": x.fs,
        "channels": report.names(),
        "units": x.units,
        "events": [(float(time), text, float(duration)) for time, text, duration in x.events],
        "metadata": report.metadata(),
    }
    for key, runs in report.tags(as_runs=True).items():
        about[key] = [runs.values.tolist(), runs.stops.tolist()]
    text = json.dumps({COMMENT_KEY: about}).encode()
    return _chunk(b"LIST", b"INFO" + _chunk(b"ICMT", text + b"\0"))
