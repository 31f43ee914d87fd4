"""Where a table starts, and what its header says about each column."""

import re
from collections import Counter
from dataclasses import dataclass, field

from . import _names
from ._cells import Cell, classify, is_comment
from ._dialect import Dialect
from ._source import Kind

_NUMBER = r"(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)"
_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|\bfs\b|\bsrate|abtastrate"
    r"|(?:sampled|recorded) at"
    rf"|^\W*(?:frequency|rate))[^\w.-]*(?:in )?(k?hz)?[^\w.-]*{_NUMBER}\W?(k?hz)?"
)
_HERTZ = re.compile(rf"{_NUMBER} ?(k?hz)")
_PERIOD = re.compile(rf"{_NUMBER} ?m?s")


@dataclass
class Heading:
    """What is known of one column before its values are read."""

    name: str = ""
    unit: str = ""
    group: str = ""
    kind: Kind = Kind.SIGNAL
    fs: float | None = None
    text: bool = False


@dataclass
class Layout:
    start: int  # the first line of data, as an index into the head
    headings: list[Heading]
    format: str = "delimited text"
    #: Cells to the right of the headings belong to something else.
    side_table: bool = False
    #: A row of text ends the table, and what follows belongs to something else.
    sections: bool = False
    notes: list[str] = field(default_factory=list)


@dataclass
class Row:
    number: int  # as an editor counts lines
    line: str
    cells: list[str]
    types: list[Cell]

    @classmethod
    def parse(cls, number: int, line: str, dialect: Dialect) -> "Row":
        cells = dialect.split_loosely(line)
        return cls(number, line, cells, [classify(cell, dialect.decimal) for cell in cells])

    @property
    def extent(self) -> int:
        return max((i + 1 for i, cell in enumerate(self.cells) if cell), default=0)

    @property
    def is_remark(self) -> bool:
        """A comment, or a setting such as `Gain:, 1000`."""
        return (
            is_comment(self.line)
            or (bool(self.cells) and self.cells[0].endswith((":", "=")))
            or stated_rate(self.line) is not None
        )

    def count(self, columns: list[int], *types: Cell) -> int:
        return sum(i < len(self.types) and self.types[i] in types for i in columns)


def stated_rate(line: str) -> float | None:
    """The rate in a line such as `Sample Rate = 250 Hz`."""
    found = _RATE.search(_names.fold(line))
    if not found:
        return None
    rate = _hertz(found[2], found[1] or found[3])
    return rate if rate >= 10 or found[1] or found[3] else None  # "FS 2" is a foot switch


def _hertz(number: str, unit: str | None) -> float:
    if unit != "khz" and re.fullmatch(r"[1-9]\d?,\d{3}", number):
        number = number.replace(",", "")
    return float(number.replace(",", ".")) * (1000 if unit == "khz" else 1)


def find_data(rows: list[Row]) -> Layout:
    """Find the first row of data, and tell columns of numbers from columns of text."""
    filled = [
        row for row in rows if not row.is_remark and {Cell.NUMBER, Cell.GARBLED} & set(row.types)
    ]
    if not filled:
        last = rows[-1]
        raise ValueError(f"no rows of numbers: line {last.number} reads {last.line.strip()[:60]!r}")
    widest = max(row.types.count(Cell.NUMBER) for row in filled)
    full = [row for row in filled if 2 * row.types.count(Cell.NUMBER) > widest] or filled
    sample = full[len(full) // 2 :]
    width = Counter(len(row.cells) for row in sample).most_common(1)[0][0]
    votes = [Counter(r.types[i] for r in sample if i < len(r.types)) for i in range(width)]
    text = [v[Cell.TEXT] > v[Cell.NUMBER] + v[Cell.GARBLED] for v in votes]
    numeric = [i for i, v in enumerate(votes) if not text[i] and v[Cell.NUMBER] + v[Cell.GARBLED]]

    def numbers(row: Row) -> int:
        return 0 if row.is_remark else row.count(numeric, Cell.NUMBER, Cell.GARBLED)

    def is_data(row: Row) -> bool:
        return numbers(row) > 0 and 2 * numbers(row) >= len(numeric)

    clean = (i for i, r in enumerate(rows) if is_data(r) and not r.count(numeric, Cell.TEXT))
    start = next(clean, rows.index(sample[0]))
    # Numbers just above the only row of names, such as a date, are a title.
    named = [
        i
        for i, r in enumerate(rows)
        if not r.is_remark and r.count(numeric, Cell.TEXT) == len(numeric) > 1
    ]
    if named and start < named[0] <= start + 3 and len(rows) - named[0] > 3:
        start = named[0] + 1
        while start + 1 < len(rows) and not is_data(rows[start]):
            start += 1
    while start + 1 < len(rows) and _is_rate_row(rows[start]):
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
            or _is_rate_row(row)
            or (Cell.TEXT in row.types and _counts_columns(row))
        ):
            break
        start = i
    # A column with no number yet may turn out to hold notes.
    bare = [
        not any(r.count([i], Cell.NUMBER, Cell.GARBLED) for r in rows[start:]) for i in range(width)
    ]
    layout = Layout(start, [Heading(text=a or b) for a, b in zip(text, bare, strict=True)])
    if _is_numbered_header(rows[start:], numeric):
        layout.notes.append(
            f"line {rows[start].number} counts the columns, so it is taken as their names"
        )
        layout.start += 1
    return layout


