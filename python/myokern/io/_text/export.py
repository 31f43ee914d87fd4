"""Handing a text to the export that claims it, or else to the general reader."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from .._source import Source
from .header import find_table
from .layout import look_ahead
from .lines import Text
from .table import read_table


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
    source = export.read(text) if export else read_table(text, find_table(text))
    text.check()
    source.format = export.name if export else "delimited text"
    # Columns of text are decoded when they are asked for, so the list must stay the text's own.
    text.notes += source.notes
    source.notes = text.notes
    source.extras += text.omitted
    return source
