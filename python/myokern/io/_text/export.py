"""Handing a text to the export that claims it, or else to the general reader."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from .._source import Source
from .cells import is_comment
from .header import find_table
from .layout import look_ahead
from .lines import Text
from .table import read_table

#: A few lines of title do not make a short table doubtful.
_TITLE_LINES = 8


class TextExport(NamedTuple):
    """One vendor's layout of a text file or sheet."""

    name: str
    #: From the lines that are not blank, as far as the first rows of numbers.
    claims: Callable[[list[str]], bool]
    #: Must take every line of the text.
    read: Callable[[Text], Source]
    suffixes: tuple[str, ...] = ()


def read_lines(text: Text, exports: Iterable[TextExport]) -> Source:
    head = [line.text for line in look_ahead(text).lines]
    if not head:
        raise ValueError("the file is empty")
    export = next((export for export in exports if export.claims(head)), None)
    source = export.read(text) if export else _read_general(text)
    text.check()
    source.format = export.name if export else "delimited text"
    # Columns of text are decoded when they are asked for, so the list must stay the text's own.
    text.notes += source.notes
    source.notes = text.notes
    source.extras += text.omitted
    return source


def _read_general(text: Text) -> Source:
    layout = find_table(text)
    first = layout.rows[0]
    # Comments explain a table, but other lines may be the real content, in a form of their own.
    other = sum(not is_comment(row.line) for row in layout.above)
    if all(re.match(r"\s*[^\W\d][\w .]*=", row.line) for row in layout.rows[:3]):
        raise ValueError(
            f"line {first.number} reads {first.line.strip()[:40]!r}: these are settings, and no "
            "table of samples"
        )
    source = read_table(text, layout)
    rows = max((column.values.size for column in source.columns if column.is_signal), default=0)
    if other > max(rows, _TITLE_LINES):
        source.doubt = (
            f"its only table is {rows} rows from line {first.number}, below {other} other lines: "
            "check that those are the samples"
        )
    return source
