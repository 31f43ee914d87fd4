"""How a table is spelt: its delimiter and decimal mark."""

import csv
import re
from dataclasses import dataclass

_COMMA_NUMBER = r"[+-]?\d+,\d+(?:[eE][+-]?\d+)?"
#: A number whose point or comma may group thousands.
GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
#: No list of whole numbers has "-0" or "007" in it.
_PROVES_DECIMAL_COMMA = re.compile(r"-0,\d|\d,0\d")


@dataclass(frozen=True)
class Dialect:
    delimiter: str  # " " is any run of white space
    decimal: str = "."

    def split(self, line: str) -> list[str]:
        """The line's cells, trimmed. Raises ValueError if a quote is left open."""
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


def sniff(first: str, sample: list[str], delimiter: str | None, decimal: str | None) -> Dialect:
    """The dialect of a table, from its first line and a sample of its rows."""
    if delimiter is None:
        declared = re.fullmatch(r'"?sep=(\\t|.)"?\W*', first, re.IGNORECASE)
        delimiter = _delimiter(sample, decimal)
        if declared:
            stated = declared[1].replace("\\t", "\t")
            # A file that was saved again may still carry its old declaration.
            stale = all(stated not in x and "." in x and delimiter in x for x in sample)
            delimiter = delimiter if stale else stated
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
    if any(not GROUPED.fullmatch(cell) for cell in commas):
        return ","
    if delimiter == ";" and not points:
        return ","
    raise ValueError(
        f"the comma in {commas[0]!r} may mark decimals or thousands: "
        "remove thousands separators, or pass decimal=','"
    )
