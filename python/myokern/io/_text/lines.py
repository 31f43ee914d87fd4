"""The lines of a text, and the ledger of what became of each."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from enum import Enum
from typing import NamedTuple

import numpy as np

from .._source import Options

_LINE = re.compile(rb"([^\r\n]*)(?:\r\n?|\n|\Z)")
_NUMBER = r"[+-]?\d++(?:\.\d*+)?(?:[eE][+-]?\d++)?"
_ROW = re.compile(rf"\s*{_NUMBER}(?:[\s,;|]++{_NUMBER})+[\s,;|]*")
#: Bytes that are not UTF-8 arrive as lone surrogates; this reads them as Windows-1252.
_LEGACY = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(0x80, 0x100)}
#: How far `recent` looks back: some dozens of rows.
_RECENT_BYTES = 1 << 13


class Fate(Enum):
    SAMPLES = "rows of samples"
    HEADER = "lines of header"
    EVENT = "events"
    CONTINUED = "further lines of a row"
    BLANK = "blank lines"
    LEFT_OUT = "lines left out"  # only through `omit` and `warn_of`, which tell the user


class Line(NamedTuple):
    number: int  # as an editor counts lines
    text: str

    @property
    def is_blank(self) -> bool:
        return not self.text.strip(" \t\f\v\0\x1a\xa0")


class Text:
    """A text that is read once, from UTF-8 in chunks of any size.

    Lines are counted as they come in, apart from any parsing. Whoever takes one must enter its
    fate, and `check` refuses the file unless the two counts agree.
    """

    def __init__(
        self, chunks: Iterable[bytes], options: Options, *, size: int = 0, ragged: bool = False
    ) -> None:
        self.options = options
        #: Whether rows may stop at their last filled cell, as a spreadsheet's do.
        self.ragged = ragged
        self.notes: list[str] = []
        self.omitted: list[str] = []
        self.data, self.at = b"", 0  # whole lines, and where the next one starts
        self.number = 0  # of the last line taken
        self._chunks = self._whole_lines(chunks)
        self._earlier = b""
        self._size, self._received = size, 0  # in bytes; a size of 0 is unknown
        self._total = 0
        self._fates: Counter[Fate] = Counter()

    def ahead(self) -> Iterator[Line]:
        """The lines to come, without taking them."""
        self.has_more()
        at, number = self.at, self.number
        while True:
            if at == len(self.data):
                # Doubling keeps a long look ahead linear.
                more, size = [], 0
                while size <= at - self.at and (chunk := next(self._chunks, b"")):
                    more.append(chunk)
                    size += len(chunk)
                if not more:
                    return
                self.data = b"".join([self.data, *more])
            line, at = self._line(at, number := number + 1)
            yield line

    def peek(self) -> Line | None:
        return self._line(self.at, self.number + 1)[0] if self.has_more() else None

    def take(self) -> Line:
        """The line that `peek` showed. Its fate is still to be entered."""
        self.number += 1
        line, self.at = self._line(self.at, self.number)
        return line

    def has_more(self) -> bool:
        if self.at == len(self.data) and (chunk := next(self._chunks, b"")):
            self._earlier, self.data, self.at = self.data[-_RECENT_BYTES:], chunk, 0
        return self.at < len(self.data)

    def progress(self) -> float:
        """The share of the text that has been taken; 1 if that is unknown."""
        taken = self._received - (len(self.data) - self.at)
        return taken / self._size if taken and self._size else 1.0

    @property
    def lacks_end(self) -> bool:
        """Whether the line just taken is the last, and has no line end."""
        return self.data[self.at - 1] not in b"\r\n"

    def recent(self) -> list[str]:
        """Some lines before the one just taken."""
        taken = self._earlier + self.data[max(0, self.at - _RECENT_BYTES) : self.at]
        return [self.decode(line) for line in taken[-_RECENT_BYTES:].splitlines()[1:-1]]

    def decode(self, raw: bytes) -> str:
        try:
            return raw.decode()
        except UnicodeDecodeError:
            note = (
                "the text is not UTF-8 and was read as cp1252; if names look wrong, pass encoding="
            )
            if note not in self.notes:
                self.notes.append(note)
            return raw.decode(errors="surrogateescape").translate(_LEGACY)

    def enter(self, fate: Fate, count: int = 1) -> None:
        self._fates[fate] += count

    def header(self, last: float, *, numbers: bool = False) -> None:
        """Take the lines up to the number `last` as header that was understood.

        A row of numbers passes for that only if the caller expects `numbers`.
        """
        strays = []
        while self.number < last and self.has_more():
            line = self.take()
            if not numbers and _ROW.fullmatch(line.text):
                strays.append(line.number)
            else:
                self.enter(Fate.HEADER)
        self.warn_of_rows(strays)

    def warn_of_rows(self, numbers: list[int]) -> None:
        if numbers:
            self.warn_of(
                len(numbers),
                f"{len(numbers)} row(s) of numbers, from line {numbers[0]} on, do not fit the "
                "table and are left out",
            )

    def omit(self, count: int, name: str) -> None:
        """Enter lines that are no signal, under a name in `omitted`."""
        self.enter(Fate.LEFT_OUT, count)
        self.omitted.append(name)

    def warn_of(self, count: int, note: str) -> None:
        """Enter lines that are left out although they may be signal."""
        self.enter(Fate.LEFT_OUT, count)
        self.notes.append(note)

    def check(self) -> None:
        for _ in self._chunks:  # counts the lines that nobody came to
            pass
        if self._fates.total() != self._total:
            known = ", ".join(f"{count} {fate.value}" for fate, count in self._fates.items())
            raise ValueError(
                f"the file has {self._total} lines, but the reader accounts for "
                f"{self._fates.total()} ({known}): this is a fault in myokern, please report it"
            )

    def _line(self, at: int, number: int) -> tuple[Line, int]:
        found = _LINE.match(self.data, at)
        assert found
        return Line(number, self.decode(found[1]).lstrip("\ufeff")), found.end()

    def _whole_lines(self, chunks: Iterable[bytes]) -> Iterator[bytes]:
        """The same bytes, parted only between lines."""
        rest: list[bytes] = []
        for chunk in chunks:
            # A last CR waits, since its LF may follow.
            if end := max(chunk.rfind(b"\n"), chunk.rfind(b"\r", 0, -1)) + 1:
                yield self._counted(b"".join([*rest, memoryview(chunk)[:end]]))
                rest = []
            rest.append(chunk[end:])
        if last := b"".join(rest):
            self._total += last[-1] not in b"\r\n"
            yield self._counted(last)

    def _counted(self, lines: bytes) -> bytes:
        codes = np.frombuffer(lines, np.uint8)
        ends = codes == ord("\n")
        if b"\r" in lines:
            returns = codes == ord("\r")
            returns[:-1] &= ~ends[1:]
            ends |= returns
        self._received += len(lines)
        self._total += int(np.count_nonzero(ends))
        return lines
