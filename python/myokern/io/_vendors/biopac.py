"""BIOPAC AcqKnowledge and Student Lab.

The text has the time between samples, the number of channels, a line for each channel's name and
one for its unit, a row of `CH1`, `CH2` and so on, and a row of the channels' lengths.
"""

import math
import re
from itertools import takewhile

import numpy as np

from .. import _names
from .._arrays import ArrayExport, Variables
from .._clock import rate_of
from .._source import Kind, Source, held
from .._text import Dialect, Heading, Line, Text, TextExport, find_rows, read_table

_PERIOD = re.compile(r'[\s"]*(\d*[.,]?\d+(?:e[+-]?\d+)?) ?([^\W\d]+)/sample\b', re.IGNORECASE)
_COUNT = re.compile(r"\W*(\d+) channels?\W*", re.IGNORECASE)
_TIMED = re.compile(r'[\s"]*(min|sec|milliSec|microSec|msec|time)"?[,;\t|](.*\w.*)', re.IGNORECASE)
_NUMBERED = re.compile(r"\W*(?:([^\W\d]+)\W+)?(CH\d+(?:\W+CH\d+)*)\W*")
_NUMBERS = re.compile(r'[\s,;|"]*[-+.]*\d(?:[-+\d.,;|"eE\s]|samples|NaN)*+')
_LENGTHS = re.compile(r'([\s,;|"]*)[1-9]\d*( samples)?(?:[\s,;|"]+\d+(?: samples)?)*[\s,;|"]*')
_PADDING = ' \t,;|"'


def _claims_text(head: list[str]) -> bool:
    stated = any(map(_PERIOD.match, head))
    return stated and any(_COUNT.fullmatch(x) or _NUMBERED.fullmatch(x) for x in head)


def _columns(line: str) -> tuple[str, list[str]] | None:
    """In a row such as `milliSec, CH1, CH2`, the heading of the time, if any, and the others."""
    if found := _NUMBERED.fullmatch(line):
        return found[1] or "", re.findall(r"CH\d+", found[2])
    if found := _TIMED.fullmatch(line):
        cells = Dialect(line[found.start(2) - 1]).split_loosely(found[2])
        return found[1], [cell for cell in cells if cell]
    return None


def _read_text(text: Text) -> Source:
    header, columns, below = _header(text)
    lines = [line.text.strip(_PADDING) for line in header]
    at, period = next((i, found) for i, x in enumerate(lines) if (found := _PERIOD.match(x)))
    time, numbers = columns or ("", [])
    at, count = next(
        ((i, int(found[1])) for i, x in enumerate(lines) if (found := _COUNT.fullmatch(x))),
        (at, len(numbers)),
    )
    if not count or (numbers and len(numbers) != count):
        raise ValueError(f"the header counts {count} channels, but has columns for {len(numbers)}")
    headings = _described(lines[at + 1 : -1 if columns else None], count, numbers, text.notes)
    text.header(below.number - 1)

    # The lengths have nothing under the time.
    lengths = _LENGTHS.fullmatch(below.text) if columns else None
    if lengths and (not time or lengths[2] or lengths[1].strip(' "')):
        for heading, length in zip(headings, re.findall(r"\d+", below.text), strict=False):
            heading.length = int(length)
        text.header(below.number, numbers=True)
    layout = find_rows(text, bare=True, decimal="," if "," in period[1] else None)
    if time or (not columns and layout.rows[0].extent > count):
        unit = time if _names.fold(time) in _names.SECONDS else ""
        headings.insert(0, Heading("time", unit, kind=Kind.CLOCK))
    for heading in headings:
        heading.fs = rate_of(float(period[1].replace(",", ".")), period[2])
    layout.headings = headings
    source = read_table(text, layout)
    longest = max(column.values.size for column in source.columns)
    for column in source.columns:
        if 0 < 2 * column.values.size <= longest:
            column.notes.append(
                f"{column.name!r} has only {column.values.size} of {longest} rows; "
                "if it was sampled more slowly, read it alone and pass fs="
            )
    return source


def _header(text: Text) -> tuple[list[Line], tuple[str, list[str]] | None, Line]:
    """The lines above the numbers, what the last one says of the columns, and the next line."""
    header: list[Line] = []
    described = math.inf  # the last line that can be a name or a unit, which may be a number
    filled, stated = 0, False
    for line in text.ahead():
        if stated and _NUMBERS.fullmatch(line.text):
            if columns := _columns(header[filled].text):
                return header[: filled + 1], columns, line
            if line.number > described:
                return header, None, line
        header.append(line)
        filled = filled if line.is_blank else len(header) - 1
        stated = stated or bool(_PERIOD.match(line.text))
        if (count := _COUNT.fullmatch(line.text)) and described == math.inf:
            described = line.number + 2 * int(count[1])
    raise ValueError(f"no rows of numbers follow the header, which ends in line {len(header)}")


def _described(lines: list[str], count: int, numbers: list[str], notes: list[str]) -> list[Heading]:
    """The channels, from a name and a unit for each. A unit may be blank."""
    # Saving a file again can put a blank line after every line.
    spaced = len(list(takewhile(lambda line: not line, lines)))
    for pairs in (lines, lines[spaced :: spaced + 1], [line for line in lines if line]):
        if len(pairs) >= 2 * count - 1 and pairs[0] and not any(pairs[2 * count :]):
            names, units = pairs[: 2 * count : 2], [*pairs[1::2], ""]
            break
    else:
        if not numbers:
            raise ValueError(f"the header does not name its {count} channels")
        if any(lines):
            notes.append("the header does not have a name and a unit for each channel")
        names, units = numbers, [""] * count
    described = enumerate(zip(names, units, strict=False))
    return [Heading.channel(name or f"ch{i + 1}", unit) for i, (name, unit) in described]


def _claims_arrays(variables: Variables) -> list[str]:
    described = all(name in variables for name in ("isi_units", "labels"))
    return ["data"] if described and variables.has_numbers("data", "isi") else []


def _read_arrays(variables: Variables, _: list[str]) -> Source:
    data, count = np.atleast_2d(variables["data"]), variables["labels"].size
    if data.ndim > 2:
        raise ValueError(f"'data' has the shape {data.shape}, not [samples, channels]")
    rows = data if data.shape[0] == count != data.shape[1] else data.T
    names, units = variables.strings("labels", len(rows)), variables.strings("units", len(rows))
    fs = rate_of(variables.number("isi") or 0, variables.strings("isi_units", 1)[0])
    variables.number("start_sample")  # where the selection started in the graph
    described = enumerate(zip(names, units, rows, strict=True))
    return Source(
        [_names.channel(name or f"ch{i + 1}", u, fs, held(row)) for i, (name, u, row) in described]
    )


EXPORTS = [
    TextExport("BIOPAC text", _claims_text, _read_text),
    ArrayExport("BIOPAC MAT", _claims_arrays, _read_arrays),
]
