"""Delimited text and spreadsheets, which share one table reader."""

import codecs
import gzip
import io
import re
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

from .._base.extras import require
from . import _devices, _names
from ._body import Body
from ._cells import Cell, classify
from ._columns import columns_of
from ._dialect import detect_encoding, repair, sniff
from ._layout import Row
from ._source import Options, Source, listing

#: The head, from which the layout is judged, ends after this many lines that start with a digit.
_HEAD_ROWS = 60
_HEAD_LINES = 4000
_BLOCK_CHARACTERS = 1 << 18


def read_text(path: Path, options: Options) -> Source:
    with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as raw:
        start = raw.read(4096)
        raw.seek(0)
        encoding = options.encoding or detect_encoding(start)
        try:
            codecs.lookup(encoding)
        except LookupError:
            raise ValueError(f"there is no encoding named {encoding!r}") from None
        guessed = options.encoding is None and encoding == "utf-8-sig"
        if guessed and len(re.findall(rb"[\x00-\x08\x0e-\x19]", start)) > 4 + len(start) / 20:
            raise ValueError(
                "this is neither text nor a known format "
                "(NPY, NPZ, MAT, WAV, EDF, BDF, WFDB, C3D, xlsx, .myo)"
            )
        with io.TextIOWrapper(raw, encoding, "surrogateescape" if guessed else "strict") as text:
            try:
                return _read_table(text, options)
            except UnicodeError as error:
                raise ValueError(
                    f"the text is not valid {encoding} ({error}): pass encoding="
                ) from None


def read_xlsx(path: Path, options: Options) -> Source:
    openpyxl = require("openpyxl", "xlsx", "reading xlsx")
    with (
        path.open("rb") as file,
        closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book,
    ):
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some writers state them wrongly
        sheets = {
            sheet.title: sheet
            for sheet in book.worksheets
            if options.sheet is not None or _has_numbers(sheet)
        }
        title = _choose_sheet(list(sheets), options.sheet)
        tabs = Options(delimiter="\t", decimal=options.decimal)
        source = _read_table(_sheet_lines(sheets[title]), tabs, ragged=True)
    source.format = "xlsx"
    source.extras += [f"sheet {other}" for other in book.sheetnames if other != title]
    return source


def _choose_sheet(titles: list[str], wanted: str | int | None) -> str:
    if not titles:
        raise ValueError("no sheet of the workbook has numbers in it")
    if wanted is None:
        if len(titles) > 1:
            raise ValueError(
                f"the workbook has {len(titles)} sheets ({listing(titles, 40)}): pass sheet="
            )
        return titles[0]
    for i, title in enumerate(titles):
        if wanted == i or (isinstance(wanted, str) and _names.fold(wanted) == _names.fold(title)):
            return title
    raise ValueError(f"there is no sheet {wanted!r}; the workbook has {listing(titles, 40)}")


def _has_numbers(sheet: Any) -> bool:
    cells = (cell.strip() for line in _sheet_lines(sheet) for cell in line.split("\t"))
    return any(classify(cell, ",") == Cell.NUMBER for cell in cells)


def _sheet_lines(sheet: Any) -> Iterator[str]:
    for row in sheet.iter_rows(values_only=True):
        cells = ("" if value is None else re.sub(r'[\t\r\n"]', " ", str(value)) for value in row)
        yield "\t".join(cells) + "\n"


def _read_table(text: Iterable[str], options: Options, *, ragged: bool = False) -> Source:
    notes: list[str] = []
    stream = iter(text)
    position = 0

    def numbered() -> Iterator[_devices.Line]:
        nonlocal position
        for line in stream:
            position += 1
            yield position, repair(line, notes).lstrip("\ufeff")

    lines = numbered()
    head = _head(lines)
    vicon = _devices.vicon_section(head, lines)
    head = vicon[0] if vicon else head
    if not head:
        raise ValueError("the file is empty")
    dialect = sniff([line for _, line in head[:_HEAD_LINES]], options.delimiter, options.decimal)
    rows = [Row.parse(number, line, dialect) for number, line in head]
    layout = (
        _devices.vicon_layout(rows, dialect, vicon[1])
        if vicon
        else _devices.layout_of(rows, dialect)
    )
    notes += layout.notes

    body = Body(layout, dialect, notes, ragged=ragged)
    body.add([n for n, _ in head[layout.start :]], [line for _, line in head[layout.start :]])
    per_block = 1 + _BLOCK_CHARACTERS // len(head[-1][1])
    while not body.done and (block := list(islice(stream, min(per_block, 1 << 14)))):
        body.add(range(position + 1, position + 1 + len(block)), block)
        position += len(block)
    body.finish()
    return Source(layout.format, columns_of(layout, body, notes), notes, tabular=True)


def _head(lines: Iterator[_devices.Line]) -> list[_devices.Line]:
    """The first lines that are not blank: the whole header and some rows of data."""
    head: list[_devices.Line] = []
    rows = 0
    for number, line in lines:
        if head and number == head[-1][0] + 1 and _breaks_in_quotes(head[-1][1], line):
            head[-1] = (number, head[-1][1].rstrip("\n") + " " + line)
        elif line.strip():
            head.append((number, line))
            rows += bool(re.match(r"\W*\d", line))
        if rows >= max(_HEAD_ROWS, 2 * (len(head) - rows)) or len(head) >= _HEAD_LINES:
            break
    return head


def _breaks_in_quotes(line: str, following: str) -> bool:
    """Whether a quoted cell, such as a name over its unit, goes on in the following line."""
    return bool(
        line.count('"') % 2
        and re.search(r'(?:^|[,;\t])"[^",;\t]*$', line)
        and re.match(r'[^",;\t]*"(?:[,;\t]|$)', following)
    )
