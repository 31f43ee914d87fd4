"""BrainVision: a header, and the files of samples and markers that it names.

neo is not used: it drops the resolution of floats, and refuses a header in a code page, an empty
resolution, and a recording with no markers.
"""

import errno
import re
from functools import partial
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._recording.recording import Event
from .. import _names
from .._blocks import pauses
from .._clock import rate_of
from .._source import Options, Source, cut_short, decode

_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
#: A section's settings, by their names in lower case.
_Sections = dict[str, dict[str, str]]


def read_brainvision(path: Path, options: Options) -> Source:
    sections = _sections(path, options)
    common = sections.get("common infos", {})
    if "datafile" not in common or "numberofchannels" not in common:
        raise ValueError("this is not a BrainVision header: name the recording's .vhdr")
    if common.get("datatype", "TIMEDOMAIN").upper() != "TIMEDOMAIN":
        raise ValueError(f"the file holds {common['datatype']} data, and no samples")
    source = Source([])
    data = _beside(path, common["datafile"], source.notes)
    count = int(_number(common["numberofchannels"], "NumberOfChannels"))
    if not 0 < count <= data.stat().st_size:
        raise ValueError(f"{data.name} has no samples of {count} channels")
    fs = rate_of(_number(common.get("samplinginterval", "0"), "SamplingInterval"), "us")
    for i, row in enumerate(_samples(data, sections, count, source.notes), start=1):
        name, _, resolution, unit, *_ = _fields(sections.get("channel infos", {}).get(f"ch{i}", ""))
        load = partial(np.multiply, row, _number(resolution or "1", f"Ch{i}"), dtype=np.float64)
        source.columns.append(_names.channel(name or f"ch{i}", unit or "µV", fs, load))
    source.extras += ["coordinates"] if sections.get("coordinates") else []
    if common.get("markerfile") and (fs := fs or options.fs):
        try:
            markers = _sections(_beside(path, common["markerfile"], source.notes), options)
        except FileNotFoundError:
            source.notes.append(f"its marker file {common['markerfile']} is missing")
        else:
            _add_markers(source, markers.get("marker infos", {}), fs)
    return source


def _sections(path: Path, options: Options) -> _Sections:
    sections: _Sections = {}
    settings: dict[str, str] = {}
    for line in map(str.strip, re.split(r"[\r\n]", decode(path.read_bytes(), options.encoding))):
        if line.startswith("[") and line.endswith("]"):
            settings = sections.setdefault(line[1:-1].lower(), {})
        elif "=" in line and not line.startswith(";"):
            key, _, value = line.partition("=")
            settings.setdefault(key.strip().lower(), value.strip())
    return sections


def _fields(entry: str) -> list[str]:
    """The fields between commas, and blanks for any that are left off."""
    return [_names.tidy(field.replace("\\1", ",")) for field in entry.split(",")] + [""] * 5


def _number(text: str, key: str) -> float:
    if not re.fullmatch(r"[+-]?(?:\d{1,20}\.?\d*|\.\d+)(?:[eE][+-]?\d\d?)?", text):
        raise ValueError(f"{key} has {text!r} in place of a number")
    return float(text)


def _beside(header: Path, name: str, notes: list[str]) -> Path:
    """The file that a header names. People rename all three, and leave the names inside."""
    stated = PureWindowsPath(name.replace("$b", header.stem).replace("\0", ""))
    if (path := header.parent / stated.name).is_file():
        return path
    if (renamed := header.with_name(header.stem + stated.suffix)).is_file() and renamed != header:
        notes.append(f"there is no {stated.name}, so {renamed.name} is read")
        return renamed
    raise FileNotFoundError(errno.ENOENT, f"no such file, though {header.name} names it", str(path))


def _samples(path: Path, sections: _Sections, count: int, notes: list[str]) -> NDArray[Any]:
    common, binary = sections["common infos"], sections.get("binary infos", {})
    if common.get("dataformat", "BINARY").upper() != "BINARY":
        raise ValueError(
            f"{path.name} is text: export it as binary, or read a copy of it by itself"
        )
    kind = binary.get("binaryformat", "INT_16").upper()
    if kind not in _TYPES:
        raise ValueError(f"samples of the type {kind} cannot be read")
    for key in ("dataoffset", "segmentheadersize", "trailersize", "channeloffset"):
        if _number(binary.get(key, "0"), key):
            raise ValueError(f"samples with a {key} cannot be read: export them without one")
    order = ">" if binary.get("usebigendianorder", "").upper() == "YES" and "INT" in kind else "<"
    values = np.fromfile(path, order + _TYPES[kind])
    present, rest = divmod(path.stat().st_size, count * values.itemsize)
    promised = int(_number(common.get("datapoints") or "0", "DataPoints")) or present
    by_channel = common.get("dataorientation", "").upper() == "VECTORIZED"
    if not present or (by_channel and (rest or promised != present)):
        raise ValueError(f"{path.name} is cut short, so its channels cannot be told apart")
    if promised != present:
        notes.append(cut_short(promised, present))
    elif rest:
        notes.append(f"{path.name} is cut short within a sample, which is left out")
    values = values[: count * present]
    return values.reshape(count, present) if by_channel else values.reshape(present, count).T


def _add_markers(source: Source, markers: dict[str, str], fs: float) -> None:
    joins = []
    for key, entry in markers.items():
        kind, description, position, size, *_ = _fields(entry)
        time, samples = (_number(position, key) - 1) / fs, _number(size or "1", key)
        if kind == "New Segment":
            joins += [time] if time > 0 else []
        if kind != "New Segment" or time > 0:
            text = "/".join(filter(None, (kind, description)))  # as MNE spells them
            source.events.append(Event(time, text, samples / fs if samples > 1 else 0.0))
    source.notes += [pauses(joins, "segments")] if joins else []
