"""Vicon Nexus: sections in any order, each with a title, a rate, the columns' names and rows."""

import math
import re
from itertools import islice

from ..._recording.recording import Event
from .._source import Source
from .._text import Dialect, Fate, Line, Text, TextExport, find_rows, read_header, read_table

_TITLE = re.compile(r'"?([^\W\d][\w ]*?)[\s,;|"]*')
_KNOWN = re.compile(
    r"devices|events|trajectories|model outputs|joints|segments|gait cycle parameters|analysis"
)
_RATE = re.compile(r'[\s"]*(\d+(?:[.,]\d+)?)[\s,;|"]*')
_FRAMES = re.compile(r"\W*frame\W+\w", re.IGNORECASE)
_SUBJECTS = re.compile(r'\W*subject"?\s*?([,;|\t])\W*context', re.IGNORECASE)


def _title(line: str) -> str:
    found = _TITLE.fullmatch(line)
    return found[1] if found and found[1].lower() != "nan" else ""


def _claims(head: list[str]) -> bool:
    """A section's title, with its columns' names a few lines below."""
    return any(
        _KNOWN.fullmatch(_title(line).lower())
        and any(_FRAMES.match(x) or _SUBJECTS.match(x) for x in head[i + 1 : i + 5])
        and (_RATE.fullmatch(head[i + 1]) or _SUBJECTS.match(head[i + 1]) or "evices" in line)
        for i, line in enumerate(head[:-1])
    )


def _read(text: Text) -> Source:
    source = Source([], tabular=True)
    frame_rate = start = None
    while ahead := list(islice((x for x in text.ahead() if re.search(r"\w", x.text)), 2)):
        title = _title(ahead[0].text)
        rate = _RATE.fullmatch(ahead[1].text) if title and ahead[1:] else None
        fs = float(rate[1].replace(",", ".")) if rate else None
        if title.lower() == "devices":
            if not fs:
                raise ValueError(f"line {ahead[0].number}: no rate follows the title Devices")
            text.header(ahead[1].number)
            devices = _read_devices(text, fs)
            source.columns += devices.columns
            source.marks += devices.marks
            start = start or _start(devices, fs)
        elif title.lower() == "events":
            text.header(ahead[bool(rate)].number)
            source.events += _read_events(text)
            frame_rate = fs
        else:
            _skip(text, ahead[0], known=bool(rate or _KNOWN.fullmatch(title.lower())))
    text.header(math.inf)  # only separators are left
    if not source.columns:
        raise ValueError(
            "this Vicon export has no Devices section: export it with the analog devices"
        )
    if start:
        # Events are timed from frame 1, which a cropped trial no longer has.
        frame, seconds, implied = start
        zero = (frame - 1) / (frame_rate or implied) + seconds
        source.events = [
            event._replace(time=round(event.time - zero, 9)) for event in source.events
        ]
    return source


def _read_devices(text: Text, fs: float) -> Source:
    layout = find_rows(text, ends=_title)
    if any(_KNOWN.fullmatch(_title(row.line).lower()) for row in layout.above):
        raise ValueError(f"the Devices section, after line {text.number}, has no rows")
    read_header(layout)
    for heading in layout.headings:
        heading.fs = fs
    return read_table(text, layout)


def _start(devices: Source, fs: float) -> tuple[float, float, float] | None:
    """The first row's frame, its seconds into that frame, and the frame rate that follows."""
    counters = [c.values for c in devices.columns[:2] if "frame" in c.name.lower()]
    if not counters or any(c.dtype.kind != "f" or not c.size or not c[0] >= 0 for c in counters):
        return None
    within = counters[1] if len(counters) > 1 else counters[0][:1] * 0
    return float(counters[0][0]), float(within[0]) / fs, fs / (1 + max(within[:1000].tolist()))


def _read_events(text: Text) -> list[Event]:
    """Rows of subject, context, name, time and description."""
    events: list[Event] = []
    dialect = Dialect(text.options.delimiter or ",")
    while line := text.peek():
        if (title := _title(line.text)) and (events or _KNOWN.fullmatch(title.lower())):
            break
        text.take()
        names = _SUBJECTS.match(line.text)
        dialect = Dialect(names[1]) if names else dialect
        if names or title or not re.search(r"\w", line.text):
            text.enter(Fate.HEADER)
            continue
        try:
            _, context, name, time = dialect.split_loosely(line.text)[:4]
            words = f"{context} {name}".removeprefix("General ").strip()
            events.append(Event(float(time.replace(",", ".")), words))
        except ValueError:
            text.warn_of(1, f"the event in line {line.number} has no time, and is left out")
        else:
            text.enter(Fate.EVENT)
    return events


def _skip(text: Text, first: Line, *, known: bool) -> None:
    """Take the lines down to the next title."""
    text.header(first.number - 1)
    numbers = False
    while (line := text.peek()) and (line.number == first.number or not _title(line.text)):
        numbers |= bool(re.match(r'[\s"]*\d+[,;|\t]', text.take().text))
    count = text.number - first.number + 1
    if known:
        text.omit(count, _title(first.text))
    elif numbers:
        text.warn_of(count, f"lines {first.number} to {text.number} are in no section: left out")
    else:
        text.omit(count, f"the text from line {first.number}")


EXPORTS = [TextExport("Vicon Nexus", _claims, _read)]
