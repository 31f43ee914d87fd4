"""How a text file is spelt: its encoding, delimiter and decimal mark."""

import codecs
import csv
import re
from dataclasses import dataclass

from ._cells import is_comment

#: Bytes that are not UTF-8 arrive as lone surrogates; this reads them as Windows-1252.
_LEGACY = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(0x80, 0x100)}
_COMMA_NUMBER = r"[+-]?\d+,\d+(?:[eE][+-]?\d+)?"
#: No list of whole numbers has "-0" or "007" in it.
_PROVES_DECIMAL_COMMA = re.compile(r"-0,\d|\d,0\d")


def detect_encoding(start: bytes) -> str:
    """The encoding that a file's first bytes show."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 3 and min(even, odd) < len(start) / 50:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8-sig"


def repair(text: str, notes: list[str]) -> str:
    """Text with any bytes that were not UTF-8 read as Windows-1252, and a warning if so."""
    repaired = text if text.isascii() else text.translate(_LEGACY)
    if repaired != text:
        notes.append(
            "the text is not UTF-8 and was read as cp1252; if names look wrong, pass encoding="
        )
    return repaired


@dataclass(frozen=True)
class Dialect:
    delimiter: str  # " " is any run of white space
    decimal: str = "."

    def split(self, line: str) -> list[str]:
        """The line's cells, trimmed. Raises ValueError if a quote is left open."""
        line = line.rstrip("\n")
        if '"' not in line or len(self.delimiter) > 1:
            cells = line.split(None if self.delimiter == " " else self.delimiter)
        else:
            if self.delimiter == " ":
                line = line.replace("\t", " ").strip()
            try:
                # An open quote swallows the line end, which gives it away.
                cells = next(
                    csv.reader([line + "\n"], delimiter=self.delimiter, skipinitialspace=True)
                )
            except csv.Error as error:
                raise ValueError(str(error)) from None
            if cells[-1].endswith("\n"):
                raise ValueError("a quote is opened and not closed")
        return [cell.strip(" \t\0\xa0\ufeff\x1a") for cell in cells]

    def split_loosely(self, line: str) -> list[str]:
        """Like `split`, for titles and comments, where quotes need not pair up."""
        try:
            return self.split(line)
        except ValueError:
            return self.split(line.replace('"', ""))


def sniff(lines: list[str], delimiter: str | None, decimal: str | None) -> Dialect:
    """The dialect of a file's first lines, judged by the later ones, which are past any header."""
    numeric = [
        line.strip("\n") for line in lines if re.search(r"\d", line) and not is_comment(line)
    ]
    sample = numeric[len(numeric) // 2 :]
    if delimiter is None:
        declared = re.fullmatch(r'"?sep=(.)"?\W*', lines[0], re.IGNORECASE)
        delimiter = declared[1] if declared else _delimiter(sample, decimal)
    if decimal is None:
        decimal = _decimal(
            [c for line in sample for c in Dialect(delimiter).split_loosely(line)], delimiter
        )
    return Dialect(delimiter, decimal)


def _delimiter(sample: list[str], decimal: str | None) -> str:
    bare = [re.sub(r'"[^"]*"', "x", line) for line in sample]

    def usual(mark: str) -> bool:
        return 2 * sum(mark in line for line in bare) > len(bare)

    # A tab after each comma is only padding.
    for mark in ";|\t":
        if usual(mark) and not (mark == "\t" and usual(",\t")):
            return mark
    if not usual(","):
        spaced = 2 * sum(len(line.split()) > 1 for line in bare) > len(bare)
        return (
            " " if spaced else ";" if any("," in line for line in bare) and decimal == "," else ","
        )
    proven = decimal == "," or any(_PROVES_DECIMAL_COMMA.search(line) for line in bare)
    number = rf"(?:{_COMMA_NUMBER}|[+-]?\d+)"
    for mark, between, enough in ((" ", " +", True), (", ", ", ", proven)):
        if enough and all(
            re.fullmatch(rf"{number}(?:{between}{number})+", x.strip()) for x in bare
        ):
            return mark
    if proven and all(re.fullmatch(number, line.strip()) for line in bare):
        return ";"  # a single column
    return ","


def _decimal(cells: list[str], delimiter: str) -> str:
    commas = [cell for cell in cells if re.fullmatch(_COMMA_NUMBER, cell.replace("\u2212", "-"))]
    points = any(re.fullmatch(r"[+-]?\d*\.\d+(?:[eE][+-]?\d+)?", cell) for cell in cells)
    if not commas:  # whole numbers so far: a later comma can only be a decimal mark
        return "," if delimiter == ";" and not points else "."
    if any(not re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", cell) for cell in commas):
        return ","
    if delimiter == ";" and not points:
        return ","
    raise ValueError(
        f"the comma in {commas[0]!r} may mark decimals or thousands: "
        "remove thousands separators, or pass decimal=','"
    )
