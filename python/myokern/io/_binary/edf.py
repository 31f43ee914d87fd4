"""EDF, BDF and their + forms, through edfio.

edfio passes counts off as physical values if it cannot parse a range, and refuses annotations that
are not UTF-8. So it gets a mended header, and hands the annotations over as a plain signal.
"""

import math
import re
from bisect import bisect_right
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..._base.extras import require
from ..._recording.recording import Event
from .. import _names
from .._blocks import pauses
from .._source import Column, Options, Source, cut_short, decode
from .edf_subfields import restore

_BLOCK = 256  # bytes of the header for the file, and for each signal
_SIZE, _RESERVED, _RECORDS = slice(184, 192), slice(192, 236), slice(236, 244)
_RECORDING, _DURATION, _SIGNALS = slice(88, 168), slice(244, 252), slice(252, 256)
#: Where a field starts in the signals' part of the header, in bytes for each signal.
_RANGES, _SAMPLES = (104, 112, 120, 128), 216
_ANNOTATIONS = b"<annotations>".ljust(16)
_TIMED_TEXTS = re.compile(rb"([+-]\d+[.,]?\d*)(?:\x15(\d*[.,]?\d*))?\x14([^\0]*)")


def read_edf(path: Path, options: Options) -> Source:
    edfio = require("edfio", "edf", "reading EDF and BDF")
    notes: list[str] = []
    with path.open("rb") as file:
        header = bytearray(file.read(_BLOCK))
        if len(header) < _BLOCK or not _mend(header, _SIGNALS).isdigit():
            raise ValueError("this is not an EDF or BDF file")
        count, width = int(header[_SIGNALS]), 3 if header[0] == 0xFF else 2
        header += file.read(_BLOCK * count)
        if len(header) < _BLOCK * (count + 1):
            raise ValueError("the file is cut short within its header")
        record = width * _mend_signals(header, count)
        size = path.stat().st_size
        start = file.seek(_first_byte(header, size, record, notes))
        records = _whole_records(header, size - start, record, notes)
        content = bytes(header) + file.read(records * record)
    edf = (edfio.read_bdf if width == 3 else edfio.read_edf)(content, header_encoding="latin-1")

    def text(field: str) -> str:
        return decode(field.encode("latin-1"), options.encoding)

    source = Source([], notes, format="BDF" if width == 3 else "EDF")
    annotations, transducers = [], []
    for signal in edf.signals:
        if signal.label == _ANNOTATIONS.decode().strip():
            codes = signal.digital.astype("<i4").view(np.uint8).reshape(records, -1, 4)
            annotations.append([row.tobytes() for row in codes[..., :width]])
            continue
        name = _names.tidy(text(signal.label)) or f"ch{len(source.columns) + 1}"
        unit, about = text(signal.physical_dimension), text(signal.transducer_type)
        load = partial(getattr, signal, "data")
        column = _names.channel(name, unit, float(signal.sampling_frequency), load, about)
        if signal.samples_per_data_record:
            source.columns.append(_checked(column, signal))
            transducers.append(about)
        else:
            source.extras.append(name)
    if annotations:
        paused = b"DF+D" in header[_RESERVED].upper()
        _annotate(source, annotations, edf.data_record_duration, options, paused=paused)
    restore(source, decode(bytes(header[_RECORDING])), transducers, records)
    return source


def _mend(header: bytearray, field: slice) -> bytes:
    """Spell a number as the specification does: no decimal comma, no NULs, no `.0`."""
    spelt = bytes(header[field]).replace(b",", b".").replace(b"\0", b" ").strip()
    spelt = re.sub(rb"(?<=\d)\.0*$", b"", spelt)
    header[field] = spelt.ljust(field.stop - field.start)
    return spelt


def _mend_signals(header: bytearray, count: int) -> int:
    """Returns the samples in a record."""
    samples = sampled = 0
    for i in range(count):
        label = slice(_BLOCK + 16 * i, _BLOCK + 16 * (i + 1))
        if header[label].strip(b" \0").lower() in (b"edf annotations", b"bdf annotations"):
            header[label] = _ANNOTATIONS
        for offset in (*_RANGES, _SAMPLES):
            start = _BLOCK + offset * count + 8 * i
            spelt = _mend(header, slice(start, start + 8))
        if not spelt.isdigit():
            raise ValueError(f"signal {i + 1} has {decode(spelt)!r} samples in a record")
        samples += int(spelt)
        sampled += int(spelt) and header[label] != _ANNOTATIONS
    if not sampled:
        raise ValueError("the file has no signals" + (", only annotations" if samples else ""))
    duration = _mend(header, _DURATION)
    if not re.fullmatch(rb"\+?\d*\.?\d+(?:[eE][-+]?\d\d?)?", duration) or not float(duration):
        raise ValueError(f"the header gives its records a duration of {decode(duration)!r}")
    return samples


