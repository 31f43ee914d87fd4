"""BIOPAC's AcqKnowledge files, through bioread."""

import re
from functools import partial
from pathlib import Path

from ..._base.extras import require
from ..._recording.recording import Event
from .. import _names
from .._blocks import pauses
from .._source import Options, Source
from .logs import logged

#: The marker at the start of each acquisition that was appended. Old files have only its text.
_SEGMENT = "apnd"


def read_acq(path: Path, options: Options) -> Source:
    bioread = require("bioread", "acq", "reading BIOPAC .acq")
    with logged("bioread"), path.open("rb") as file:
        graph = bioread.read_headers(file)
        if graph is None:
            raise ValueError("this is not an AcqKnowledge file, or its header is damaged")
        promised = sum(channel.data_length for channel in graph.channels)
        if not graph.is_compressed and promised > path.stat().st_size:
            raise ValueError(
                f"the file is cut short: its header promises {promised} bytes of samples"
            )
        file.seek(0)
        graph = bioread.read(file)
    source = Source([], format="BIOPAC .acq", by_samples=True)
    for i, channel in enumerate(graph.channels):
        load, fs = partial(getattr, channel, "data"), float(channel.samples_per_second)
        source.columns.append(_names.channel(channel.name or f"ch{i + 1}", channel.units, fs, load))
    if graph.event_markers is None:
        source.notes.append("the markers after the samples cannot be read, and are left out")
    joins = []
    for marker in graph.event_markers or []:
        time = marker.sample_index / graph.samples_per_second
        starts = marker.type_code == _SEGMENT or re.fullmatch(r"Segment \d+", marker.text or "")
        joins += [time] if starts and time > 0 else []
        source.events.append(Event(time, _names.tidy(marker.text or "") or marker.type))
    source.notes += [pauses(joins, "segments")] if joins else []
    source.extras += ["journal"] if graph.journal else []
    return source
