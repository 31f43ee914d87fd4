"""Spike2's 32-bit files, through neo."""

from pathlib import Path
from typing import Any

import numpy as np

from ..._base.extras import require
from ..._recording.recording import Event
from .. import _names
from .._blocks import pauses
from .._clock import rate_of
from .._events import locator
from .._source import Column, Options, Source, held
from .._spike2 import line_up, marker_text

#: neo does not tell a marker's code from a text of digits, so the channel's kind is looked up.
_FIRST_KIND, _CHANNEL_BYTES, _MARKER = 634, 140, 5


def read_smr(path: Path, options: Options) -> Source:
    rawio = require("neo.rawio", "spike2", "reading Spike2 .smr")
    with path.open("rb") as file:
        header = file.read(1 << 20)
    if b"CED" not in header[:12]:
        raise ValueError("this is not a Spike2 file")
    # Without grouping, each channel is a stream of its own.
    reader = rawio.Spike2RawIO(str(path), try_signal_grouping=False)
    reader.parse_header()
    source, starts = Source([], format="Spike2 .smr", by_samples=True), {}
    for stream, channel in enumerate(reader.header["signal_channels"]):
        column, starts[column] = _waveform(reader, stream, channel)
        source.columns.append(column)
    if not source.columns:
        raise ValueError("the file has no waveform channels")
    line_up(source, starts)
    for i, channel in enumerate(reader.header["event_channels"]):
        # With limits of its own, in seconds, neo gives the events beyond the first segment too.
        ticks, _, texts = reader.get_event_timestamps(0, 0, i, 0.0, 1e9)
        times = reader.rescale_event_timestamp(ticks, "float64", i)
        title = _names.tidy(str(channel["name"])) or "event"
        coded = header[_FIRST_KIND + _CHANNEL_BYTES * int(channel["id"])] == _MARKER
        for time, text in zip(times.tolist(), texts.tolist(), strict=True):
            # A marker's four codes come as one number, with the first in its lowest byte.
            text = marker_text(title, int(text) & 0xFF) if coded else text.partition("\0")[0]
            source.events.append(Event(time, _names.tidy(text) or title))
    source.extras += dict.fromkeys(str(name) for name in reader.header["spike_channels"]["name"])
    return source


def _waveform(reader: Any, stream: int, channel: Any) -> tuple[Column, float]:
    """A channel's segments end to end, and the time of its first sample."""
    segments = range(reader.segment_count(0))
    fs = rate_of(1 / float(channel["sampling_rate"]))
    if fs is None:
        raise ValueError(f"{channel['name']!r} has no valid sampling rate")
    parts = [reader.get_analogsignal_chunk(0, i, stream_index=stream).ravel() for i in segments]
    values = np.concatenate(parts) * np.float64(channel["gain"]) + channel["offset"]
    name = str(channel["name"]) or f"ch{int(channel['id']) + 1}"
    column = _names.channel(name, str(channel["units"]), fs, held(values))
    starts = np.array([reader.get_signal_t_start(0, i, stream) for i in segments], float)
    lengths = np.array([part.size for part in parts])
    ends = np.cumsum(lengths)
    column.locate = locator(
        np.ravel([starts, starts + lengths / fs], "F"), np.ravel([ends - lengths, ends], "F"), fs
    )
    if len(parts) > 1:
        column.notes.append(pauses((ends[:-1] / fs).tolist()))
    return column, float(starts[0])
