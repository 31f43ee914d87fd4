"""Binary recording formats, each read by its own library."""

import struct
import warnings
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from .._base.extras import require
from . import _names
from ._source import Column, Kind, Options, Source, held


def _column(name: str, unit: str, fs: float, load: Any, description: str = "") -> Column:
    name, unit = _names.tidy(name), _names.tidy(unit)
    kind = _names.kind_of(name, unit)
    if kind == Kind.SIGNAL and _names.kind_of(f"{description} {name}") == Kind.EMG:
        kind = Kind.EMG
    return Column(name, kind, load, unit, float(fs))


def read_wav(path: Path, options: Options) -> Source:
    from scipy.io import wavfile

    notes = []
    order, frame, start, declared = _wav_layout(path)
    present = (path.stat().st_size - start) // frame * frame
    file: Path | BytesIO = path
    if order and (present < declared or (present and not declared)):
        # The recorder was stopped, or the copy cut short: keep the whole frames that are there.
        notes.append(
            f"the header promises {declared // frame} samples, but there are {present // frame}"
        )
        content = bytearray(path.read_bytes()[: start + present])
        struct.pack_into(order + "I", content, 4, len(content) - 8)
        struct.pack_into(order + "I", content, start - 4, present)
        file = BytesIO(content)
    with warnings.catch_warnings():
        # It warns of unknown chunks and of a wrong total size, neither of which costs a sample.
        warnings.simplefilter("ignore", wavfile.WavFileWarning)
        fs, samples = wavfile.read(file)
    rows = np.atleast_2d(samples.T)
    if rows.dtype.kind == "i":  # SciPy shifts 24-bit samples to the top of an int32
        rows = rows >> 8 * (rows.itemsize - frame // len(rows))
    named = zip(_names.numbered(len(rows)), rows, strict=True)
    return Source("WAV", [_column(name, "", fs, held(row)) for name, row in named], notes)


def _wav_layout(path: Path) -> tuple[str, int, int, int]:
    """The byte order ("" for RF64), the bytes in a frame, and the samples' offset and size."""
    frame = 0
    with path.open("rb") as file:
        order = {b"RIFF": "<", b"RIFX": ">"}.get(file.read(12)[:4], "")
        while True:
            name, size = struct.unpack((order or "<") + "4sI", file.read(8))
            if name == b"data":
                return order, frame, file.tell(), size
            end = file.tell() + size + size % 2
            if name == b"fmt ":
                (frame,) = struct.unpack((order or "<") + "12xH", file.read(14))
            file.seek(end)


def read_edf(path: Path, options: Options) -> Source:
    edfio = require("edfio", "edf", "reading EDF and BDF")
    with path.open("rb") as file:
        bdf = file.read(1) == b"\xff"
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        reader = edfio.read_bdf if bdf else edfio.read_edf
        edf = reader(path, header_encoding=options.encoding or "latin-1")
    columns = [
        _column(
            signal.label or f"ch{i + 1}",
            signal.physical_dimension,
            signal.sampling_frequency,
            partial(getattr, signal, "data"),
            signal.transducer_type,
        )
        for i, signal in enumerate(edf.signals)
    ]
    notes = [str(w.message) for w in caught if issubclass(w.category, UserWarning)]
    if edf.reserved.endswith("+D") and not edf.is_continuous:
        notes.append("the recording has pauses, and its parts are joined end to end")
    return Source(
        "BDF" if bdf else "EDF", columns, notes, ["annotations"] if edf.annotations else []
    )


def read_wfdb(path: Path, options: Options) -> Source:
    wfdb = require("wfdb", "wfdb", "reading WFDB")
    record = wfdb.rdrecord(str(path.absolute().with_suffix("")), smooth_frames=False)
    columns = [
        _column(name or f"ch{i + 1}", unit or "", record.fs * per_frame, held(signal))
        for i, (name, unit, per_frame, signal) in enumerate(
            zip(
                record.sig_name,
                record.units,
                record.samps_per_frame,
                record.e_p_signal,
                strict=True,
            )
        )
    ]
    return Source("WFDB", columns, extras=["comments"] if record.comments else [])


def read_c3d(path: Path, options: Options) -> Source:
    ezc3d = require("ezc3d", "c3d", "reading C3D")
    _check_c3d(path)
    c3d = ezc3d.c3d(str(path))
    analog, rows = c3d["parameters"]["ANALOG"], c3d["data"]["analogs"][0]
    if not len(rows):
        raise ValueError("the file has no analog channels")

    def strings(key: str) -> list[str]:
        # A parameter holds 255 entries, and goes on in LABELS2, LABELS3 and so on.
        parts = (analog.get(key + more, {}).get("value", []) for more in ("", "2", "3", "4"))
        return [str(entry) for part in parts for entry in part] + [""] * len(rows)

    fs = c3d["header"]["analogs"]["frame_rate"]
    described = zip(
        rows, strings("LABELS"), strings("UNITS"), strings("DESCRIPTIONS"), strict=False
    )
    columns = [
        _column(name or f"ch{i + 1}", unit, fs, held(row), description)
        for i, (row, name, unit, description) in enumerate(described)
    ]
    extras = ["marker trajectories"] if c3d["data"]["points"].size else []
    if np.size(c3d["parameters"].get("EVENT", {}).get("TIMES", {}).get("value", [])):
        extras.append("events")
    return Source("C3D", columns, extras=extras)


def _check_c3d(path: Path) -> None:
    """Refuse a file that is shorter than its header says, before ezc3d reads past its end."""
    with path.open("rb") as file:
        header = file.read(512)
        if len(header) < 512 or header[1] != 0x50 or header[0] < 1:
            raise ValueError("this is not a C3D file")
        file.seek(512 * (header[0] - 1))
        processor = file.read(4)[3:]
    big = processor == b"\x56"
    points, analogs, first, last, _, scale, start = struct.unpack_from(
        (">" if big else "<") + "5H4sH", header, 2
    )
    # A negative scale means floats. The sign's byte depends on the processor: MIPS, DEC or Intel.
    floats = scale[0 if big else 1 if processor == b"\x55" else 3] & 0x80
    needed = 512 * (start - 1) + (last - first + 1) * (4 * points + analogs) * (4 if floats else 2)
    if path.stat().st_size < needed:
        raise ValueError(f"the file is cut short: it has {path.stat().st_size} of {needed} bytes")


def read_myo(path: Path, options: Options) -> Source:
    from .. import codec

    stream = path.read_bytes()
    info, data = codec.info(stream), codec.decode(stream)
    if data.ndim > 2:
        raise ValueError(
            f"the stream has the shape {data.shape}, but a recording is [channels, samples]"
        )
    rows = np.atleast_2d(data)
    names, units = info.channels or _names.numbered(len(rows)), info.units or [""] * len(rows)
    # Whoever compressed the file has already chosen its channels.
    return Source(
        "myo",
        [
            Column(name, Kind.EMG, held(row), unit, info.fs)
            for name, unit, row in zip(names, units, rows, strict=True)
        ],
    )
