"""The bytes of an image. See docs/tiny-format.md."""

import struct
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass
from enum import IntEnum, IntFlag

import numpy as np
from numpy.typing import ArrayLike

from .._checks.arrays import Array
from .._core import stream as _native

MAGIC, VERSION = b"MYOT", 1
MOST = 2**16 - 1  # of any count
MOST_CHANNELS = 256
_HEADER, _STEP = struct.Struct("<4s2I18H6f"), struct.Struct("<8HI")
_LABEL_KINDS = "Uifb"  # NumPy's letters, by `label_type`

Kind = IntEnum(
    "Kind",
    "MEAN HUDGINS COUNTS MOMENTS CUMULANTS BURG PREDICTOR SPECTRUM LOGCOV QUOTIENT CHECK IMPUTE "
    "FINITE SHIFT SCALE CLIP SELECT FUNCTION LINEAR GAUSSIAN NEIGHBORS STRENGTH",
    start=0,
)
Ending = IntEnum("Ending", "VALUES MARGIN POSTERIOR VOTES", start=0)
Flag = IntFlag("Flag", "SETTLED MIXED STEADY")


def refuse(what: str) -> ValueError:
    """The error for something that an image cannot hold."""
    return ValueError(f"the tiny runtime cannot run {what}")


def counted(count: int, what: str, most: int = MOST) -> int:
    """`count`, if its field can hold it."""
    if count > most:
        raise refuse(f"a model with {count} {what}: its limit is {most}")
    return int(count)


def floats(*arrays: ArrayLike) -> bytes:
    """The values as float32. A finite one must stay so."""
    values = np.concatenate([np.ravel(np.asarray(array, np.float64)) for array in arrays])
    with np.errstate(over="ignore"):
        narrow = values.astype("<f4")
    if (lost := np.isinf(narrow) & np.isfinite(values)).any():
        raise refuse(
            f"a model that holds {values[lost][0]:g}, which is beyond float32: train it on samples "
            "in other units"
        )
    return narrow.tobytes()


def padded(data: bytes) -> bytes:
    """With zeros up to a whole word."""
    return data + bytes(-len(data) % 4)


def indices(values: ArrayLike) -> bytes:
    """The values as 16-bit numbers."""
    return padded(np.asarray(values, "<u2").tobytes())


@dataclass(frozen=True)
class Place:
    """A run of floats in the work area."""

    start: int
    size: int

    @property
    def stop(self) -> int:
        """Where the next one would start."""
        return self.start + self.size

    def part(self, index: int, size: int) -> "Place":
        """The run numbered `index`, when it is cut into runs of `size`."""
        return Place(self.start + index * size, size)


@dataclass
class Header:
    """The fields after the image's length, in their order."""

    flags: int = 0
    channels: int = 0
    window: int = 0
    first: int = 0
    hop: int = 0
    queue: int = 0
    sections: int = 0
    steps: int = 0
    names: int = 0
    work: int = 0
    scratch: int = 0
    ending: int = Ending.VALUES
    out: int = 0
    outputs: int = 0
    strengths: int = 0
    rest: int = 0
    flat_run: int = 0
    label_type: int = 0
    fs: float = 0.0
    min_confidence: float = 0.0
    start: float = 0.0
    release: float = 0.0
    change: float = 0.0
    slack: float = 0.0


class Builder:
    """An image in the making, which hands out its work area as a stack."""

    def __init__(self) -> None:
        self.header, self.filters, self.top = Header(), b"", 0
        self._steps: list[bytes] = []

    def place(self, size: int) -> Place:
        """A new run of floats. Lowering `top` frees it."""
        self.top = counted(self.top + size, "values in its rows")
        self.header.work = max(self.header.work, self.top)
        return Place(self.top - size, size)

    def needs_scratch(self, size: int) -> None:
        """Make room for a step that works on so many floats."""
        self.header.scratch = max(self.header.scratch, counted(size, "values of scratch memory"))

    def step(
        self,
        kind: Kind,
        source: Place,
        target: Place,
        data: bytes = b"",
        abc: Sequence[int] = (),
        scratch: int = 0,
    ) -> Place:
        """Append a step, and return its target."""
        self.needs_scratch(scratch)
        fields = kind, source.start, source.size, target.start, target.size, *[*abc, 0, 0, 0][:3]
        self._steps.append(_STEP.pack(*fields, len(data) // 4) + data)
        return target

    def finish(self, classes: Array | None, channels: Iterable[str], units: Iterable[str]) -> bytes:
        """The whole image."""
        header = self.header
        header.label_type, labels = (0, []) if classes is None else _label_texts(classes)
        texts = [*labels, *channels, *units]
        if any("\0" in text for text in texts):
            raise refuse("a model with a NUL character in a class's or a channel's name")
        names = padded("".join(f"{text}\0" for text in texts).encode())
        header.names = counted(len(names), "bytes of names")
        header.steps = counted(len(self._steps), "steps")
        body = self.filters + b"".join(self._steps) + names
        data = _HEADER.pack(MAGIC, VERSION, _HEADER.size + len(body) + 4, *astuple(header)) + body
        return data + struct.pack("<I", _native.crc32c(data))


def _label_texts(classes: Array) -> tuple[int, list[str]]:
    values = np.array(classes.tolist())
    kind = values.dtype.kind.replace("u", "i")
    if kind not in _LABEL_KINDS or values.tolist() != classes.tolist():
        raise refuse(f"a model whose classes are not all text or all numbers: {classes.tolist()}")
    return _LABEL_KINDS.index(kind), [str(value) for value in values.tolist()]


@dataclass(frozen=True)
class Contents:
    """What an image says of itself."""

    header: Header
    classes: Array | None
    channels: list[str]
    units: list[str]


def contents(image: bytes) -> Contents:
    """Those of an image that the runtime has checked."""
    _, _, size, *fields = _HEADER.unpack_from(image)
    header = Header(*fields)
    texts = image[size - 4 - header.names : size - 4].decode().split("\0")
    count, channels = header.outputs * (header.ending != Ending.VALUES), header.channels
    read = (str, int, float, "True".__eq__)[header.label_type]
    classes = np.array([read(text) for text in texts[:count]]) if count else None
    names = texts[count:]
    return Contents(header, classes, names[:channels], names[channels : 2 * channels])
