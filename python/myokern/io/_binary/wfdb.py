"""WFDB records, through the wfdb package.

That drops whatever is not ASCII from a header, loses its place after a unit such as `N.m`, takes
brackets in a path for a pattern, and joins segments whatever their units. So it reads one segment
at a time, from a plain copy of its header in a scratch folder.
"""

import re
import shutil
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np

from ..._base.extras import require
from .. import _names
from .._blocks import join
from .._source import Column, Options, Source, cut_short, decode, held

#: Bytes a sample, for the formats that are not compressed.
_BYTES = {
    **{8: 1, 80: 1, 16: 2, 61: 2, 160: 2, 24: 3, 32: 4},
    **{212: Fraction(3, 2), 310: Fraction(4, 3), 311: Fraction(4, 3)},
}
_FORMAT = re.compile(r"(\d+)(?:x(\d+))?(?::\d+)?(?:\+(\d+))?")
_GAIN = re.compile(r"([^(/]*)(\(-?\d+\))?(?:/(.*))?")
_ANNOTATORS = (".atr", ".ann", ".qrs", ".trigger")
#: A gap costs memory that no file accounts for, so it ends at this many frames.
_LONGEST_GAP = 1 << 28


class _Header(NamedTuple):
    path: Path
    has_segments: bool
    fs: float | None
    length: int  # 0 if it is not known
    #: The fields of each signal, or of each segment.
    lines: list[list[str]]
    has_comments: bool


def read_wfdb(path: Path, options: Options) -> Source:
    wfdb = require("wfdb", "wfdb", "reading WFDB")
    header = _header(path.absolute(), options)
    fs = header.fs or 250.0
    if header.has_segments:
        source = _segments(wfdb, header, fs, options)
    else:
        source = _record(wfdb, header, fs, header.length)
    if not source.columns:
        raise ValueError("the record has no signals")
    if not header.fs:
        source.notes.append("the header gives no rate, so WFDB's default of 250 Hz is used")
    source.extras += ["comments"] * header.has_comments
    source.extras += [file.name for file in map(path.with_suffix, _ANNOTATORS) if file.is_file()]
    return source


def _header(path: Path, options: Options) -> _Header:
    text = decode(path.read_bytes(), options.encoding).lstrip("\ufeff").replace("\0", " ")
    lines = [line.strip() for line in re.split(r"[\r\n]+", text) if line.strip()]
    record, *rest = [line.split(None, 8) for line in lines if line[0] != "#"] or [[]]
    if len(record) < 2 or not record[1].isdecimal():
        raise ValueError(f"{path.name} is not a WFDB header")
    # Nothing after the length is needed, so an odd time or date there does no harm.
    rate, length = [*record, "0", "0"][2:4]
    segments = record[0].partition("/")[2]
    count = _whole(segments or record[1], path)
    if len(rest) < count:
        raise ValueError(cut_short(count, len(rest), "segments" if segments else "signals"))
    fs = _number(re.split("[/(]", rate)[0], path)
    comments = any(line[0] == "#" for line in lines)
    return _Header(path, bool(segments), fs or None, _whole(length, path), rest[:count], comments)


def _segments(wfdb: Any, header: _Header, fs: float, options: Options) -> Source:
    """Signals are matched by their descriptions if a layout comes first, else by their order."""
    parts = [(line[0], _whole([*line, ""][1], header.path)) for line in header.lines]
    blocks: list[Source | int] = []
    for name, length in parts:
        if name == "~":
            blocks += [length] if length else []
        elif length:
            own = _header(header.path.with_name(f"{name}.hea"), options)
            if own.has_segments or (own.fs or fs) != fs:
                raise ValueError(f"the segment {name} has another rate, or segments of its own")
            blocks.append(block := _record(wfdb, own, fs, length))
            if block.columns and (lacking := length - _frames(block.columns[0], fs)):
                blocks.append(lacking)
    filled = [block for block in blocks if isinstance(block, Source) and block.columns]
    if not filled:
        return Source([])
    for block in filled if parts[0][1] else []:
        for column, first in zip(block.columns, filled[0].columns, strict=False):
            column.name = first.name
    known = {column.name: column for block in reversed(filled) for column in block.columns}
    like = [known[name] for name in dict.fromkeys(c.name for b in filled for c in b.columns)]
    source = join(
        [b if isinstance(b, Source) else _gap(like, b, fs) for b in blocks], fs, paused=False
    )
    if gaps := [block for block in blocks if isinstance(block, int)]:
        source.notes.append(f"the record has {len(gaps)} gap(s) of {sum(gaps)} frames, read as NaN")
    return source


