"""What the rows above a table say about each column."""

import re
from collections import Counter

from .. import _names
from .._source import Kind
from .cells import Cell, is_comment, to_number, unguarded
from .dialect import Dialect
from .layout import Heading, Layout, Row, find_rows
from .lines import Text
from .rates import device_of, hertz, is_rate_row, stated_rate

_LIST = re.compile(
    r"[#%/ ]+(labels?|columns?|fields|(?:channel |column )names?|names|channels?|units?)"
    r"\s*[:=]+\s*(.+)",
    re.IGNORECASE,
)


def find_table(text: Text) -> Layout:
    """The table ahead, with whatever its header says in the usual ways."""
    layout = find_rows(text)
    read_header(layout)
    return layout


def read_header(layout: Layout) -> None:
    """Fill in names, units, groups and rates from the rows above the data."""
    above = [row for row in layout.above if row.extent]
    stated = [(row, rate) for row in above if (rate := stated_rate(row.line))]
    headings, dialect = layout.headings, layout.dialect
    width = min(max(row.extent for row in layout.rows[:5]), len(headings))
    used = len({i for row in layout.rows for i, cell in enumerate(row.cells[:width]) if cell})

    listed = _read_lists(headings, above, width)
    units: Row | None = None
    passed: list[Row] = []
    while above and not listed:
        row = above.pop()
        if is_rate_row(row.cells) and not row.is_remark:
            for heading, cell in zip(headings, row.cells, strict=False):
                heading.fs = hertz(cell) or heading.fs
        elif (
            units is None
            and above
            and _as_names(above[-1], used, dialect)
            and _is_unit_row(row, above[-1])
        ):
            units = row
        elif names := _as_names(row, used, dialect):
            _name(layout, row, names, width)
            break
        else:
            passed.append(row)
    for heading, cell in zip(headings, units.cells if units else [], strict=False):
        heading.unit = _names.tidy(cell).strip("()[]-") or heading.unit
    _read_groups(headings, above)
    _assign_kinds(headings)
    _assign_rates(headings, stated)
    layout.above = above + passed[::-1]
    _take_lengths(layout)


def _read_lists(headings: list[Heading], above: list[Row], width: int) -> bool:
    """Comments such as `# Columns: TA, SOL` and `# Units: mV`. Whether they name the columns."""
    named = False
    plain = bool(above) and not is_comment(above[-1].line)  # a row of names comes first
    for row in [] if plain else above:
        if found := _LIST.fullmatch(row.line.strip(' \t,;"')):
            cells = [found[2]] if width == 1 else re.split(r"\s*[,;\t|]\s*", found[2])
            cells = [
                _names.tidy(cell) for cell in (cells if len(cells) == width else found[2].split())
            ]
            if found[1].lower().startswith("unit"):
                for heading, cell in zip(headings, cells * width, strict=False):
                    heading.unit = cell if len(cells) in (1, width) else heading.unit
            elif len(cells) == width and not any(map(str.isdigit, cells)):
                named = True
                for heading, cell in zip(headings, cells, strict=False):
                    heading.name, unit = _names.split_unit(cell)
                    heading.unit = unit or heading.unit
    return named


def _take_lengths(layout: Layout) -> None:
    """A first row with no time, and a count under each name, gives the columns' lengths."""
    clocks = [i for i, heading in enumerate(layout.headings) if heading.kind == Kind.CLOCK]
    if len(clocks) != 1 or len(layout.rows) < 2:
        return
    first, second = layout.rows[:2]
    counts = [cell for cell in first.cells if cell]
    timeless = not any(first.cells[clocks[0] :][:1]) and any(second.cells[clocks[0] :][:1])
    if timeless and all(re.fullmatch(r"[1-9][0-9]*", cell) for cell in counts):
        layout.counted = layout.rows.pop(0).number, max(map(int, counts), default=0)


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


