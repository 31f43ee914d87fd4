"""Delsys: Trigno Discover, and EMGworks with its File Utility."""

import re

from .. import _names
from .._source import Kind, Source
from .._text import Text, TextExport, find_rows, read_header, read_table, stated_rate

_LABEL = re.compile(r"\W*label:\s*(.*?)\s*sampling frequency:(.*)", re.IGNORECASE)
_OWN_TIMES = re.compile(r'(?:^|[,;\t])"?X ?\[s\]"?[,;\t]')


def _claims_discover(head: list[str]) -> bool:
    return any(re.match(r"\W*application\W+trigno discover", x, re.IGNORECASE) for x in head)


def _read_discover(text: Text) -> Source:
    """Sensors, their modes, their channels and the channels' rates each have a row."""
    layout = find_rows(text)
    layout.beside = "markers"  # newer versions put a table of them to the right
    layout.above = [row for row in layout.above if "sensor mode" not in row.line.lower()]
    read_header(layout)
    headings = layout.headings
    while len(headings) > 1 and not headings[-1].name:
        headings.pop()
    sensors = [cell for row in layout.above[-1:] if not row.is_remark for cell in row.cells]
    sensor = ""
    for heading, cell in zip(headings, sensors + [""] * len(headings), strict=False):
        sensor = _names.tidy(cell) or sensor
        if sensor and not heading.name.startswith(sensor):
            heading.name = f"{sensor}: {heading.name}"
    return read_table(text, layout)


def _claims_emgworks(head: list[str]) -> bool:
    return any(_LABEL.match(line) or len(_OWN_TIMES.findall(line)) > 1 for line in head)


def _read_emgworks(text: Text) -> Source:
    """Each channel has its own times, and in some versions a `Label:` line above the table."""
    layout = find_rows(text)
    labels = [found for row in layout.above if (found := _LABEL.match(row.line))]
    # Settings such as `Start Trigger Method: ...` stand between those and the names.
    named = [i for i, row in enumerate(layout.above) if _OWN_TIMES.search(row.line)]
    layout.above = [
        row
        for i, row in enumerate(layout.above)
        if not _LABEL.match(row.line) and not (named and i < named[-1] and ":" in row.line)
    ]
    read_header(layout)
    channels = [h for h in layout.headings if h.kind != Kind.CLOCK and h.name]
    if not channels:
        channels = layout.headings[1::2] if len(layout.headings) > len(labels) else layout.headings
    by_name = {_names.tidy(label[1]): label for label in labels}
    for i, heading in enumerate(channels):
        label = by_name.get(heading.name)
        if len(labels) == len(channels) and (not label or len(by_name) < len(labels)):
            label = labels[i]
        if label:
            unit = re.search(
                r'(?<!domain )\bunit:\s*(.*?)\s*(?:domain unit:|[,;\t"]|$)', label[2], re.I
            )
            length = re.search(r"number of points:\s*([0-9]+)", label[2], re.IGNORECASE)
            heading.unit = heading.unit or (unit[1] if unit else "")
            heading.fs, heading.length = stated_rate(label[0]), int(length[1]) if length else None
            if not heading.name:
                heading.name = _names.tidy(label[1])
                heading.kind = _names.kind_of(heading.name, heading.unit)
    return read_table(text, layout)


EXPORTS = [
    TextExport("Delsys Trigno Discover", _claims_discover, _read_discover),
    TextExport("Delsys EMGworks", _claims_emgworks, _read_emgworks),
]
