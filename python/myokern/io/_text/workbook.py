"""A sheet of an xlsx workbook, read as tab-separated text."""

import re
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from ..._base.errors import listing
from ..._base.extras import require
from .. import _names
from .._source import Options, Source
from .cells import Cell, classify
from .export import TextExport, read_lines
from .lines import Text

_ROWS_IN_A_CHUNK = 500


def read_xlsx(path: Path, options: Options, exports: Iterable[TextExport]) -> Source:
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
        lines = _lines(sheets[title])
        chunks = iter(lambda: "".join(islice(lines, _ROWS_IN_A_CHUNK)).encode(), b"")
        source = read_lines(Text(chunks, replace(options, delimiter="\t"), ragged=True), exports)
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
    cells = (cell.strip() for line in _lines(sheet) for cell in line.split("\t"))
    return any(classify(cell, ",") == Cell.NUMBER for cell in cells)


def _lines(sheet: Any) -> Iterator[str]:
    for row in sheet.iter_rows(values_only=True):
        yield "\t".join(map(_cell, row)) + "\n"


def _cell(value: Any) -> str:
    if isinstance(value, float):
        # A stored 1.234 is no thousand, whatever the cells of text around it look like.
        return (
            f"{value!r}0" if repr(value)[-4:-3] == "." and "e" not in repr(value) else repr(value)
        )
    return "" if value is None else re.sub(r'[\t\r\n"]', " ", str(value))