def _counts_columns(row: Row) -> bool:
    """A header such as `time,1,2,3`."""
    digits = [cell for cell, t in zip(row.cells, row.types, strict=True) if t != Cell.TEXT and cell]
    return len(digits) > 1 and any(
        digits == [str(i + first) for i in range(len(digits))] for first in (0, 1)
    )


def _is_numbered_header(rows: list[Row], numeric: list[int]) -> bool:
    """The `0,1,2` that pandas writes over unnamed columns, told by the fractions below."""
    first, below = rows[0], rows[1:6]
    return (
        first.number == 1
        and first.types.count(Cell.NUMBER) >= 2
        and _counts_columns(first)
        and bool(below)
        and all(len(row.cells) == len(first.cells) for row in below)
        and all(
            re.search(r"[.,]\d\d", r.cells[i])
            for r in below
            for i in numeric
            if i < len(r.cells) and first.cells[i]
        )
        and (first.cells[0] == "" or len(numeric) > 2)
    )


def _is_unit_row(row: Row, above: Row) -> bool:
    """A row such as `s, mV, mV`."""
    cells = [cell.strip("()[]") for cell in row.cells if cell not in ("", "-")]
    if any(_names.fold(cell) in ("t", "time") for cell in cells):
        return False
    if 2 * sum(map(_names.is_unit, cells)) >= len(cells):
        return True
    # Units that nobody knows: the row above has plain names and the time, and this one has neither.
    return (
        above.extent == row.extent
        and any(_names.fold(cell) in ("t", "time") for cell in above.cells)
        and not any(cell[:1].isdigit() for cell in above.cells)
        and not any(
            _names.kind_of(c) in (Kind.CLOCK, Kind.EMG) for c in cells if not _names.is_unit(c)
        )
    )


def _is_rate_row(row: Row) -> bool:
    """A rate or a period for each column, such as `2000 Hz, 74 Hz`."""
    cells = [
        _names.fold(cell)
        for cell, type_ in zip(row.cells, row.types, strict=True)
        if type_ in (Cell.NUMBER, Cell.GARBLED)
    ]
    return bool(cells) and all(_HERTZ.fullmatch(c) or _PERIOD.fullmatch(c) for c in cells)


