""".myo. The stream is decoded again as it is written, so its error is that of a real decode."""

from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from .. import _names
from .._lazy import LazyRecording, blocks
from .report import Report


def write_myo(file: IO[bytes], x: LazyRecording, report: Report, **options: Any) -> None:
    from ... import codec, metrics

    report.respelt("name", x.channels, _names.unique(x.channels))  # as `read` numbers them
    strict = all(options.get(option.name) is None for option in codec.OPTIONS if option.is_target)

    def check(original: NDArray[Any], decoded: NDArray[Any]) -> None:
        if not np.array_equal(original, decoded, equal_nan=True):
            if strict:
                raise ValueError(
                    "the stream does not decode to the same samples, and has no target"
                )
            for at in range(0, original.shape[1], 1 << 14):
                report.compare(original[:, at : at + (1 << 14)], decoded[:, at : at + (1 << 14)])

    if x._rows is not None:
        stream = codec.encode(x.read(), **options)
        decoded = codec.decode(stream, workers=options.get("workers", 1))
        check(x._rows, decoded)
        if report.max_error.any():
            report.prd = metrics.prd(x._rows, decoded)
        file.write(stream)
        return

    encoder = codec.Encoder(
        x.channels, x.dtype, fs=x.fs if x.fs > 0 else None, units=x.units if any(x.units) else None,
        metadata=x.metadata, **options,
    )  # fmt: skip
    decoder, waiting = codec.Decoder(), np.empty((len(x.channels), 0), x.dtype)

    def put(stream: bytes) -> None:
        nonlocal waiting
        file.write(stream)
        if (decoded := decoder.push(stream)).size:
            check(waiting[:, : decoded.shape[1]], decoded)
            waiting = waiting[:, decoded.shape[1] :]

    for time, text, duration in x.events:
        put(encoder.add_event(text, time, duration))
    for start, block in blocks(x):
        waiting = np.concatenate([waiting, block], axis=1)
        tags = {key: runs.between(start, start + block.shape[1]) for key, runs in x._tags.items()}
        put(encoder.push(block, **tags))
    put(encoder.finish())
    decoder.finish()
