"""myokern's own compressed streams."""

import math
from pathlib import Path

from ..._base.errors import CorruptStreamError
from .._source import Column, Kind, Options, Source, held


def read_myo(path: Path, options: Options) -> Source:
    from ... import codec

    stream, notes = path.read_bytes(), []
    try:
        recording = codec.decode_recording(stream)
    except CorruptStreamError:
        # Damage is refused again here, while a stream that only stops gives its whole blocks.
        decoder = codec.Decoder()
        data = decoder.push(stream)
        if decoder.info is None or not data.size:
            raise
        saved = codec.Recovery(data, [], False, decoder.info, annotations=decoder.annotations)
        recording = saved.to_recording()
        notes.append("the stream is cut short, and is read as far as its blocks are whole")
    fs = None if math.isnan(recording.fs) else recording.fs
    # Whoever compressed the file has already chosen its channels.
    described = zip(recording.channels, recording.units, recording.data, strict=True)
    return Source(
        [Column(name, Kind.EMG, held(row), unit, fs) for name, unit, row in described],
        notes,
        events=list(recording.events),
        labels=recording.labels,
        repetitions=recording.repetitions,
        metadata=recording.metadata,
    )
