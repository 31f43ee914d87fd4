"""Lab Streaming Layer's XDF, through pyxdf.

Each stream has its own time stamps, and markers are placed by them: a nominal rate may be far
from the real one, and says nothing of pauses.
"""

import gzip
import logging
import re
from collections.abc import Callable
from io import BytesIO
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.errors import listing
from ..._base.extras import require
from ..._recording.recording import Event
from .. import _names
from .._blocks import pauses
from .._clock import DRIFT, SLOWEST_HZ, measure, same_rate
from .._events import locator, text_of
from .._source import Column, Kind, Options, Source, held
from .logs import logged

#: Stamps come in bursts. Their mean over this many seconds is steady, and still follows a drift.
_AVERAGED_SECONDS = 2.0
#: A rate that is measured over a shorter time may be the jitter's.
_TRUSTED_SECONDS = 5.0


def read_xdf(path: Path, options: Options) -> Source:
    pyxdf = require("pyxdf", "xdf", "reading XDF")
    source, content = Source([], by_samples=True), path.read_bytes()
    content = gzip.decompress(content) if content.startswith(b"\x1f\x8b") else content
    if not content.startswith(b"XDF:"):
        raise ValueError("this is not an XDF file")
    if (whole := _whole_chunks(content)) < len(content):
        source.notes.append("the file is cut short, and is read as far as its chunks are whole")
    # A damaged stamp may be any number.
    with logged("pyxdf") as records, np.errstate(all="ignore"):
        streams = pyxdf.load_xdf(BytesIO(content[:whole]), dejitter_timestamps=False)[0]
    if any(record.levelno >= logging.ERROR for record in records):
        source.notes.append("the file is damaged, and a part of it is left out")

    names = _names.unique([_text(stream["info"], "name") or "stream" for stream in streams])
    sampled = {}
    for name, stream in zip(names, streams, strict=True):
        if not len(stream["time_stamps"]):
            source.extras.append(name)
        elif _is_markers(stream):
            rows = zip(stream["time_stamps"].tolist(), stream["time_series"], strict=True)
            source.events += [Event(t, _names.tidy(" ".join(map(text_of, row)))) for t, row in rows]
        else:
            sampled[name] = stream
    if not sampled:
        raise ValueError(f"no stream has samples; the file has {listing(names)}")
    wanted = options.variable
    taken = [name for name in sampled if wanted is None or _names.fold(name) == _names.fold(wanted)]
    if not taken:
        raise ValueError(
            f"no stream of samples is named {wanted!r}; the file has {listing(sampled)}"
        )
    source.extras += [name for name in sampled if name not in taken]
    for name in taken:
        with np.errstate(all="ignore"):
            source.columns += _columns(name, sampled[name], options, prefixed=len(taken) > 1)
    return source


def _whole_chunks(content: bytes) -> int:
    """Where the last whole chunk ends. pyxdf would fill up a cut one with earlier samples."""
    at = 4
    while at < len(content) and content[at] in (1, 4, 8):
        start = at + 1 + content[at]
        end = start + int.from_bytes(content[at + 1 : start], "little")
        if end > len(content):
            return at
        at = end
    return len(content)  # pyxdf looks for the next chunk after damage


def _children(node: Any, *tags: str) -> list[Any]:
    """The elements at a path, in pyxdf's form of XML."""
    nodes = [node]
    for tag in tags:
        nodes = [child for n in nodes if isinstance(n, dict) for child in n.get(tag, [])]
    return nodes


def _text(node: Any, tag: str) -> str:
    return next((_names.tidy(text) for text in _children(node, tag) if isinstance(text, str)), "")


def _is_markers(stream: Any) -> bool:
    info, times = stream["info"], stream["time_stamps"]
    if _text(info, "channel_format") == "string":
        return True
    sparse = len(times) <= 1 + SLOWEST_HZ * (times[-1] - times[0])
    return not float(_text(info, "nominal_srate")) and (
        sparse or _names.is_marker(_text(info, "type"))
    )


def _columns(name: str, stream: Any, options: Options, *, prefixed: bool) -> list[Column]:
    info, rows, notes = stream["info"], stream["time_series"].T, list[str]()
    fs, locate = _timing(
        name, stream["time_stamps"], float(_text(info, "nominal_srate")), options, notes
    )
    described = _children(info, "desc", "channels", "channel")
    if described and len(described) != len(rows):
        notes.append(f"{name!r} describes {len(described)} channels, but has {len(rows)}")
    if len(described) != len(rows):
        described = [None] * len(rows)
    columns = []
    for i, (about, row) in enumerate(zip(described, rows, strict=True)):
        label = _text(about, "label") or _text(about, "name") or f"ch{i + 1}"
        # A channel's own type comes first: a stream of EEG may have some EMG, and the reverse.
        kind = _text(about, "type") or f"{_text(info, 'type')} {name}"
        column = _names.channel(label, _text(about, "unit"), fs, held(row), kind)
        if re.match(r"trig|stim|marker|counter", _names.fold(_text(about, "type"))):
            column.kind = Kind.OTHER
        column.name = f"{name}: {label}" if prefixed else label
        column.stream, column.locate, column.notes = name, locate, list(notes)
        columns.append(column)
    return columns


def _timing(
    name: str, times: NDArray[np.float64], nominal: float, options: Options, notes: list[str]
) -> tuple[float, Callable[[float], float]]:
    """The stream's rate, and where a time falls among its samples."""
    timing = measure(Column(name, Kind.CLOCK, held(times), "s"))
    fs, measured = nominal, timing.fs if timing else None
    if timing and measured and not nominal > 0:
        fs = measured
    elif timing and measured and not same_rate(nominal, measured, DRIFT):
        trusted = timing.regular or timing.seconds >= _TRUSTED_SECONDS
        if trusted and not same_rate(options.fs, nominal):
            fs = measured
            notes.append(
                f"{name!r} claims {nominal:g} Hz, but its time stamps give {measured:g} Hz, which "
                f"is used; for the other, pass fs={nominal:g}"
            )
    if not 0 < fs < np.inf:
        raise ValueError(f"the stream {name!r} has no rate, and its time stamps give none")
    joins = [jump + 1 for jump in timing.jumps] if timing else []
    if joins:
        notes.append(pauses([join / fs for join in joins]))

    knots: list[tuple[float, float]] = []
    step = 1 / (measured or fs)
    for start, stop in pairwise([0, *joins, len(times)]):
        count = min(stop - start, 1 + int((stop - start) * step / _AVERAGED_SECONDS))
        edges = np.linspace(start, stop, count + 1).astype(int).tolist()
        means = [(float(times[a:b].mean()), (a + b - 1) / 2) for a, b in pairwise(edges)]
        ends = [
            (time + (to - at) * step, to)
            for (time, at), to in ((means[0], start), (means[-1], stop))
        ]
        knots += [ends[0], *means, ends[1]]
    return fs, locator([time for time, _ in knots], [sample for _, sample in knots], fs)
