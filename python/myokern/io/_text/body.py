"""The rows of a table.

The core reads plain rows, and stops at any other line. That line is judged here, where an error
can name it.
"""

import re

import numpy as np

from ..._core import text as _native
from .._clock import STAMP, seconds_in
from .._source import Kind
from .cells import Cell, classify, is_comment, is_remark_cell, to_number
from .cut import is_cut
from .dialect import GROUPED
from .layout import Layout
from .lines import Fate, Line, Text
from .store import EMPTY, Store

_NUMBERS_ONLY = re.compile(r"[\W\deE]*\d[.,]\d[\W\deE]*|\W*\d+[,;\t|][\W\d]*\d\W*")
_STARTS_ROW = re.compile(r'[^"]*?(?:^|[,;\t|])\s*[+-]?\d[\d.]*\s*[,;\t|]|[-+\d.\s]+$')
_LONGEST_NOTE = 20  # lines


class Body:
    """Reads a table's rows into `store`, and its comments into `marks`."""

    def __init__(self, text: Text, layout: Layout) -> None:
        self._text, self._layout, self._dialect = text, layout, layout.dialect
        worded = [heading.text for heading in layout.headings]
        self._numeric = [i for i, words in enumerate(worded) if not words]
        self._worded = [i for i, words in enumerate(worded) if words]
        self.store = Store(worded, layout.dialect.decimal, text.progress)
        self.marks: list[tuple[int, str]] = []
        # Each column's decimal mark, as the core takes it; "0" until the column shows one.
        self._spelling = ["t" if words else "0" for words in worded]
        self._least_cells = 0 if text.ragged else max(self._numeric, default=0) + 1
        self._short: dict[int, tuple[int, int]] = {}  # for a column, the first row that lacked it
        self._footer: Line | None = None  # its first line
        self._left_out = 0  # lines of the footer
        self._separators: int | None = None  # the first row of them since the last row of data
        self._blanks = 0  # since the last row of data
        self._spacings: set[int] = set()

    def read(self) -> None:
        text, ends = self._text, self._layout.ends
        while True:
            # Whether a footer or an empty row was harmless is settled by the next row.
            if not (self._footer or self._separators):
                self._read_plain()
            line = text.peek()
            if line is None or (ends and self.store.rows and ends(line.text)):
                break
            self._judge(text.take())
        self.store.close()
        # The ledger gets what the store holds, not what this reader believes that it read.
        lengths = [self.store.length(i) for i in range(len(self._spelling))]
        text.enter(Fate.SAMPLES, max(lengths))
        self._finish(lengths)

    def _read_plain(self) -> None:
        text, delimiter = self._text, self._dialect.delimiter
        if len(delimiter) > 1 or delimiter not in _native.DELIMITERS:
            return
        while text.has_more():
            room = self.store.room()
            text.at, rows, blanks, words = _native.read_rows(
                text.data, text.at, delimiter, "".join(self._spelling), self._least_cells, room
            )
            text.number += rows + blanks
            text.enter(Fate.BLANK, blanks)
            if words:
                codes = np.array([self.store.codes[text.decode(word)] for word in words])
                for i in self._worded:
                    cells = room[:rows, i]
                    filled = ~np.isnan(cells)
                    cells[filled] = codes[cells[filled].astype(np.intp)]
            self._keep(rows)
            if rows < len(room) and text.at < len(text.data):
                return

    def _keep(self, rows: int) -> None:
        if rows and self.store.rows:
            self._spacings.add(self._blanks)
        if rows > 1:
            self._spacings.add(0)
        self._blanks *= not rows
        self.store.keep(rows)

    def _judge(self, line: Line) -> None:
        text, width = self._text, len(self._spelling)
        if line.is_blank:
            self._blanks += 1
            return text.enter(Fate.BLANK)
        if is_comment(line.text):
            return self._comment(line)
        unended = text.lacks_end and self.store.rows and not self._footer
        if unended and self._is_cut(line):
            note = f"the file is cut short within line {line.number}, which is left out"
            return text.warn_of(1, note)
        cells = self._split(line)
        if not any(cells) and (len(cells) > 1 or '"' not in line.text):
            self._separators = self._separators or line.number
            return text.enter(Fate.BLANK)
        if self.store.rows and self._is_text(cells):
            self._footer = self._footer or line
            self._left_out += 1
            return None
        if self._footer:
            raise ValueError(
                f"line {self._footer.number} is text in the middle of the data: "
                f"{self._footer.text.strip()[:60]!r}; remove it, or split the file there"
            )
        if any(cells[width:]):
            self._beside(line, cells[width:])
            if not any(cells[:width]):
                return text.enter(
                    Fate.EVENT if self._layout.beside == "comments" else Fate.LEFT_OUT
                )
        if self._separators:
            text.notes.append(
                f"empty rows inside the data are skipped, first at line {self._separators}"
            )
            self._separators = None
        return self._add(line, cells[:width])

    def _split(self, line: Line) -> list[str]:
        """The row's cells. A quoted note may go on for some lines, but not over other rows."""
        spelt, text = line.text, self._text
        while True:
            try:
                return self._dialect.split(spelt)
            except ValueError as error:
                following = text.peek()
                if (
                    not following
                    or _STARTS_ROW.match(following.text)
                    or text.number - line.number >= _LONGEST_NOTE
                ):
                    raise ValueError(f"line {line.number}: {error}") from None
            spelt += " " + text.take().text
            text.enter(Fate.CONTINUED)

    def _is_cut(self, line: Line) -> bool:
        headings, rows = self._layout.headings, self.store.rows
        before = [row for row in self._text.recent() if row.strip() and not is_comment(row)]
        promised = max(heading.length or 0 for heading in headings)
        return promised > rows + 1 or is_cut(
            line.text, before[-rows:], self._dialect, len(headings)
        )

    def _is_text(self, cells: list[str]) -> bool:
        headings, decimal = self._layout.headings, self._dialect.decimal
        filled = [i for i in self._numeric if i < len(cells) and cells[i]]
        if not filled:  # a note in a first column of labels or dates, with no row beside it
            return len(cells) == 1 < len(headings)
        return all(classify(cells[i], decimal) == Cell.TEXT for i in filled)

    def _comment(self, line: Line) -> None:
        words = line.text.strip().lstrip('#%/`" ').rstrip(',;|\t" ')
        if _NUMBERS_ONLY.fullmatch(words):
            note = "rows of numbers that are commented out are left out"
            self._text.warn_of(1, note)
        else:
            self._text.enter(Fate.EVENT)
            if words:
                self.marks.append((self.store.rows, words))

    def _beside(self, line: Line, cells: list[str]) -> None:
        """Cells beyond the last column."""
        beside, filled = self._layout.beside, [cell for cell in cells if cell]
        if beside == "comments" or (not beside and is_remark_cell(filled[0])):
            words = " ".join(filled)
            self.marks.append((self.store.rows, words if beside else words.lstrip("#* ")))
        elif not beside:
            raise ValueError(
                f"line {line.number} has {len(self._spelling) + len(cells)} cells, "
                f"but the table has {len(self._spelling)} columns"
            )
        elif beside not in self._text.omitted:
            self._text.omitted.append(beside)

    def _add(self, line: Line, cells: list[str]) -> None:
        width = len(self._spelling)
        if len(cells) < self._least_cells:
            self._least_cells = len(cells)
            for i in self._numeric:
                if i >= len(cells):
                    self._short.setdefault(i, (self.store.rows, line.number))
        values = [EMPTY] * width
        for i, cell in enumerate(cells):
            if cell:
                worded = self._spelling[i] == "t"
                values[i] = self.store.codes[cell] if worded else self._number(line, i, cell)
        if not any(cells):  # a spreadsheet's empty cell in a single column
            values[0] = np.nan
        self.store.room()[0] = values
        self._keep(1)

    def _number(self, line: Line, column: int, cell: str) -> float:
        spelling, decimal = self._spelling, self._dialect.decimal
        heading = self._layout.headings[column]
        mark = "," if "," in cell else "." if "." in cell else "0"
        try:
            # The other mark is a decimal one only where it cannot be grouping thousands.
            if mark not in (decimal, "0", spelling[column]):
                grouped = GROUPED.fullmatch(cell)
                if mark == "," and (grouped or "." in spelling or self._dialect.delimiter == ","):
                    raise ValueError(cell)
                if grouped and "," in spelling:
                    raise ValueError(cell)
            value = to_number(cell, ",")
        except ValueError:
            if heading.kind == Kind.CLOCK and (stamp := STAMP.fullmatch(cell)):
                return seconds_in(stamp)
            raise ValueError(
                f"line {line.number}, column {heading.name or column + 1!r}: {cell[:40]!r} is not "
                "a plain number; correct it, or empty the cell"
            ) from None
        if spelling[column] == "0" and cell != ".":
            spelling[column] = mark
        return value

    def _finish(self, lengths: list[int]) -> None:
        # A row may stop early once its last columns have ended. If they go on, a cell was lost,
        # and nothing says which.
        lost = [number for i, (row, number) in self._short.items() if lengths[i] > row]
        if lost:
            raise ValueError(
                f"line {min(lost)} has too few cells, so its columns cannot be told apart: "
                "mark the missing value with an empty cell or NaN"
            )
        if self._footer:
            self._text.warn_of(
                self._left_out,
                f"the text after the data, from line {self._footer.number} on, is left out",
            )
        # In one column, a blank line may be how a spreadsheet wrote an empty cell.
        if len(lengths) == 1 and len(self._spacings) > 1:
            self._text.notes.append(
                "blank lines inside the data are skipped; "
                "if they stand for lost samples, write NaN in them"
            )
