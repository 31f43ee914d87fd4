"""Whether a last line with no line end was cut short. Many whole files end like that too."""

import re

from .cells import Cell, classify
from .dialect import Dialect

#: This many rows show how the numbers of a column are written.
_ENOUGH_ROWS = 8
#: Numbers in their shortest form lose a digit one time in ten, so this many are not lost by chance.
_LOST_DIGITS = 4


def is_cut(line: str, before: list[str], dialect: Dialect, width: int) -> bool:
    """Whether `line` stops before the rows `before` it do, or within a cell."""
    try:
        cells = dialect.split(line)[:width]
    except ValueError:  # an open quote
        return True
    rows = [dialect.split_loosely(row)[:width] for row in before if re.match(r"\W*\w", row)]
    if not rows or not cells:
        return False
    last, cell = len(cells) - 1, cells[-1]
    kind = classify(cell, dialect.decimal)
    if kind == Cell.TEXT and not last and not rows[-1][0].startswith(cell):
        return False  # a closing remark
    if any(classify(more, dialect.decimal) == Cell.NUMBER for more in rows[-1][last + 1 :]):
        return True
    above = [row[last] for row in rows if len(row) > last and row[last]]
    if not above or line.rstrip("\0").endswith('"'):
        return False
    if classify(above[-1], dialect.decimal) != Cell.NUMBER:
        return bool(cell) and cell not in above and above[-1].startswith(cell)
    if re.fullmatch(r"[+-]|[+-]?[\d.,]+[eE][+-]?", cell):
        return True
    if kind != Cell.NUMBER or len(above) < _ENOUGH_ROWS:
        return False
    if all("e" in number.lower() for number in above):
        return len(_exponent(cell)) < min(len(_exponent(number)) for number in above)
    usual = {_decimals(number) for number in above if "e" not in number.lower()}
    if "e" in cell.lower():
        return False
    return _decimals(cell) + (1 if len(usual) == 1 else _LOST_DIGITS) <= min(usual)


def _decimals(number: str) -> int:
    return len(number.replace(",", ".").partition(".")[2])


def _exponent(number: str) -> str:
    return number.lower().partition("e")[2].lstrip("+-")
