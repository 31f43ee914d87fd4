"""OpenBCI's GUI: comments that start with `%`, then a counter and the EXG channels in µV."""

import re

from .._source import Kind, Source
from .._text import Text, TextExport, find_table, read_table


def _claims(head: list[str]) -> bool:
    return any(re.match(r'"?[%#].*openbci|"?%obci', line, re.IGNORECASE) for line in head)


def _read(text: Text) -> Source:
    layout = find_table(text)
    headings = layout.headings
    if not any("exg" in heading.name.lower() for heading in headings):
        # Before version 5 there are no names, and motion and time follow the channels.
        header = "\n".join(row.line for row in layout.above)
        stated = re.search(r"number of channels\W+(\d+)", header, re.IGNORECASE)
        fits = [n for n in (4, 8, 16) if n < sum(not heading.text for heading in headings)]
        count = int(stated[1]) if stated else max(fits, default=len(headings))
        for i, heading in enumerate(headings):
            heading.name = f"EXG Channel {i - 1}" if 0 < i <= count else f"column {i + 1}"
            heading.kind = Kind.OTHER
    for heading in headings:
        if "exg" in heading.name.lower():
            heading.kind, heading.unit = Kind.EMG, heading.unit or "uV"
    return read_table(text, layout)


EXPORTS = [TextExport("OpenBCI", _claims, _read)]
