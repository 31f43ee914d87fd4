"""Biometrics DataLOG and DataLITE: a sentence for each channel, then nameless columns."""

import re

from .. import _names
from .._source import Kind, Source
from .._text import Heading, Text, TextExport, find_rows, read_table, stated_rate

_CHANNEL = re.compile(r"channel\s*\w+\W+?'(.*)'\W+(\d+)\s+values(.*)", re.IGNORECASE)


def _read(text: Text) -> Source:
    layout = find_rows(text)
    header = [row.line for row in layout.above]
    rate = re.search(r"(\d+)\s+samples\s+per\s+second", "\n".join(header), re.IGNORECASE)
    fs = float(rate[1]) if rate else next(filter(None, map(stated_rate, header)), None)
    headings: list[Heading] = []
    for found in filter(None, map(_CHANNEL.search, header)):
        stated = re.search(r'units:\s*([^,;\t"]*?)\.?(?:[,;\t"]|$)', found[3], re.IGNORECASE)
        name, unit = _names.tidy(found[1]), stated[1].strip() if stated else ""
        # EMG is what was sampled in volts, and at the full rate.
        emg = _names.is_voltage(unit) and "extrapolated" not in found[3].lower()
        kind = Kind.EMG if emg or _names.marks_emg(name) else Kind.SIGNAL
        name = name or f"ch{len(headings) + 1}"
        headings.append(Heading(name, unit, kind=kind, fs=fs, length=int(found[2])))
    digital = [
        Heading(kind=Kind.OTHER, fs=fs, text=h.text) for h in layout.headings[len(headings) :]
    ]
    layout.headings = headings + digital
    return read_table(text, layout)


EXPORTS = [TextExport("Biometrics", lambda head: any(map(_CHANNEL.search, head)), _read)]