def _first_byte(header: bytearray, size: int, record: int, notes: list[str]) -> int:
    """Where the samples start. A header may be longer than its fields, or only claim to be."""
    usual, stated, records = len(header), _mend(header, _SIZE), _mend(header, _RECORDS)
    if not stated.isdigit() or not usual < int(stated) < size:
        return usual
    if records.isdigit() and size - usual == int(records) * record:
        notes.append(
            f"the header claims {int(stated)} bytes, but the file's size fits only {usual}"
        )
        return usual
    return int(stated)


def _whole_records(header: bytearray, size: int, record: int, notes: list[str]) -> int:
    """How many records there are, which the header is made to say."""
    records, rest = divmod(size, record) if record else (0, 0)
    if not records:
        raise ValueError("the file has no whole record of samples")
    promised = _mend(header, _RECORDS)
    if not promised.isdigit():  # -1, while it is being written
        notes.append(f"the file was not finished; its {records} whole records are read")
    elif int(promised) != records:
        notes.append(cut_short(int(promised), records, "records"))
    elif rest:
        notes.append(f"{rest} bytes follow the last whole record, and are left out")
    header[_RECORDS], header[_SIZE] = b"%-8d" % records, b"%-8d" % len(header)
    return records


def _checked(column: Column, signal: Any) -> Column:
    """The column in counts and with no unit, if its ranges give no scale."""
    try:
        spans = signal.physical_max - signal.physical_min, signal.digital_max - signal.digital_min
    except ValueError:
        spans = 0, 0
    if not all(span and math.isfinite(span) for span in spans):
        column.notes.append(f"{column.name!r} has no valid ranges, so it is read as counts")
        column.unit, column.load = "", lambda: signal.digital.astype(np.float64)
    return column


def _annotate(
    source: Source, signals: list[list[bytes]], duration: float, options: Options, *, paused: bool
) -> None:
    """Add the events, at their times among the samples, and a note if there are pauses."""

    def seconds(spelt: bytes) -> float:
        return float(b"0" + spelt.replace(b",", b".").lstrip(b"+-")) * (-1 if b"-" in spelt else 1)

    # The first annotation of each record says when the record starts.
    starts: list[float] = []
    for record in signals[0]:
        found = _TIMED_TEXTS.match(record)
        starts.append(seconds(found[1]) if found else starts[-1] + duration if starts else 0.0)
    fastest = max((column.fs or 0.0 for column in source.columns), default=0.0)
    slips = np.abs(np.diff(starts) - duration)
    # A file that claims to be continuous may have rounded its times, but not by a whole record.
    breaks = np.flatnonzero(slips * fastest > 0.5 if paused else slips >= max(duration, 1.0)) + 1
    parts = [0, *breaks.tolist()] if len(set(starts)) > 1 else [0]
    if len(parts) > 1:
        source.notes.append(pauses([first * duration for first in parts[1:]]))
    onsets, ends = [starts[first] for first in parts], [*parts[1:], math.inf]

    def place(time: float) -> float:
        """What happened during a pause falls on the join."""
        part = max(0, bisect_right(onsets, time) - 1)
        return min(parts[part] * duration + time - onsets[part], ends[part] * (duration or 1))

    for record in (record for signal in signals for record in signal):
        for onset, length, texts in _TIMED_TEXTS.findall(record):
            for text in filter(None, texts.split(b"\x14")):
                time, lasts = seconds(onset), seconds(length)
                lasts = place(time + lasts) - place(time) if len(parts) > 1 else lasts
                # The specification says UTF-8 here, whatever the header is in.
                words = decode(text, None if _is_utf8(text) else options.encoding)
                source.events.append(Event(place(time), _names.tidy(words), lasts))


def _is_utf8(text: bytes) -> bool:
    return text.decode(errors="ignore").encode() == text
