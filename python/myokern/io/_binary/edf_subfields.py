"""What `write` adds to an EDF+ or BDF+ file, in free text that other programs pass over.

The recording's field names myokern as the equipment, and then has subfields such as `fs=1925.926`
and `labels=U`, with NumPy's letter for their type. A signal's transducer has `name=` and `unit=`
where its label and dimension cannot spell them. Each run of a label is an annotation.
"""

from urllib.parse import unquote_plus

import numpy as np

from .._runs import Runs
from .._source import Kind, Source

MARK = "myokern"
#: How each one's annotations start.
TAGS = {"labels": "label:", "repetitions": "repetition:"}
#: MNE's name for samples that only fill up the last record.
PADDING = "BAD_ACQ_SKIP"
_TYPES = {"U": str, "f": float, "i": int, "u": int, "b": "True".__eq__}
#: The exact rate counts only this near to the header's, which another program may have changed.
_RATE_ERROR = 2e-3


def restore(source: Source, recording: str, transducers: list[str], records: int) -> None:
    """Apply the subfields, if the file has the mark."""
    columns = source.columns
    if recording.split()[4:5] != [MARK] or len({column.fs for column in columns}) != 1:
        return
    stated, fs = _subfields(recording), columns[0].fs or 0.0
    try:
        exact = float(stated.get("fs", fs))
    except ValueError:
        return
    fs = exact if abs(exact - fs) <= _RATE_ERROR * fs else fs
    samples, last = columns[0].values.size, source.events[-1] if source.events else None
    padded = (
        last and last.text == PADDING and abs((last.time + last.duration) * fs - samples) < 1e-3
    )
    if last and padded and 0 < last.duration * fs < samples / records:
        samples = round(source.events.pop().time * fs)
        for column in columns:
            column.values = column.values[:samples]
    for column, transducer in zip(columns, transducers, strict=True):
        own = _subfields(transducer)
        column.name, column.unit = own.get("name", column.name), own.get("unit", column.unit)
        # Whoever wrote the file has already chosen its channels.
        column.kind, column.fs = Kind.EMG, fs
    for key, prefix in TAGS.items():
        if stated.get(key) in _TYPES and (
            runs := _take_runs(source, prefix, stated[key], fs, samples)
        ):
            setattr(source, key, runs.between(0, samples))


def _subfields(text: str) -> dict[str, str]:
    pairs = (word.partition("=") for word in text.split())
    return {key: unquote_plus(value) if key != "fs" else value for key, _, value in pairs}


def _take_runs(source: Source, prefix: str, kind: str, fs: float, samples: int) -> Runs | None:
    """The first events, if they cover the samples from end to end. If not, they stay events."""
    values, stops = [], [0]
    for time, text, duration in source.events:
        if stops[-1] >= samples or not text.startswith(prefix) or abs(time * fs - stops[-1]) > 0.01:
            break
        try:
            values.append(_TYPES[kind](text[len(prefix) :].strip()))  # type: ignore[operator]
        except ValueError:
            break
        stops.append(round(min((time + duration) * fs, samples)))
    if stops[-1] < samples:
        return None
    del source.events[: len(values)]
    return Runs(np.array(values), np.array(stops[1:]))
