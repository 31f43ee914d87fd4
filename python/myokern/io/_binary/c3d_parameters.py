"""The header and parameters of a C3D file, for Intel, DEC and MIPS processors."""

import math
from itertools import count
from typing import Any, BinaryIO

import numpy as np
from numpy.typing import NDArray

from .. import _names
from .._source import decode

BLOCK = 512
_DEC, _MIPS = 85, 86
#: The count of parameter blocks is often wrong, so this many are read: the most that it can say.
_MOST_BLOCKS = 255


class Parameters:
    """The header's 256 words, and each parameter by a name such as `ANALOG:SCALE`."""

    def __init__(self, file: BinaryIO, encoding: str | None) -> None:
        self.header = file.read(BLOCK)
        if len(self.header) < BLOCK or self.header[1] != 0x50 or not self.header[0]:
            raise ValueError("this is not a C3D file")
        file.seek(BLOCK * (self.header[0] - 1))
        section = file.read(BLOCK * _MOST_BLOCKS)
        if len(section) < 4:
            raise ValueError("the file is cut short before its parameters")
        self._processor, self._encoding = section[3], encoding
        self.order = ">" if self._processor == _MIPS else "<"
        self.words: list[int] = np.frombuffer(self.header, self.order + "u2").tolist()
        if self.words[8] > self.header[0]:  # the samples follow
            file.seek(BLOCK * (self.header[0] - 1))
            section = file.read(BLOCK * (self.words[8] - self.header[0]))
        self._values = self._parse(section)

    def floats(self, raw: Any) -> NDArray[np.float32]:
        """Bytes as this file's floats."""
        if self._processor != _DEC:
            return np.frombuffer(raw, self.order + "f4")
        # DEC stores the two halves the other way round, and its exponent is greater by 2.
        halves = np.frombuffer(raw, "<u2").reshape(-1, 2)[:, ::-1]
        with np.errstate(all="ignore"):
            return np.ascontiguousarray(halves).view("<f4").ravel() / np.float32(4)

    def numbers(self, name: str, *, unsigned: bool = False) -> NDArray[np.float64]:
        parts = []
        for size, _, raw in self._parts(name):
            if size == 4:
                parts.append(self.floats(raw))
            elif size > 0:
                parts.append(np.frombuffer(raw, f"{self.order}{'u' if unsigned else 'i'}{size}"))
        with np.errstate(invalid="ignore"):
            return np.concatenate([np.empty(0), *parts])

    def number(self, name: str, default: float = 0) -> float:
        """A count, a rate or a factor."""
        values = self.numbers(name, unsigned=True)
        return float(values[0]) if values.size and math.isfinite(values[0]) else default

    def strings(self, name: str, least: int = 0) -> list[str]:
        """The texts, and then blanks until there are `least`."""
        texts = []
        for size, shape, raw in self._parts(name):
            if size < 0:
                length = shape[0] if shape else 1
                for i in range(min(math.prod(shape[1:]), 1 << 16)):
                    text = raw[i * length : (i + 1) * length].partition(b"\0")[0]
                    texts.append(_names.tidy(decode(text, self._encoding)))
        return texts + [""] * (least - len(texts))

    def _parts(self, name: str) -> list[tuple[int, bytes, bytes]]:
        """A parameter holds 255 entries, and goes on in LABELS2, LABELS3 and so on."""
        parts = []
        for more in count(1):
            if (part := self._values.get(f"{name}{more if more > 1 else ''}")) is None:
                break
            parts.append(part)
        return parts

    def _parse(self, section: bytes) -> dict[str, tuple[int, bytes, bytes]]:
        """For each parameter: the size of an element (-1 for text), its shape and its bytes."""
        groups, found = {}, []
        at = 4
        while at + 4 <= len(section) and section[at] and section[at + 1]:
            length, group = np.frombuffer(section, np.int8, 2, at).tolist()
            link = at + 2 + abs(length)  # a negative length marks it as locked
            name = section[at + 2 : link].decode("latin-1").strip(" \0").upper()
            if group < 0:
                groups[-group] = name
            elif link + 4 <= len(section):
                size = int.from_bytes(section[link + 2 : link + 3], signed=True)
                start = link + 4 + section[link + 3]
                shape = section[link + 4 : start]
                end = start + abs(size) * math.prod(shape)
                if size not in (-1, 1, 2, 4) or end > len(section):
                    if groups.get(group) in ("ANALOG", "POINT"):
                        raise ValueError(f"the parameter {groups[group]}:{name} is damaged or cut")
                else:
                    found.append((group, name, (size, shape, section[start:end])))
            step = int.from_bytes(
                section[link : link + 2], "big" if self.order == ">" else "little"
            )
            if not step:
                break
            at = link + step
        return {f"{groups.get(group)}:{name}": value for group, name, value in found}
