"""BTS Bioengineering's .emt: settings such as `Measure unit:`, then `Frame`, `Time` and tracks."""

import re

from .. import _names
from .._source import Kind, Source
from .._text import Text, TextExport, find_table, read_table


def _read(text: Text) -> Source:
    layout = find_table(text)
    settings = {
        _names.words(key): value.strip(' \t,;"')
        for key, _, value in (row.line.partition(":") for row in layout.above)
    }
    emg = _names.marks_emg(settings.get("type", ""))
    frames = re.fullmatch(r"[0-9]+", settings.get("frames", ""))
    for heading in layout.headings:
        if heading.name and heading.kind in (Kind.SIGNAL, Kind.EMG) and heading.name != "Item":
            heading.unit = heading.unit or settings.get("measure unit", "")
            heading.length = int(frames[0]) if frames else None
            heading.kind, heading.text = Kind.EMG if emg else heading.kind, False
    return read_table(text, layout)


def _claims(head: list[str]) -> bool:
    return any(re.fullmatch(r"\W*BTS ASCII format\W*", line, re.IGNORECASE) for line in head)


EXPORTS = [TextExport("BTS", _claims, _read, suffixes=(".emt",))]