def _frames(column: Column, fs: float) -> int:
    return round(column.values.size * fs / (column.fs or fs))


def _gap(like: list[Column], frames: int, fs: float) -> Source:
    if frames > _LONGEST_GAP:
        raise ValueError(f"the record has a gap of {frames} frames: read its segments one by one")
    blanks = (np.broadcast_to(np.nan, round(frames * (c.fs or fs) / fs)) for c in like)
    return Source(
        [Column(c.name, c.kind, held(x), c.unit, c.fs) for c, x in zip(like, blanks, strict=True)]
    )


def _record(wfdb: Any, header: _Header, fs: float, length: int) -> Source:
    """One segment."""
    source, home = Source([]), header.path.parent
    signals = []
    for i, line in enumerate(header.lines):
        zero = [*line, *"00000"][4]  # also the default of the first value
        line = line + ["", "16", "0", "0", "0", zero, "0", "0", ""][len(line) :]
        line[8] = line[8] or f"ch{i + 1}"
        stored, gain = _FORMAT.fullmatch(line[1]), _GAIN.fullmatch(line[2])
        if not stored or not gain:
            raise ValueError(
                f"the format or gain of {line[8]!r} cannot be read: {line[1]} {line[2]}"
            )
        if line[0] == "~" or not int(stored[1]):  # a signal with no samples
            source.extras.append(line[8])
        else:
            signals.append((line, stored, gain))
    if not signals:
        return source
    length = _whole_frames(
        home, length, [(line[0], stored) for line, stored, _ in signals], source.notes
    )
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        files = {line[0]: f"a{i}.dat" for i, (line, _, _) in enumerate(signals)}
        for name, alias in files.items():
            _link(home / name, Path(folder, alias))
        staged = [f"a {len(signals)} 1 {length or ''}"]
        for line, _, gain in signals:
            scale = np.format_float_positional(_number(gain[1] or "0", header.path), trim="-")
            staged.append(" ".join([files[line[0]], line[1], scale + (gain[2] or ""), *line[3:8]]))
        Path(folder, "a.hea").write_text("\n".join(staged) + "\n", "ascii", "replace")
        record = wfdb.rdrecord(str(Path(folder, "a")), smooth_frames=False)
    for (line, stored, gain), values in zip(signals, record.e_p_signal, strict=True):
        column = _names.channel(line[8], gain[3] or "mV", fs * int(stored[2] or 1), held(values))
        if not _number(gain[1] or "0", header.path):
            column.notes.append(f"{column.name!r} has no gain, so WFDB's default of 200 is used")
        if invalid := np.count_nonzero(np.isnan(values)):
            column.notes.append(f"{column.name!r} has {invalid} invalid sample(s), read as NaN")
        source.columns.append(column)
    return source


def _whole_frames(
    home: Path, promised: int, signals: list[tuple[str, re.Match[str]]], notes: list[str]
) -> int:
    """The length that every file of samples reaches."""
    frame: dict[str, Fraction] = {}
    offsets: dict[str, int] = {}
    for file, stored in signals:
        if int(stored[1]) in _BYTES:
            size = Fraction(_BYTES[int(stored[1])] * max(1, int(stored[2] or 1)))  # type: ignore[operator]
            frame[file] = frame.get(file, 0) + size
            offsets.setdefault(file, int(stored[3] or 0))
    lengths = [
        ((home / file).stat().st_size - offsets[file]) // size for file, size in frame.items()
    ]
    if not lengths:
        return promised
    if (present := min(lengths)) < 1:
        raise ValueError("the record's file of samples is empty")
    # Samples that are packed in twos and threes may be filled up at the end.
    if promised and not 0 <= present - promised <= 2:
        notes.append(cut_short(promised, present) + "; the rest is left out" * (present > promised))
    return min(promised or present, present)


def _number(text: str, path: Path) -> float:
    if not re.fullmatch(r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?", text):
        raise ValueError(f"{path.name} has {text!r} in place of a number")
    return float(text.replace(",", "."))


def _whole(text: str, path: Path) -> int:
    if not text.isdecimal():
        raise ValueError(f"{path.name} has {text!r} in place of a count")
    return int(text)


def _link(source: Path, target: Path) -> None:
    source.stat()  # a missing file is reported by its own name
    with suppress(OSError):  # Windows allows links only to some users
        target.symlink_to(source)
    if not target.exists():
        target.unlink(missing_ok=True)
        shutil.copyfile(source, target)
