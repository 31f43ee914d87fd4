"""ADInstruments LabChart's text: each block has lines such as `Interval=`, and then its rows."""

import math
import re

from .. import _names
from .._blocks import join
from .._clock import STAMP, rate_of
from .._source import Kind, Source
from .._text import (
    Cell,
    Dialect,
    Heading,
    Layout,
    Text,
    TextExport,
    find_rows,
    is_remark_cell,
    read_table,
)

_SETTING = re.compile(r'"?([A-Z][A-Za-z]+)="?(?: ?([\t,;|])| +|$)(.*)')
_KEYS = {"Interval", "ExcelDateTime", "TimeFormat", "ChannelTitle", "Range", "UnitName"}
_AMOUNT = re.compile(r"([-+]?\d*[.,]?\d+(?:[eE][-+]?\d+)?)\s*(.*)")
#: A comment starts with its channel's number, or a star for all of them.
_COMMENT = re.compile(r"(?:^|\s)#(?:\*|\d+)(?:\s+|$)")


def _claims(head: list[str]) -> bool:
    keys = {found[1] for found in map(_SETTING.match, head) if found} & _KEYS
    return "ChannelTitle" in keys or ("Interval" in keys and len(keys) > 1)


def _read(text: Text) -> Source:
    blocks: list[Source] = []
    settings: dict[str, list[str]] = {}
    while _read_settings(text, settings, first=not blocks):
        interval = _AMOUNT.fullmatch((settings.get("Interval") or [""])[0])
        fs = rate_of(float(interval[1].replace(",", ".")), interval[2] or "s") if interval else None
        decimal = "," if interval and "," in interval[1] else None
        layout = find_rows(text, ends=_SETTING.match, bare=True, decimal=decimal)
        layout.headings, layout.beside = _headings(layout, settings, fs), "comments"
        block = read_table(text, layout)
        block.marks = [
            (row, _names.tidy(part))
            for row, comments in block.marks
            for part in _COMMENT.split(comments)
            if part.strip()
        ]
        blocks.append(block)
    if not blocks:
        raise ValueError("no rows of numbers follow the header")
    return join(blocks, text.options.fs)


def _read_settings(text: Text, settings: dict[str, list[str]], *, first: bool) -> bool:
    """Take a block's header, and say whether rows follow. What it does not restate still holds."""
    seen = False
    for line in text.ahead():
        if found := _SETTING.match(line.text):
            if found[1] == "ChannelTitle":
                settings.pop("UnitName", None)
            cells = Dialect(found[2] or "\t").split_loosely(found[3])
            settings[found[1]], seen = cells, True
        elif (seen or not first) and re.match(r"\W*(?:\d|nan)", line.text, re.IGNORECASE):
            text.header(line.number - 1)
            return True
    if seen and not first:
        text.notes.append("the last block has a header but no rows: the file may be cut short")
    text.header(math.inf)
    return False


def _headings(layout: Layout, settings: dict[str, list[str]], fs: float | None) -> list[Heading]:
    """The channels, after whichever of block number, date and time were exported."""
    width = 0
    for row in layout.rows:
        cells = zip(row.cells, row.types, strict=True)
        for i, (cell, kind) in enumerate(cells):
            if is_remark_cell(cell):
                break
            if cell and kind != Cell.TEXT:
                width = max(width, i + 1)
    titles = list(settings.get("ChannelTitle", []))
    while titles and not titles[-1]:
        titles.pop()
    ranges, converted = (
        settings.get(key, []) + [""] * (width + len(titles)) for key in ("Range", "UnitName")
    )
    titles = titles or [""] * (sum(map(bool, ranges)) or width)

    headings = []
    for i in range(width - len(titles)):
        cell = "".join(layout.rows[0].cells[i : i + 1])
        worded = i < len(layout.headings) and layout.headings[i].text
        last = not any(not h.text for h in layout.headings[i + 1 : width - len(titles)])
        if bool(STAMP.search(cell)) if worded else last:
            headings.append(Heading("time", "s", kind=Kind.CLOCK, text=worded))
        else:
            headings.append(Heading("date" if worded else "block", kind=Kind.OTHER, text=worded))
    for i, title in enumerate(titles):
        # A star means no conversion, and then the values are in the unit of the range.
        amount = _AMOUNT.fullmatch(ranges[i])
        unit = converted[i] if "UnitName" in settings else "*"
        unit = unit if unit != "*" else amount[2] if amount else ""
        headings.append(Heading.channel(title or f"ch{i + 1}", unit))
    for heading in headings:
        heading.fs = fs
    return headings


EXPORTS = [TextExport("LabChart text", _claims, _read)]
