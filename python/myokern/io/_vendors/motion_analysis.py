"""Motion Analysis's .anc: settings, the rows `Name`, `Rate` and `Range`, then time and counts."""

import re

from .._source import Kind, Source, cut_short
from .._text import Dialect, Heading, Text, TextExport, find_rows, read_table, to_number

_ROW = re.compile(r'"?(Name|Rate|Range)"?([\t,;| ])')


def _read(text: Text) -> Source:
    rows: dict[str, list[str]] = {}
    settings = ""
    for line in text.ahead():
        if found := _ROW.match(line.text):
            cells = Dialect(found[2]).split_loosely(line.text)
            rows[found[1]] = [cell for cell in cells[1:] if cell]
            if found[1] == "Range":
                break
        else:
            settings += line.text + "\n"
    if len(rows) < 3 or len({len(cells) for cells in rows.values()}) > 1:
        raise ValueError("the header does not have a Name, a Rate and a Range for each channel")
    text.header(line.number)

    def setting(key: str) -> float | None:
        found = re.search(rf'{key}:"?[\s,;|"]+(\d{{1,9}}(?:[.,]\d+)?)', settings)
        return to_number(found[1], ",") if found else None

    try:
        rates, ranges = ([to_number(cell, ",") for cell in rows[key]] for key in ("Rate", "Range"))
    except ValueError:
        raise ValueError(
            f"the Rate or Range above line {line.number + 1} is not a number"
        ) from None
    layout = find_rows(text, bare=True)
    layout.headings = [Heading("time", "s", kind=Kind.CLOCK)]
    precise = setting("PreciseRate") or 0.0
    for name, rate in zip(rows["Name"], rates, strict=True):
        layout.headings.append(heading := Heading.channel(name, ""))
        heading.fs = precise if abs(precise - rate) < 1 else rate
    source = read_table(text, layout)
    present, promised = source.columns[0].values.size, (setting(r"\(Sec\.\)") or 0) * (precise or 0)
    if present < promised - 1:
        source.notes.append(cut_short(round(promised) + 1, present))
    # A range is the board's, in mV either side of 0, and says nothing of the amplifier before it.
    if (bits := setting("BitDepth")) and bits <= 32 and "Bipolar" in settings:
        steps = (1e-3 * span / 2 ** (bits - 1) for span in ranges)
        source.metadata["volts_per_count"] = dict(zip(rows["Name"], steps, strict=True))
    return source


def _claims(head: list[str]) -> bool:
    return any(
        re.match(r"\W*(?:File_Type:\W+Analog R/C|Board_Type:.*Polarity:)", line) for line in head
    )


EXPORTS = [TextExport("Motion Analysis", _claims, _read, suffixes=(".anc",))]
