"""Rows of text as a microcontroller prints them: `512,498`, `512 498` or `left:512,right:498`."""

import re
from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..io import _names
from ..io._source import Kind
from ._device import Piece

_LONGEST = 1 << 16  # bytes; a longer line is noise, and must not fill the memory
_NUMBER = re.compile(r"\s*[-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?|nan)\s*", re.I)
_NAMED = re.compile(r"([^\s,;:=>][^,;:=\t]*?)\s*[:=]\s*([^\s,;]+)")
_DECIMAL_COMMA = re.compile(r"(?<=[0-9]),(?=[0-9])")
_CLOCK_ROWS = 16  # Noise rises so many times in a row by chance once in 10^13.
_HEADER_LINES = 4  # above the first row, among which its names may stand
_OFTEN = 0.1  # of the rows
_EVEN = 0.9  # of a counter's steps are equal, if it has 4 bits or more
_STRAIGHT = 0.1  # of its rise: how far a clock may stray from a straight line


class Lines:
    """Cuts bytes into lines, whatever their ends."""

    def __init__(self) -> None:
        self._rest = b""

    @property
    def unfinished(self) -> bool:
        """Whether the last line has no end yet."""
        return bool(self._rest)

    def push(self, data: bytes) -> list[str]:
        """The lines that `data` completes, other than blank ones and comments."""
        *lines, rest = (self._rest + data).replace(b"\r", b"\n").split(b"\n")
        self._rest = rest if len(rest) <= _LONGEST else b"?"
        texts = (line.decode("utf-8", "replace").strip("\ufeff \t") for line in lines if line)
        return [text for text in texts if text and not text.startswith("#")]


def _cells(line: str) -> tuple[tuple[str, ...], list[str]]:
    """The names in a line, if its values have any, and the values."""
    line = line.replace('"', "").replace("−", "-")
    if line[:1] + line[-1:] in ("[]", "()"):  # as MicroPython prints a list or a tuple
        line = line[1:-1]
    if ";" in line[:-1] or "\t" in line:
        line = _DECIMAL_COMMA.sub(".", line)
    pairs = _NAMED.findall(line) if ":" in line or "=" in line else []
    if pairs and all(name[0].isalpha() for name, _ in pairs):  # and not the colons of 12:30:05
        return tuple(name for name, _ in pairs), [value for _, value in pairs]
    for separator in ";\t,":
        if separator in line:
            return (), line.removesuffix(separator).split(separator)
    return (), line.split()


def _shape(line: str) -> tuple[tuple[str, ...], tuple[bool, ...]]:
    names, cells = _cells(line)
    return names, tuple(bool(_NUMBER.fullmatch(cell)) for cell in cells)


def count_rows(lines: list[str]) -> int:
    """How many of the lines are rows of numbers in the commonest layout."""
    shapes = Counter(shape for shape in map(_shape, lines) if any(shape[1]))
    return max(shapes.values(), default=0)


class Rows:
    """The layout that most of the first lines have. Other lines count as lost samples.

    `first` holds those lines' samples.
    """

    def __init__(self, lines: list[str]) -> None:
        shapes = [_shape(line) for line in lines]
        counts = Counter(shape for shape in shapes if any(shape[1]))
        usual = counts.most_common(1)[0][0]
        # A column that is often a number is a signal with bad cells, and not text to pass over.
        alike = [s for s in counts if s[0] == usual[0] and len(s[1]) == len(usual[1])]
        shape = max(
            (s for s in alike if counts[s] >= _OFTEN * counts[usual]), key=lambda s: sum(s[1])
        )
        self._names, self._width = shape[0], len(shape[1])
        self._columns = [i for i, numeric in enumerate(shape[1]) if numeric]
        self.noise, self._lost = "", 0
        headings, start = self._headings(lines, shapes.index(shape))
        named = [_names.split_unit(_names.tidy(headings[i])) for i in self._columns if headings]
        self.channels = _names.unique([name for name, _ in named])
        self.units = [unit for _, unit in named]
        first = self.push(lines[start:])
        assert first is not None
        self.first = first
        kinds = [_names.kind_of(*pair) for pair in named] or [Kind.SIGNAL] * len(self._columns)
        signals = [
            i
            for i, kind in enumerate(kinds)
            if kind in (Kind.EMG, Kind.SIGNAL) and not _is_clock(first.samples[i])
        ]
        self.usual = [i for i in signals if kinds[i] == Kind.EMG] or signals or None
        if not named:  # The signals keep their numbers with or without a clock beside them.
            taken = self.usual or range(len(kinds))
            numbers = dict(zip(taken, _names.numbered(len(taken)), strict=True))
            self.channels = [numbers.get(i, f"column{i + 1}") for i in range(len(kinds))]
            self.units = [""] * len(kinds)

    def push(self, lines: list[str]) -> Piece | None:
        """The samples in these lines. `noise` keeps the latest line that held none."""
        rows = []
        for line in lines:
            names, cells = _cells(line)
            if len(cells) == self._width and names == self._names:
                values = [cells[i] for i in self._columns]
                if all(map(_NUMBER.fullmatch, values)):
                    rows.append([float(value.strip()) for value in values])
                    continue
            self.noise, self._lost = line, self._lost + 1
        if not rows:
            return None
        lost, self._lost = self._lost, 0
        return Piece(np.array(rows).T, None, lost)

    def _headings(self, lines: list[str], first: int) -> tuple[list[str], int]:
        """Each cell's name with its unit, if the lines tell, and where the rows start."""
        headings, start = list(self._names), first
        for i in range(first if headings else max(first - _HEADER_LINES, 0), first):
            if found := self._header(lines[i]):
                if headings and all(map(_names.is_unit, found)):
                    found = [f"{a} ({b.strip()})" for a, b in zip(headings, found, strict=True)]
                headings, start = found, i + 1
        return headings, start

    def _header(self, line: str) -> list[str]:
        """The names or units in a line. Words between spaces may as well be a greeting."""
        names, cells = _cells(line)
        words = all(re.match(r"\s*[^\W\d]", cell) and "\ufffd" not in cell for cell in cells)
        alone = len(cells) == 1 and (_names.marks_emg(line) or _names.split_unit(line)[1])
        marked = alone or re.search("[,;\t]", line)
        return cells if words and marked and not names and len(cells) == self._width else []


def _is_clock(values: NDArray[Any]) -> bool:
    """Whether a column rises steadily, as `millis()` or a counter does."""
    if len(values) < _CLOCK_ROWS or not np.isfinite(values).all() or np.abs(values).max() > 2**64:
        return False
    steps = np.diff(values)
    if (step := np.median(steps)) > 0 and np.mean(steps == step) >= _EVEN:  # It may wrap round.
        return True
    rise, line = values[-1] - values[0], np.linspace(values[0], values[-1], len(values))
    return bool((np.diff(values) >= 0).all() and np.abs(values - line).max() < _STRAIGHT * rise)
