"""Where a table's rows start, how they are spelt, and which columns hold numbers."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from typing import NamedTuple

from .. import _names
from .._source import Kind
from .cells import Cell, classify, is_comment
from .dialect import Dialect, sniff
from .lines import Line, Text
from .rates import is_rate_row, stated_rate

#: The look ahead ends after this many rows of numbers in a run, however long the header is.
_RUN = 60
#: Rows that start with a word cannot be told from settings one by one, so they take this many.
_WORDY_ROWS, _WORDY_CHARACTERS = 10_000, 1 << 22
_MOST_LINES = 1_000_000
#: How many of a table's first rows are kept to be looked at.
_SHOWN = 200
#: This many whole rows above a row of names are a table of their own, and no title.
_OWN_TABLE = 4

_STARTS_NUMERIC = re.compile(r"\W*\d")
_PLAIN = re.compile(r"\W*\d+\.?\d*(?:e[+-]?\d+)?\W*", re.IGNORECASE)
_WORD = re.compile(r"[^\W\d]{2}(?<!na)(?<!an)", re.IGNORECASE)


@dataclass
class Heading:
    """What is known of one column before its values are read."""

    name: str = ""
    unit: str = ""
    group: str = ""
    kind: Kind = Kind.SIGNAL
    fs: float | None = None
    text: bool = False
    #: How many values the header promises.
    length: int | None = None

    @classmethod
    def channel(cls, name: str, unit: str) -> "Heading":
        name, unit = _names.tidy(name), _names.tidy(unit)
        return cls(name, unit, kind=_names.channel_kind(name, unit))


@dataclass(eq=False)
class Row:
    number: int
    line: str
    dialect: Dialect

    @cached_property
    def cells(self) -> list[str]:
        return self.dialect.split_loosely(self.line)

    @cached_property
    def types(self) -> list[Cell]:
        return [classify(cell, self.dialect.decimal) for cell in self.cells]

    @property
    def extent(self) -> int:
        return max((i + 1 for i, cell in enumerate(self.cells) if cell), default=0)

    @cached_property
    def is_remark(self) -> bool:
        """A comment, or a setting such as `Gain:, 1000`."""
        return is_comment(self.line) or self.is_setting or stated_rate(self.line) is not None

    @property
    def is_setting(self) -> bool:
        if self.dialect.delimiter == " ":
            return bool(re.match(r"\s*(?:[^\W\d]\S*\s+){0,4}\S*[:=](?:\s|$)", self.line))
        # Some programs put a colon after every column's name.
        keys = [cell.endswith((":", "=")) for cell in self.cells if cell]
        return bool(self.cells and self.cells[0]) and keys[0] and (len(keys) == 1 or not all(keys))

    def count(self, columns: list[int], *types: Cell) -> int:
        return sum(i < len(self.types) and self.types[i] in types for i in columns)


@dataclass
class Layout:
    """A table that lies ahead in a text."""

    dialect: Dialect
    headings: list[Heading]
    #: The rows above the data. Whoever understands one removes it.
    above: list[Row]
    #: The first rows of data.
    rows: list[Row]
    #: Whether a line of text ends the table, so that what follows is somebody else's.
    ends: Callable[[str], object] | None = None
    #: What cells to the right of the headings are: "comments", or else their name in `omitted`.
    beside: str = ""
    #: A line of the header that seems to count the rows, and its count.
    counted: tuple[int, int] | None = None
    notes: list[str] = field(default_factory=list)
    #: A line above the first whole row that is only the end of one.
    torn: Row | None = None


class Head(NamedTuple):
    lines: list[Line]  # none of them blank
    run: list[int]  # which of them are the longest run of rows of numbers, if one stands out


def look_ahead(text: Text, ends: Callable[[str], object] | None = None) -> Head:
    """The whole header and some rows of data. `ends` is asked only about lines below numbers."""
    lines: list[Line] = []
    run: list[int] = []
    best = run
    wordy = size = wordy_after = 0
    for line in islice(text.ahead(), _MOST_LINES):
        last = lines[-1] if lines else None
        if last and _breaks_in_quotes(last.text, line.text):
            lines[-1] = Line(last.number, f"{last.text} {line.text}")
            continue
        if line.is_blank:
            continue
        if best and ends and ends(line.text):
            break
        lines.append(line)
        if is_comment(line.text):
            continue
        if _is_numeric(line.text):
            run.append(len(lines) - 1)
            if len(run) >= len(best):
                best, wordy_after = run, 0
            if len(run) >= _RUN:
                break
        elif re.search(r"\w", line.text):
            run = []
            if re.search(r"\d", line.text) and not re.search(r": |=", line.text):
                wordy, wordy_after, size = wordy + 1, wordy_after + 1, size + len(line.text)
                if wordy >= _WORDY_ROWS or size >= _WORDY_CHARACTERS:
                    break
    return Head(lines, best if len(best) >= max(3, wordy_after) else [])


def _is_numeric(line: str) -> bool:
    """Whether a line starts with a digit and is mostly numbers, in any dialect."""
    if not _STARTS_NUMERIC.match(line):
        return False
    cells = re.split(r"[,;\t|]", line)
    cells = [cell for cell in cells if cell.strip()] if len(cells) > 1 else line.split()
    worded = sum(bool(_WORD.search(cell)) for cell in cells)
    numbers = (_PLAIN.fullmatch(part) for cell in cells for part in cell.split())
    return 2 * worded <= len(cells) and any(numbers)


def _breaks_in_quotes(line: str, following: str) -> bool:
    """Whether a quoted cell, such as a name over its unit, goes on in the following line."""
    return bool(
        line.count('"') % 2
        and re.search(r'(?:^|[,;\t])"[^",;\t]*$', line)
        and re.match(r'[^",;\t]*"(?:[,;\t]|$)', following)
    )


def find_rows(
    text: Text,
    *,
    ends: Callable[[str], object] | None = None,
    bare: bool = False,
    decimal: str | None = None,
) -> Layout:
    """The table ahead, with nameless headings. If it is `bare`, its header has been taken."""
    lines, run = look_ahead(text, ends)
    if not lines:
        raise ValueError(f"no rows of numbers after line {text.number}")
    spelt = run or [
        i for i, x in enumerate(lines) if re.search(r"\d", x.text) and not is_comment(x.text)
    ]
    spelt = spelt[len(spelt) // 2 :][-_RUN:]
    options = text.options
    dialect = sniff(
        lines[0].text, [lines[i].text for i in spelt], options.delimiter, options.decimal or decimal
    )
    rows = [Row(number, line, dialect) for number, line in lines]
    sample = _sample([rows[i] for i in run]) or _sample(rows)
    if not sample:
        last = rows[-1]
        raise ValueError(f"no rows of numbers: line {last.number} reads {last.line.strip()[:60]!r}")
    width = Counter(len(row.cells) for row in sample).most_common(1)[0][0]
    votes = [Counter(r.types[i] for r in sample if i < len(r.types)) for i in range(width)]
    worded = [v[Cell.TEXT] > v[Cell.NUMBER] + v[Cell.GARBLED] for v in votes]
    numeric = [i for i, v in enumerate(votes) if not worded[i] and v[Cell.NUMBER] + v[Cell.GARBLED]]

    start = 0 if bare else _start(rows, rows.index(sample[0]), numeric, width)
    notes = []
    above, torn = rows[:start], None
    if not bare and not text.ragged:
        for i in range(max(start - 1, 0), start + 1):
            after_numbers = i and rows[i - 1].types[:1] == [Cell.NUMBER]
            if not (torn or after_numbers) and _is_row_end(rows[i], rows[i + 1 : i + 3], numeric):
                above, torn, start = rows[:i], rows[i], i + 1
    if not (bare or torn or any(row.extent and not row.is_remark for row in above)):
        first, *below = rows[start : start + _SHOWN]
        if _is_numbered_header(first, below, numeric):
            notes.append(f"line {first.number} counts the columns, so it is taken as their names")
            above, start = [*above, first], start + 1
        elif _may_be_numbered_header(first, below, numeric):
            notes.append(
                f"line {first.number} is read as samples, but may be a header that counts the "
                "columns, as pandas writes; if so, remove it"
            )
    shown = rows[start : start + _SHOWN]
    # A column with no number yet may turn out to hold notes.
    headings = [
        Heading(text=worded[i] or not any(r.count([i], Cell.NUMBER, Cell.GARBLED) for r in shown))
        if i not in numeric
        else Heading()
        for i in range(width)
    ]
    return Layout(dialect, headings, above, shown, ends, notes=notes, torn=torn)


def _sample(rows: list[Row]) -> list[Row]:
    """Late rows that are full of numbers, and so surely no header."""
    numbered = (
        row
        for row in reversed(rows)
        if not row.is_remark and {Cell.NUMBER, Cell.GARBLED} & set(row.types)
    )
    filled = list(islice(numbered, 2 * _RUN))[::-1]
    widest = max((row.types.count(Cell.NUMBER) for row in filled), default=0)
    full = [row for row in filled if 2 * row.types.count(Cell.NUMBER) > widest] or filled
    return full[len(full) // 2 :]


def _start(rows: list[Row], sure: int, numeric: list[int], width: int) -> int:
    """The first row of data. The row `sure` is known to be data."""

    def is_data(row: Row) -> bool:
        numbers = 0 if row.is_remark else row.count(numeric, Cell.NUMBER, Cell.GARBLED)
        return numbers > 0 and 2 * numbers >= len(numeric)

    def is_clean(row: Row) -> bool:
        return is_data(row) and not row.count(numeric, Cell.TEXT)

    def is_names(row: Row) -> bool:
        return not row.is_remark and row.count(numeric, Cell.TEXT) == len(numeric) > 1

    start = next((i for i, row in enumerate(rows) if is_clean(row)), sure)
    # Numbers above the row of names, such as a date or settings, are not the table's.
    allowed = 1 if any(map(is_names, rows[:start])) else _OWN_TABLE
    for i in range(start, len(rows) - 3):
        allowed -= is_clean(rows[i]) and len(rows[i].cells) >= width
        if allowed <= 0 or i > sure:
            break
        if is_names(rows[i]):
            start = next((j for j in range(i + 1, len(rows)) if is_data(rows[j])), len(rows) - 1)
            break
    while start + 1 < len(rows) and is_rate_row(rows[start].cells):
        start += 1
    # A first row with gaps or a typing error is still data, and must not pass for a title.
    for i in range(start - 1, -1, -1):
        row = rows[i]
        if not row.extent or is_comment(row.line):
            continue
        gappy = (
            len(row.cells) >= width
            and not row.count(numeric, Cell.TEXT)
            and any(row.cells[j] not in ("", "-") for j in numeric)
        )
        mistyped = width == 1 and not row.is_remark and re.search(r"\s-?\d+[.,]\d+$", row.cells[0])
        if (
            not (is_data(row) or gappy or (mistyped and i > 0))
            or is_rate_row(row.cells)
            or (Cell.TEXT in row.types and _counts_columns(row))
        ):
            break
        start = i
    return start


def _counts_columns(row: Row) -> bool:
    """A header such as `time,1,2,3`."""
    digits = [cell for cell, t in zip(row.cells, row.types, strict=True) if t != Cell.TEXT and cell]
    return len(digits) > 1 and any(
        digits == [str(i + first) for i in range(len(digits))] for first in (0, 1)
    )


def _is_row_end(row: Row, below: list[Row], numeric: list[int]) -> bool:
    """A capture of a serial port starts wherever the device happened to be."""
    if len(below) < 2 or len(below[0].cells) != len(below[1].cells) or row.is_remark:
        return False
    if row.extent > max(numeric, default=0) or Cell.NUMBER not in row.types:
        return False
    if row.types[0] == Cell.TEXT and re.search(r"[^\W\d]{2}", row.cells[0]):
        return False  # a setting, or a name
    ending = below[0].types[len(below[0].cells) - len(row.cells) + 1 :]
    return len(row.cells) < len(below[0].cells) and row.types[1:] == ending


def _is_numbered_header(first: Row, below: list[Row], numeric: list[int]) -> bool:
    """The `0,1,2` that pandas writes, told by its index or by the fractions below."""
    if not (below and _counts_columns(first) and len(below[0].cells) == len(first.cells)):
        return False
    if first.cells[0] == "":
        return below[0].cells[0] != ""
    # `1,2,3` may well be samples, unless no row below is whole numbers too.
    test = any if first.cells[0] == "0" else all
    return len(numeric) > 2 and test(_has_fraction(row, numeric) for row in below)


def _may_be_numbered_header(first: Row, below: list[Row], numeric: list[int]) -> bool:
    """With fewer columns or whole numbers below, the same line could be either."""
    if len(below) < 3 or first.cells[: first.extent] != [str(i) for i in range(first.extent)]:
        return False
    if len(numeric) > 2:
        return True
    return all(_has_fraction(row, [i]) for row in below for i in numeric)


def _has_fraction(row: Row, columns: list[int]) -> bool:
    return any(re.search(r"\d[.,]\d", cell) for i in columns for cell in row.cells[i : i + 1])
