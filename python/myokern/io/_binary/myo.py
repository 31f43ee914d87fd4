"""myokern's own compressed streams."""

from pathlib import Path

import numpy as np

from ..._base.errors import CorruptStreamError
from .. import _names
from .._source import Column, Kind, Options, Source, held


def read_myo(path: Path, options: Options) -> Source:
    from ... import codec

    stream, notes = path.read_bytes(), []
    try:
        info, data = codec.info(stream), codec.decode(stream)
    except CorruptStreamError:
        # Damage is refused again here, while a stream that only stops gives its whole blocks.
        decoder = codec.Decoder()
        data = decoder.push(stream)
        if decoder.info is None or not data.size:
            raise
        info = decoder.info
        notes.append("the stream is cut short, and is read as far as its blocks are whole")
    if data.ndim > 2:
        raise ValueError(
            f"the stream has the shape {data.shape}, but a recording is [channels, samples]"
        )
    rows = np.atleast_2d(data.T if info.time_axis == 0 else data)
    names, units = info.channels or _names.numbered(len(rows)), info.units or [""] * len(rows)
    # Whoever compressed the file has already chosen its channels.
    described = zip(names, units, rows, strict=True)
    return Source(
        [Column(n, Kind.EMG, held(row), unit, info.fs) for n, unit, row in described], notes
    )