def read_header(layout: Layout, rows: list[Row], dialect: Dialect) -> None:
    """Fill in names, units, groups and rates from the rows above the data."""
    above = [row for row in rows[: layout.start] if row.extent]
    headings = layout.headings
    width = max(row.extent for row in rows[layout.start : layout.start + 5])
    width = min(width, len(headings))
    used = len(
        {i for row in rows[layout.start :] for i, cell in enumerate(row.cells[:width]) if cell}
    )
    rates = {rate for row in above if (rate := stated_rate(row.line))}
    for heading in headings:
        heading.fs = min(rates) if len(rates) == 1 else None

    units: Row | None = None
    while above:
        row = above.pop()
        if _is_rate_row(row):
            for heading, cell in zip(headings, row.cells, strict=False):
                if found := _HERTZ.fullmatch(_names.fold(cell)):
                    heading.fs = _hertz(found[1], found[2])
        elif (
            units is None
            and above
            and _as_names(above[-1], used, dialect)
            and _is_unit_row(row, above[-1])
        ):
            units = row
        elif names := _as_names(row, used, dialect):
            _check_width(row, names, width, layout)
            headings += [Heading(fs=headings[0].fs) for _ in names[len(headings) :]]
            for heading, name in zip(headings, names, strict=False):
                name = re.sub(r"^'(?=[=+@-])", "", name)  # a spreadsheet's guard against formulas
                heading.name, heading.unit = _names.split_unit(_names.tidy(name))
            break
    for heading, cell in zip(headings, units.cells if units else [], strict=False):
        heading.unit = _names.tidy(cell).strip("()[]-") or heading.unit
    _read_groups(headings, above)
    _assign_kinds(headings)


def _as_names(row: Row, width: int, dialect: Dialect) -> list[str] | None:
    """The row's cells, if they can be the names of `width` columns."""
    cells = row.cells
    if cells[0] == "ChannelTitle=":  # LabChart
        return ["time", *cells[1:]] if len(cells) == width else cells[1:]
    if (is_comment(row.line) and cells[0] != "#") or dialect.delimiter == " ":
        line = row.line.lstrip("#%/ ") if is_comment(row.line) else row.line
        if dialect.delimiter == " ":  # keep "time (s)" in one piece
            line = re.sub(r"(?<=[^\s\"]) (?=[(\[][^\s\"]*[)\]](?:\s|$))", "", line)
        cells = dialect.split_loosely(line)
        if dialect.delimiter == " " and len(cells) != width:
            cells = re.split(r"\s{2,}|\t", line.strip())
        if sum(map(bool, cells)) != width or (width == 1 and len(cells[0].split()) > 2):
            return None
    if stated_rate(row.line) or cells[0].endswith((":", "=")) or re.match(r"sep=|```", row.line):
        return None
    filled = sum(map(bool, cells))
    if filled == 1 and width == 2 and len(cells) == 2 and not cells[0]:
        return cells  # a single column beside an unnamed index
    return cells if (filled > 1 and 2 * filled >= width - 1) or filled == width else None


def _check_width(row: Row, names: list[str], width: int, layout: Layout) -> None:
    if len(names) < width and not layout.side_table:
        raise ValueError(
            f"line {row.number} names {len(names)} columns, but the rows below have {width}: "
            "name them all, or use semicolons if the commas are also decimal marks"
        )


def _read_groups(headings: list[Heading], above: list[Row]) -> None:
    """A device or sensor name above the column names holds until the next one."""
    rows = [r.cells for r in above[-3:] if not r.is_remark and "sensor mode" not in r.line.lower()]
    cells = max(reversed(rows), key=lambda row: sum(map(bool, row)), default=[])
    group = ""
    for i, heading in enumerate(headings):
        heading.group = group = _names.tidy(cells[i]) if i < len(cells) and cells[i] else group


def _assign_kinds(headings: list[Heading]) -> None:
    for heading in headings:
        heading.kind = _names.kind_of(heading.name, heading.unit)
    signals = [h for h in headings if h.kind == Kind.SIGNAL and h.name]
    # A sensor called "EMG 3" has motion channels too, so groups count only if no name does.
    if len({h.group for h in headings}) > 1 and all(h.kind != Kind.EMG for h in headings):
        for heading in signals:
            if _names.kind_of(f"{heading.group} {heading.name}") == Kind.EMG:
                heading.kind = Kind.EMG
    repeats = Counter(heading.name for heading in headings)
    for heading in headings:
        if heading.name and heading.group and repeats[heading.name] > 1:
            heading.name = f"{heading.group}: {heading.name}"
        if heading.kind == Kind.EMG or (
            heading.kind == Kind.SIGNAL and _names.is_unit(heading.unit)
        ):
            heading.text = False
        elif _names.is_label(heading.name) or _names.is_marker(heading.name):
            heading.text = True