def _as_names(row: Row, width: int, dialect: Dialect) -> list[str] | None:
    """The row's cells, if they can be the names of `width` columns."""
    cells = row.cells
    if (is_comment(row.line) and cells[0] != "#") or dialect.delimiter == " ":
        line = row.line.lstrip("#%/ ") if is_comment(row.line) else row.line
        if dialect.delimiter == " ":  # keep "time (s)" in one piece
            line = re.sub(r"(?<=[^\s\"]) (?=[(\[][^\s\"]*[)\]](?:\s|$))", "", line)
        cells = dialect.split_loosely(line)
        if dialect.delimiter == " " and len(cells) != width:
            cells = re.split(r"\s{2,}|\t", line.strip())
        if is_comment(row.line) and re.match(r"[^,;\t|]*?(?::=|[:=] |=)", line) and width <= 2:
            return None  # a setting, which has too few cells for a wider table
        if sum(map(bool, cells)) != width or (width == 1 and len(cells[0].split()) > 2):
            return None
    if not cells or stated_rate(row.line) or row.is_setting:
        return None
    if re.match(r'"?sep=|```', row.line):
        return None
    filled = sum(map(bool, cells))
    if filled == 1 and width == 2 and len(cells) == 2 and not cells[0]:
        return cells  # a single column beside an unnamed index
    return cells if (filled > 1 and 2 * filled >= width - 1) or filled == width else None


def _name(layout: Layout, row: Row, names: list[str], width: int) -> None:
    if len(names) < width and not layout.beside:
        raise ValueError(
            f"line {row.number} names {len(names)} columns, but the rows below have {width}: "
            "name them all, or use semicolons if the commas are also decimal marks"
        )
    numbers = [c for c, kind in zip(row.cells, row.types, strict=True) if kind == Cell.NUMBER]
    counting = Cell.TEXT in row.types and all(map(str.isdigit, numbers))  # time, 1, 2, 3
    if numbers and not counting and not layout.notes:
        layout.notes.append(f"line {row.number} has numbers, but is taken as the columns' names")
    layout.headings += [Heading() for _ in names[len(layout.headings) :]]
    for heading, name in zip(layout.headings, names, strict=False):
        heading.name, unit = _names.split_unit(_names.tidy(unguarded(name)).removesuffix(":"))
        heading.unit = unit or heading.unit


def _read_groups(headings: list[Heading], above: list[Row]) -> None:
    """A device or sensor name above the column names holds until the next one."""
    # A title or a setting has only its first cell.
    rows = [row.cells for row in above[-3:] if not row.is_remark and row.extent > 1]
    cells = max(reversed(rows), key=lambda row: sum(map(bool, row)), default=[])
    group = ""
    for i, heading in enumerate(headings):
        heading.group = group = _names.tidy(cells[i]) if i < len(cells) and cells[i] else group


def _assign_kinds(headings: list[Heading]) -> None:
    """Give each column the role that its name, unit and group say."""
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
        if heading.kind == Kind.EMG or (
            heading.kind == Kind.SIGNAL and _names.is_unit(heading.unit)
        ):
            heading.text = False
        elif _names.is_label(heading.name) or _names.is_marker(heading.name):
            heading.text = True
        if heading.name and heading.group and repeats[heading.name] > 1:
            heading.name = f"{heading.group}: {heading.name}"


def _assign_rates(headings: list[Heading], stated: list[tuple[Row, float]]) -> None:
    """A column takes the rate of its own device, or else the only rate that is nobody's own."""
    rates: dict[str, set[float]] = {}
    for row, rate in stated:
        own = {
            i: to_number(cell, row.dialect.decimal) if kind == Cell.NUMBER else hertz(cell)
            for i, (cell, kind) in enumerate(zip(row.cells, row.types, strict=True))
            if kind == Cell.NUMBER or hertz(cell)
        }
        if len(own) < 2 or row.types.count(Cell.TEXT) > 1:
            rates.setdefault(device_of(row.line), set()).add(rate)
        elif len(set(own.values())) == 1 or row.extent > len(headings):
            rates.setdefault(device_of(row.line), set()).update(filter(None, own.values()))
        else:  # `Sample rate, 2000, 148`, above the columns
            for i, value in own.items():
                headings[i].fs = headings[i].fs or value
    marked = any(heading.kind == Kind.EMG for heading in headings)
    for heading in headings:
        name = _names.words(f"{heading.group} {heading.name}")
        devices = [d for d in rates if d not in ("", "emg") and re.search(rf"\b{d}", name)]
        if heading.kind == Kind.EMG or not (devices or marked):
            devices = ["emg"]
        found = next((rates[d] for d in [*devices, ""] if d in rates), set())
        if len(found) == 1:
            heading.fs = heading.fs or min(found)
