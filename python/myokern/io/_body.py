"""The rows of a table, read block by block.

NumPy's parser takes each clean block. A block with anything odd in it is read cell by cell, which
is slower, but can name the line at fault.
"""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _names
from ._cells import Cell, classify, is_comment, to_number
from ._dialect import Dialect, repair
from ._layout import Layout


class Body:
    """Collects each column's values. A column ends at its last cell that is not empty."""

    def __init__(self, layout: Layout, dialect: Dialect, notes: list[str], *, ragged: bool) -> None:
        self._layout, self._dialect, self._notes, self._ragged = layout, dialect, notes, ragged
        self._text = [heading.text for heading in layout.headings]
        self._numeric = [i for i, text in enumerate(self._text) if not text]
        # Text is stored as codes, which a column's dictionary hands out.
        self._values = [array("d") for _ in self._text]
        self._codes = [defaultdict(count().__next__) for _ in self._text]  # type: ignore[var-annotated]
        self._rows = 0
        self._width = len(self._text)  # cells in the last row seen
        self._idle: set[int] = set()  # columns that were empty throughout the last slow block
        self._short: dict[int, int] = {}  # for a column, the first line that stopped before it
        self._footer: tuple[int, str] | None = None
        self._blank: int | None = None
        self.done = False

    def add(self, numbers: Sequence[int], lines: list[str]) -> None:
        """Take a block of lines, with their line numbers."""
        if not (self._rows and self._add_clean(lines)):
            self._add_slowly(numbers, lines)
        if len(self._text) == 1:
            self._check_single(numbers, lines)

    def finish(self) -> None:
        if self._footer:
            self._notes.append(
                f"the text after the data, from line {self._footer[0]} on, is left out"
            )

    def _check_single(self, numbers: Sequence[int], lines: list[str]) -> None:
        """In one column, a blank line may be how a spreadsheet wrote an empty cell."""
        if "\n" in lines or (lines and numbers[-1] - numbers[0] >= len(lines)):
            filled = np.array([n for n, line in zip(numbers, lines, strict=True) if line != "\n"])
            steps = np.diff(filled)
            if steps.size and steps.max() > steps.min():
                self._notes.append(
                    "blank lines inside the data are skipped; "
                    "if they stand for lost samples, write NaN in them"
                )

    def is_empty(self, column: int) -> bool:
        return not self._values[column]

    def column(self, column: int) -> NDArray[Any]:
        values = np.frombuffer(self._values[column], np.float64)
        if not self._text[column]:
            return values
        words = [_names.tidy(repair(word, self._notes)) for word in self._codes[column]] + [""]
        codes = np.nan_to_num(values, nan=-1).astype(np.intp)
        filled = np.flatnonzero(np.array([bool(word) for word in words])[codes])
        codes = codes[: filled[-1] + 1 if filled.size else 0]
        decimal = self._dialect.decimal
        if all(not word or classify(word, decimal) == Cell.NUMBER for word in words):
            return np.array([to_number(word, decimal) for word in words])[codes]
        return np.array(words)[codes]

    def _add_clean(self, lines: list[str]) -> bool:
        delimiter, decimal = self._dialect.delimiter, self._dialect.decimal
        if self._footer or self._blank or decimal in delimiter or all(map(str.isspace, lines)):
            return False
        if decimal != ".":
            lines = [line.replace(decimal, ".") for line in lines]
        known = len(self._text)
        idle = [i in self._idle or i >= known for i in range(self._width)]
        types = ["U2" if skip else "O" if self._text[i] else "f8" for i, skip in enumerate(idle)]
        if "f8" not in types:
            return False
        try:
            table = np.loadtxt(
                lines,
                dtype=[(str(i), kind) for i, kind in enumerate(types)],
                delimiter=None if delimiter == " " else delimiter,
                comments=None,
                quotechar='"',
                ndmin=1,
            )
        except ValueError:
            return False
        fields = [table[str(i)] for i in range(self._width)]
        # Fewer rows than lines means blank lines, or an open quote that ran on.
        if len(table) < len(lines) and len(table) < len(lines) - lines.count("\n"):
            return False
        for field, kind in zip(fields, types, strict=True):
            if kind == "U2" and not ((field == "") | (field == " ")).all():
                return False
            if kind == "O" and any(
                '"' in x or "\n" in x or (decimal != "." and "." in x) for x in set(field)
            ):
                return False
        for i, kind in enumerate(types):
            if kind != "U2":
                self._extend(i, self._encode(i, fields[i]) if kind == "O" else fields[i])
        self._rows += len(table)
        return True

    def _add_slowly(self, numbers: Sequence[int], lines: list[str]) -> None:
        rows: list[list[str]] = []
        kept: list[int] = []
        for number, line in zip(numbers, lines, strict=True):
            cells = self._split(number, line, seen=bool(self._rows or rows))
            if self.done:
                break
            if cells is not None:
                rows.append(cells)
                kept.append(number)
        for i, column in enumerate(zip(*rows, strict=True)):
            length = len(column)
            while length and not column[length - 1]:
                length -= 1
            if not length:
                if not (self._text[i] and self._values[i]):  # sparse markers stay on the fast path
                    self._idle.add(i)
                continue
            self._idle.discard(i)
            if self._text[i]:
                self._extend(i, self._encode(i, column[:length]))
            else:
                self._extend(i, self._parse(i, column[:length], kept), kept[length - 1])
        self._rows += len(rows)

    def _split(self, number: int, line: str, *, seen: bool) -> list[str] | None:
        """One cell for each column, or None if the line is no row of data."""
        if not line.strip(" \t\n\0\x1a") or is_comment(line):
            return None
        try:
            cells = self._dialect.split(repair(line, self._notes))
        except ValueError as error:
            raise ValueError(f"line {number}: {error}") from None
        known, decimal = len(self._text), self._dialect.decimal
        if not any(cells) and (len(cells) > 1 or '"' not in line):
            self._blank = self._blank or number
            return None
        types = (classify(cells[i], decimal) for i in self._numeric if i < len(cells) and cells[i])
        if seen and next(types, None) == Cell.TEXT and all(t == Cell.TEXT for t in types):
            self.done = self._layout.sections
            self._footer = None if self.done else self._footer or (number, line.strip()[:60])
            return None
        if self._footer:
            raise ValueError(
                f"line {self._footer[0]} is text in the middle of the data: {self._footer[1]!r}; "
                "remove it, or split the file there"
            )
        if self._blank:
            self._notes.append(
                f"empty rows inside the data are skipped, first at line {self._blank}"
            )
            self._blank = None
        too_long = any(cells[known:]) and not self._layout.side_table
        if too_long:
            raise ValueError(
                f"line {number} has {len(cells)} cells, but the table has {known} columns"
            )
        if not self._ragged:
            for i in range(len(cells), known):
                self._short.setdefault(i, number)
        self._width = len(cells)
        return cells[:known] + [""] * (known - len(cells))

    def _parse(self, column: int, cells: Sequence[str], numbers: list[int]) -> NDArray[np.float64]:
        values = np.empty(len(cells))
        for row, cell in enumerate(cells):
            try:
                values[row] = to_number(cell, self._dialect.decimal)
            except ValueError:
                name = self._layout.headings[column].name or column + 1
                raise ValueError(
                    f"line {numbers[row]}, column {name!r}: {cell[:40]!r} is not a plain number; "
                    "correct it, or empty the cell"
                ) from None
        return values

    def _encode(self, column: int, words: Iterable[str]) -> NDArray[np.float64]:
        return np.fromiter(map(self._codes[column].__getitem__, words), np.float64)

    def _extend(self, column: int, values: NDArray[Any], last_line: int | None = None) -> None:
        # A row may stop early once its last columns have ended. If they go on, a cell was lost,
        # and nothing says which.
        short = self._short.get(column)
        if short and not self._text[column] and (last_line is None or last_line > short):
            raise ValueError(
                f"line {short} has too few cells, so its columns cannot be told apart: "
                "mark the missing value with an empty cell or NaN"
            )
        stored = self._values[column]
        if len(stored) < self._rows:
            stored.frombytes(np.full(self._rows - len(stored), np.nan).tobytes())
        stored.frombytes(values.copy().data.cast("B"))
