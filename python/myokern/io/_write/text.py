"""CSV that spreadsheets and pandas open as it is: a row of headings, and one for each sample."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from ..._base.errors import listing
from .._events import EVENT_FIELDS
from .._lazy import LazyRecording, blocks
from .._select import select
from .._source import Options
from .._text import Text, guarded, read_lines
from .._vendors import TEXT_EXPORTS
from .report import Report

#: So many rows are read back, to see what the reader makes of the headings.
_TRIED_ROWS = 200


def write_csv(file: IO[bytes], x: LazyRecording, report: Report) -> None:
    report.without("metadata")
    names, units = report.names(), report.tidy("unit", x.units)
    pieces = _pieces(x, report, names, units)
    first = [*next(pieces), *next(pieces, [])]
    if x.samples:
        _try_reading("".join(first[: 1 + _TRIED_ROWS]), x, report, names, units)
    for lines in chain([first], pieces):
        file.write("".join(lines).encode(errors="backslashreplace"))


def cell(text: str, *, numbers: bool = False) -> str:
    """Text as a cell that stays text; with `numbers`, also where it reads as a number."""
    text = guarded(text, numbers=numbers)
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,;|"#%\t\r\n]', text) else text


def cells(values: NDArray[Any], *, numbers: bool = False) -> Iterable[str]:
    """Numbers keep every digit."""
    if values.dtype.kind in "biuf":
        return map(repr, values.tolist())
    texts = [str(value) for value in values.tolist()]
    return map({text: cell(text, numbers=numbers) for text in set(texts)}.__getitem__, texts)


def rows(columns: Iterable[Iterable[str]]) -> list[str]:
    return [(",".join(row) or '""') + "\n" for row in zip(*columns, strict=True)]


def _pieces(
    x: LazyRecording, report: Report, names: list[str], units: list[str]
) -> Iterator[list[str]]:
    """The headings, and then the rows."""
    tags, events = report.tags(), _place_events(x, report)
    report.lost += [key for key, runs in tags.items() if set(runs.values.tolist()) == {""}]
    headings = ["time (s)"] if x.fs > 0 else []
    headings += [
        f"{name} ({unit})" if unit else name for name, unit in zip(names, units, strict=True)
    ]
    headings += [key.removesuffix("s") for key in tags] + (list(EVENT_FIELDS) if events else [])
    yield rows([cell(heading, numbers=not x.fs > 0)] for heading in headings)
    for start, block in blocks(x):
        stop = start + block.shape[1]
        arrays = [np.arange(start, stop) / x.fs] if x.fs > 0 else []
        arrays += [*block, *(runs.between(start, stop) for runs in tags.values())]
        columns = [cells(a.view(np.uint8) if a.dtype == bool else a, numbers=True) for a in arrays]
        if events:
            columns.append(events.get(row, ",,") for row in range(start, stop))
        yield rows(columns)


def _place_events(x: LazyRecording, report: Report) -> dict[int, str]:
    """The cells of each event, by row: that of its sample, or the nearest that is free."""
    events = sorted(x.events, key=lambda event: event.time)
    if len(events) > x.samples:
        report.lost.append(f"{len(events) - x.samples} events, for lack of rows")
        events = events[: x.samples]
    texts = report.tidy("event", [event.text for event in events])
    placed, row = {}, -1
    for i, (event, text) in enumerate(zip(events, texts, strict=True)):
        own = np.clip(np.nan_to_num(event.time * x.fs), 0, x.samples - len(events) + i)
        row = max(row + 1, round(own))
        placed[row] = f"{cell(text, numbers=True)},{float(event.time)!r},{float(event.duration)!r}"
    return placed


def _try_reading(
    start: str, x: LazyRecording, report: Report, names: list[str], units: list[str]
) -> None:
    """A heading cannot say that "trigger" is a channel, or that "(x)" is a unit."""
    try:
        text = Text([start.encode(errors="backslashreplace")], Options())
        back = select(read_lines(text, TEXT_EXPORTS), None, None, None, None)
    except ValueError as error:
        report.lost.append(f"which columns are channels (`read` will say: {error})")
        return
    if x.fs > 0 and not abs(back.fs - x.fs) <= 1e-9 * x.fs:
        report.lost.append("the rate")
    found = dict(zip(back.channels, back.units, strict=True))
    apart = [name for name in names if name in back.omitted]
    odd = [
        f"{name!r} in {unit!r}" if unit else repr(name)
        for name, unit in zip(names, units, strict=True)
        if found.get(name) != unit and name not in apart
    ]
    if apart:
        report.lost.append(
            f"that {listing(map(repr, apart), 3)} are channels (read them with channels=)"
        )
    if odd:
        report.lost.append(f"the name or unit of {listing(odd, 3)}")
