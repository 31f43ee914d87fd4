"""LabVIEW's .lvm: the file's header, and then each segment's header, names and rows.

There is a column of times for no channel, for all, or for each.
"""

import math
import re
from itertools import pairwise

from .. import _names
from .._blocks import join
from .._clock import STAMP, Clocks, rate_of, same_rate, seconds_in
from .._source import Kind, Source
from .._text import Dialect, Heading, Text, TextExport, find_rows, read_table, to_number

_NAMES = re.compile(r'"?X_Value"?([\t,;| ])')
_HEADER = re.compile(r'"?(?:Channels|Notes|Test_\w+|UUT_\w+|X_Value|\*\*\*\w+\*\*\*)(?:\W|$)')
#: Segments whose times are off by less than this many seconds follow each other with no pause.
_SLACK = 0.05


def _read(text: Text) -> Source:
    blocks, starts = [], []
    stated: dict[str, list[str]] = {}
    while names := _read_header(text, stated):
        layout = find_rows(text, ends=_HEADER.match, bare=True)
        layout.headings, layout.beside = _headings(names, stated), "comments"
        blocks.append(block := read_table(text, layout))
        _refine_rates(block)
        if block.columns[0].kind == Kind.CLOCK and block.columns[0].values.size:
            first = float(block.columns[0].values[0])
        else:
            block.columns = [column for column in block.columns if column.kind != Kind.CLOCK]
            first = _number(stated.get("X0", []), 1)
        stamp = STAMP.search("".join(stated.get("Time", [])[1:2]))
        starts.append((first, seconds_in(stamp) if stamp else math.nan))
    if not blocks:
        raise ValueError("no row of names that starts with X_Value has numbers below it")
    return join(blocks, text.options.fs, paused=_is_paused(blocks, starts))


def _read_header(text: Text, stated: dict[str, list[str]]) -> list[str]:
    """Take the lines down to the next row of names, which is returned. Others go into `stated`."""
    lines: list[str] = []
    for line in text.ahead():
        if found := _NAMES.match(line.text):
            dialect = Dialect(found[1])
            stated |= {cells[0]: cells for x in lines if (cells := dialect.split_loosely(x))}
            text.header(line.number)
            if any(not below.is_blank for below in text.ahead()):
                return dialect.split_loosely(line.text)
            break
        lines.append(line.text)
    if any(map(_HEADER.match, lines)):
        text.notes.append("the last segment has a header but no rows: the file may be cut short")
    text.header(math.inf)
    return []


def _headings(names: list[str], stated: dict[str, list[str]]) -> list[Heading]:
    while _names.words(names[-1]) in ("", "comment"):
        names.pop()
    units, domains = (
        stated.get(key, []) + [""] * len(names) for key in ("Y_Unit_Label", "X_Dimension")
    )
    headings = []
    for i, name in enumerate(names):
        if name == "X_Value":
            headings.append(Heading("time", "s", kind=Kind.CLOCK))
        elif domains[i] not in ("", "Time"):
            raise ValueError(f"{name!r} runs over {domains[i]}, and not over time")
        else:
            headings.append(Heading.channel(name or f"ch{i}", units[i]))
            # LabVIEW writes a step of 1 where it was told none.
            step = _number(stated.get("Delta_X", []), i)
            headings[-1].fs = None if step == 1 else rate_of(step)
    return headings


def _refine_rates(block: Source) -> None:
    """`Delta_X` has six decimals, which makes 2048 Hz 2049.2. The times add up the true step."""
    clocks = Clocks(block)
    for column in (column for column in block.columns if column.is_signal and column.fs):
        step, measured = 1 / (column.fs or 1), clocks.rate(column)
        if (
            measured
            and abs(1 / measured - step) <= 5.1e-7
            and not same_rate(measured, column.fs, 1e-9)
        ):
            column.fs = measured
        elif (
            not measured
            and column.fs != round(column.fs or 0)
            and abs(round(step, 6) - step) < 1e-12
        ):
            column.notes.append(
                f"Delta_X is rounded, so {column.fs:.5g} Hz may be off by {5e-7 / step**2:.1g}; "
                "if you know the rate, pass fs="
            )


def _is_paused(blocks: list[Source], starts: list[tuple[float, float]]) -> bool:
    """A loop writes each buffer as a segment, which goes on by its times or by the time of day."""
    for block, (earlier, later) in zip(blocks, pairwise(starts), strict=False):
        lasts = max(
            (c.values.size / c.fs for c in block.columns if c.is_signal and c.fs), default=0
        )
        # The time of day counts only where each segment's own times start again.
        gone = later[0] - earlier[0] or later[1] - earlier[1]
        if not abs(gone - lasts) < min(_SLACK, lasts / 2):
            return True
    return False


def _number(cells: list[str], i: int) -> float:
    try:
        return to_number(cells[i], ",")
    except (ValueError, IndexError):
        return math.nan


def _claims(head: list[str]) -> bool:
    return any(_names.fold(line).lstrip('"').startswith("labview measurement") for line in head)


EXPORTS = [TextExport("LabVIEW", _claims, _read, suffixes=(".lvm",))]
