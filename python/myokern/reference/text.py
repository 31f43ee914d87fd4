"""The plain rows of a delimited table, by regular expressions and Python's `float`."""

import re

import numpy as np
from numpy.typing import NDArray

__all__ = ["read_rows"]

#: The bits of an empty cell: a NaN that no text gives.
EMPTY = 0x7FF8_0000_0000_0001
_LONGEST_NUMBER = 1100
_LINE = re.compile(rb"([^\r\n]*)(?:\r\n?|\n)")


def read_rows(
    data: bytes,
    start: int,
    delimiter: str,
    columns: str,
    least_cells: int,
    out: NDArray[np.float64],
) -> tuple[int, int, int, list[bytes]]:
    """Fill `out` with the lines from `start` on, until it is full or a line is not plain.

    Parameters
    ----------
    data : bytes
        The text.
    start : int
        Where a line starts in it.
    delimiter : str
        What stands between cells; a space for any run of spaces and tabs.
    columns : str
        For each column, its decimal mark, `0` for numbers with none, or `t` for text.
    least_cells : int
        The fewest cells that a row may have.
    out : array
        `[rows, columns]`. A cell of text gives its place among the words.

    Returns
    -------
    tuple
        Where reading stopped, the numbers of rows and of empty lines passed over, and the words.
    """
    words: list[bytes] = []
    previous: dict[int, int] = {}
    rows = blanks = 0
    while rows < len(out) and (line := _LINE.match(data, start)):
        if not line[1] and len(columns) > 1:
            start, blanks = line.end(), blanks + 1
            continue
        cells = _split(line[1].decode("latin-1"), delimiter)
        if cells is None or len(cells) < least_cells or any(cells[len(columns) :]):
            break
        filled = [(i, cell) for i, cell in enumerate(cells) if cell]
        numbers = {i: _number(cell, columns[i]) for i, cell in filled if columns[i] != "t"}
        if not numbers or None in numbers.values():
            break
        out[rows].view(np.uint64)[:] = EMPTY
        for i, cell in filled:
            word = cell.encode("latin-1")
            if i not in numbers and (i not in previous or words[previous[i]] != word):
                previous[i] = len(words)
                words.append(word)
            out[rows, i] = numbers[i] if i in numbers else previous[i]
        start, rows = line.end(), rows + 1
    return start, rows, blanks, words


def _split(line: str, delimiter: str) -> list[str] | None:
    """The cells without their padding and quotes, or None for a comment or a stray quote."""
    if re.match(r'[ "]*[#%/`]', line):
        return None
    pad = " " if delimiter == "\t" else " \t"
    stop = pad if delimiter == " " else delimiter
    cell = re.compile(rf'[{pad}]*+(?:"([^"]*)"|([^"{stop}]*+))(?:[{pad}]*(\Z)|[{pad}]*[{stop}])')
    cells, at = [], 0
    while found := cell.match(line, at):
        cells.append((found[1] or found[2] or "").strip(pad))
        if found[3] is not None:
            return cells
        at = found.end()
    return None


def _number(cell: str, mark: str) -> float | None:
    if cell.lower() == "nan":
        return np.nan
    point = "" if mark == "0" else rf"(?:[{mark}]([0-9]*))?"
    found = re.fullmatch(rf"[+-]?([0-9]*){point}(?:[eE][+-]?[0-9]+)?", cell)
    if not found or not 0 < len("".join(found.groups(""))) <= _LONGEST_NUMBER:
        return None
    return float(cell.replace(",", "."))
