"""Reading the table that a layout describes."""

from .._source import Source, cut_short
from .body import Body
from .cells import Cell
from .columns import columns_of
from .layout import Layout, Row
from .lines import Text


def read_table(text: Text, layout: Layout) -> Source:
    """Take the lines down to the table's end."""
    text.notes += layout.notes
    strays = [row for row in layout.above if _may_be_data(row, layout)]
    first = layout.rows[0].number
    for row in strays:
        text.header(row.number - 1, numbers=True)
        text.take()
    if layout.torn:
        text.header(layout.torn.number - 1, numbers=True)
        note = f"line {text.take().number} has too few cells for a first row, and is left out"
        text.warn_of(1, note)
    text.header(first - 1, numbers=True)
    if len(strays) > 1 or (strays and strays[0].number == first - 1):
        text.warn_of_rows([row.number for row in strays])
    elif strays:  # such as a date
        text.omit(1, f"line {strays[0].number}")
    body = Body(text, layout)
    body.read()
    if layout.counted and layout.counted[1] != body.store.rows:
        line, count = layout.counted
        text.notes.append(
            f"line {line} has no time and is taken for the columns' lengths, "
            f"but {cut_short(count, body.store.rows)}"
        )
    columns = columns_of(layout, body.store, text.options, text.notes)
    return Source(columns, marks=body.marks, tabular=True)


def _may_be_data(row: Row, layout: Layout) -> bool:
    """Whether a row above the table is more than a title or a setting."""
    if row.is_remark or Cell.NUMBER not in row.types:
        return False
    filled = [kind for kind in row.types if kind != Cell.GAP]
    if filled[0] == Cell.NUMBER:
        return 2 * filled.count(Cell.TEXT) <= len(filled)
    numeric = [i for i, heading in enumerate(layout.headings) if not heading.text]
    return row.count(numeric, Cell.NUMBER) == len(numeric) > 1
