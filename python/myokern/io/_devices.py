"""The headers of particular makers' text exports, found by what they say and not by line number."""

import json
import re
from collections.abc import Iterator
from itertools import chain, islice

from . import _names
from ._dialect import Dialect
from ._layout import Heading, Layout, Row, find_data, read_header, stated_rate
from ._source import Kind

Line = tuple[int, str]

_VICON_DEVICES = re.compile(r"\W*devices\W*", re.IGNORECASE)
_VICON_COLUMNS = re.compile(r"\W*frame\W+\w", re.IGNORECASE)
_BIOMETRICS = re.compile(r"channel\s*\w+\W+?'(.*)'\W+\d+\s+values(.*)", re.IGNORECASE)
_EMGWORKS = re.compile(
    r"label:\s*(.*?)\s*sampling frequency:.*?(?:\bunit:\s*(\S+)|$)", re.IGNORECASE
)


def vicon_section(head: list[Line], rest: Iterator[Line]) -> tuple[list[Line], float] | None:
    """In a Vicon Nexus export, the first lines of the Devices section and its rate."""
    if not any(_VICON_COLUMNS.match(line) for _, line in head):
        return None
    lines = chain(iter(head), rest)
    if not any(_VICON_DEVICES.fullmatch(line) for _, line in lines):
        if any(re.match(r"\W*(trajectories|model outputs|joints)\W*$", x, re.I) for _, x in head):
            raise ValueError(
                "this Vicon export has no Devices section: export it with the analog devices"
            )
        return None
    section = [line for line in islice(lines, len(head)) if line[1].strip()]
    rate = re.fullmatch(r"\W*(\d+(?:[.,]\d+)?)\W*", section[0][1]) if section else None
    if not rate:
        raise ValueError("the Devices section of this Vicon export does not start with its rate")
    return section[1:], float(rate[1].replace(",", "."))


def vicon_layout(rows: list[Row], dialect: Dialect, fs: float) -> Layout:
    first = next((i for i, row in enumerate(rows) if re.match(r"\W*\d", row.line)), 0)
    titles = (i for i in range(first + 1, len(rows)) if re.match(r'"?[^\W\d]', rows[i].line))
    rows = rows[: next(titles, len(rows))]
    layout = find_data(rows)
    layout.format, layout.sections = "Vicon Nexus", True
    read_header(layout, rows, dialect)
    for heading in layout.headings:
        heading.fs = fs
    return layout


def layout_of(rows: list[Row], dialect: Dialect) -> Layout:
    """The layout of a table, with whatever its maker's header adds."""
    layout = find_data(rows)
    header = [row.line.strip() for row in rows[: layout.start]]
    if _opensignals(layout, header) or _biometrics(layout, header):
        return layout
    text = "\n".join(header).lower()
    layout.side_table = "trigno discover" in text
    read_header(layout, rows, dialect)
    if layout.side_table:
        _discover(layout)
    elif "openbci" in text or "%obci" in text:
        _openbci(layout, text)
    elif any(_names.fold(h.name) == "x" and h.kind == Kind.CLOCK for h in layout.headings):
        _emgworks(layout, header)
    return layout


def _opensignals(layout: Layout, header: list[str]) -> bool:
    """One line of JSON describes each device's columns; the analog ones come last."""
    line = next((x for x in header if re.match(r"\W*\{.*sampling rate", x, re.IGNORECASE)), None)
    if line is None:
        return False
    headings = []
    try:
        devices = json.JSONDecoder().raw_decode(line[line.index("{") :])[0]
        for key, device in sorted(devices.items(), key=lambda item: item[1].get("position", 0)):
            device = {name.lower(): value for name, value in device.items()}
            columns, sensors = device["column"], device.get("sensor") or device["label"]
            prefix = f"{device.get('device name', key)}: " if len(devices) > 1 else ""
            for i, name in enumerate(columns, start=len(sensors) - len(columns)):
                kind = Kind.OTHER if i < 0 else Kind.SIGNAL
                if i >= 0 and _names.marks_emg(f"{sensors[i]} {name}"):
                    kind = Kind.EMG
                headings.append(
                    Heading(f"{prefix}{name}", kind=kind, fs=float(device["sampling rate"]))
                )
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise ValueError(f"the OpenSignals header is damaged ({error!r})") from None
    layout.format, layout.headings = "OpenSignals", headings
    return True


def _biometrics(layout: Layout, header: list[str]) -> bool:
    """One sentence describes each channel. EMG is what was sampled in volts."""
    channels = [found for line in header if (found := _BIOMETRICS.search(line))]
    if not channels:
        return False
    rate = re.search(r"(\d+)\s+samples\s+per\s+second", "\n".join(header), re.IGNORECASE)
    fs = float(rate[1]) if rate else next(filter(None, map(stated_rate, header)), None)
    headings: list[Heading] = []
    for found in channels:
        stated = re.search(r'units:\s*([^,;\t"]*?)\.?(?:[,;\t"]|$)', found[2], re.IGNORECASE)
        unit = stated[1].strip() if stated else ""
        emg = _names.is_voltage(unit) and "extrapolated" not in found[2].lower()
        name = _names.tidy(found[1])
        kind = Kind.EMG if emg or _names.marks_emg(name) else Kind.SIGNAL
        headings.append(Heading(name or f"ch{len(headings) + 1}", unit, kind=kind, fs=fs))
    digital = [
        Heading(kind=Kind.OTHER, fs=fs, text=h.text) for h in layout.headings[len(headings) :]
    ]
    layout.format, layout.headings = "Biometrics", headings + digital
    return True


def _discover(layout: Layout) -> None:
    """Newer versions put a table of markers to the right of the channels."""
    layout.format = "Delsys Trigno Discover"
    while len(layout.headings) > 1 and not layout.headings[-1].name:
        layout.headings.pop()
    for heading in layout.headings:
        if heading.group and not heading.name.startswith(heading.group):
            heading.name = f"{heading.group}: {heading.name}"


def _emgworks(layout: Layout, header: list[str]) -> None:
    """Some versions describe each channel in a line above the table."""
    layout.format = "Delsys EMGworks"
    for line in header:
        found = _EMGWORKS.search(line)
        for heading in layout.headings:
            if found and heading.name == _names.tidy(found[1]):
                heading.unit = heading.unit or found[2] or ""
                heading.fs = stated_rate(line)


def _openbci(layout: Layout, header: str) -> None:
    """Before version 5 the columns have no names: a counter, the channels, then motion and time."""
    layout.format = "OpenBCI"
    headings = layout.headings
    if not any("exg" in heading.name.lower() for heading in headings):
        stated = re.search(r"number of channels\W+(\d+)", header)
        fits = [n for n in (4, 8, 16) if n < sum(not heading.text for heading in headings)]
        count = int(stated[1]) if stated else max(fits, default=len(headings))
        for i, heading in enumerate(headings):
            heading.name = f"EXG Channel {i - 1}" if 0 < i <= count else f"column {i + 1}"
            heading.kind = Kind.OTHER
    for heading in headings:
        if "exg" in heading.name.lower():
            heading.kind, heading.unit = Kind.EMG, heading.unit or "uV"
