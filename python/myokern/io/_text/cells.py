"""One cell of a table: a number, a gap or text."""

import re
import unicodedata
from enum import Enum, auto

from .. import _names

_GAPS = {
    *("na", "n/a", "null", "none", "-", "--", "?", ".", "-nan(ind)"),
    *("#n/a", "#nv", "#div/0!", "#value!", "#num!", "#ref!", "#name?", "#null!"),
}
_DATE = re.compile(r"\d{1,4}([./-])\d{1,2}\1\d{2,4}")
_DRESSED_NUMBER = re.compile(r"[(+-]?[.,]?\d[\d.,' ]*(?:e[+-]?\d+)?[)-]?\s?(.*)")


class Cell(Enum):
    GAP = auto()
    NUMBER = auto()
    GARBLED = auto()  # meant as a number, such as "1,234.5" or "3 mV"
    TEXT = auto()


def to_number(cell: str, decimal: str) -> float:
    """The cell's value, NaN for a gap. Raises ValueError for anything else."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").strip()
    if not cell or cell.lower() in _GAPS:
        return float("nan")
    if "_" in cell:  # Python would read 1_0 as ten
        raise ValueError(cell)
    return float(cell.replace(decimal, "."))


def classify(cell: str, decimal: str) -> Cell:
    if not cell or cell.lower() in _GAPS:
        return Cell.GAP
    try:
        to_number(cell, decimal)
    except ValueError:
        dressed = _DRESSED_NUMBER.fullmatch(_names.fold(cell).replace("\u2212", "-"))
        if dressed and not _DATE.match(cell) and (not dressed[1] or _names.is_unit(dressed[1])):
            return Cell.GARBLED
        return Cell.TEXT
    return Cell.NUMBER


def is_remark_cell(cell: str) -> bool:
    """A comment at the end of a row, and not a spreadsheet's `#N/A`."""
    return cell.startswith("#") and cell.lower() not in _GAPS


def is_comment(line: str) -> bool:
    start = line.lstrip(' "')
    return start.startswith(("#", "%", "//", "```")) and (
        re.split(r'[,;\t|"\s]', start, maxsplit=1)[0].lower() not in _GAPS
    )


def guarded(text: str, *, numbers: bool) -> str:
    """With an apostrophe in front, if a spreadsheet would take it for a formula, or a number."""
    bare = text.lstrip("'")
    risky = bare.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if risky or (numbers and classify(bare, ",") == Cell.NUMBER) else text


def unguarded(text: str) -> str:
    return text[1:] if text[:1] == "'" and guarded(text[1:], numbers=True) == text else text
