"""The arrays of a file, and the ledger of what became of each."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _names
from .._source import Options, decode

Array = NDArray[Any]
#: A smaller array is read at once, since it may be a part of the header.
DEFERRED_SIZE = 1024


class Opaque(NamedTuple):
    """Something that cannot be read as an array."""

    what: str = ""  # only if it may hold signal
    #: Whether that matters only to someone who asks for it.
    quiet: bool = False


class Deferred(NamedTuple):
    """An array that is read only if its values are needed."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    load: Callable[[], Array]
    #: The same for two names of one array.
    identity: object = None


SPARSE = Opaque("is sparse: save it as a full array", quiet=True)


def matlab_object(description: Iterable[str]) -> Opaque:
    """An object of a MATLAB class, which only MATLAB can read. Some classes hold signals."""
    for name in description:
        if name in ("table", "timetable", "timeseries", "tscollection", "dataset"):
            return Opaque(f"is a MATLAB {name}: save its content as plain arrays")
    return Opaque()


#: A struct or group is a dict, and a cell or an array of structs is a list.
Node = Array | Deferred | Opaque | dict[str, Any] | list[Any]


class Variables(Mapping[str, Array]):
    """Every array by its full name, such as `trials(2).emg`, in the shape that the file gives it.

    What is read through these methods counts as understood. The rest goes into `omitted`.
    """

    def __init__(self, root: dict[str, Node], options: Options, *, padded: bool = False) -> None:
        self.options = options
        #: Whether axes of length 1 mean nothing, as in MATLAB.
        self.padded = padded
        self.notes: list[str] = []
        self.used: set[str] = set()
        #: Why each of these cannot be a signal, although it may hold one.
        self.unreadable: dict[str, str] = {}
        #: Groups whose members the file keeps in no order of its writer's.
        self.unordered: set[str] = set()
        #: Each array's shape and type. Unlike indexing, this reads nothing.
        self.outlines: dict[str, Array] = {}
        self.identities: dict[str, object] = {}
        self._loaders: dict[str, Callable[[], Array]] = {}
        for name, node in _flatten("", root):
            while name in self:  # the two differed only in their padding
                name += "_"
            self._add(name, node)

    def _add(self, name: str, node: Array | Deferred | Opaque) -> None:
        if isinstance(node, Opaque):
            if node.what:
                self.unreadable[name] = node.what
                self.notes += [] if node.quiet else [f"{name!r} is left out: it {node.what}"]
            node = np.array(None)
        elif isinstance(node, Deferred):
            self._loaders[name], self.identities[name] = node.load, node.identity
            node = np.broadcast_to(np.zeros((), node.dtype), node.shape)
        if node.dtype.kind == "c":
            self.unreadable[name] = "holds complex numbers"
        self.outlines[name] = node

    def __getitem__(self, name: str) -> Array:
        if name in self._loaders:
            self.outlines[name] = self._loaders[name]()
            del self._loaders[name]
        return self.outlines[name]

    def __contains__(self, name: object) -> bool:
        return name in self.outlines

    def __iter__(self) -> Iterator[str]:
        return iter(self.outlines)

    def __len__(self) -> int:
        return len(self.outlines)

    def has_numbers(self, *names: str) -> bool:
        return all(name in self and self.outlines[name].dtype.kind in "biuf" for name in names)

    def numbers(self, name: str) -> Array:
        """The array as floats; empty if it is missing or no numbers."""
        if not self.has_numbers(name):
            return np.empty(0)
        self.used.add(name)
        return self[name].astype(np.float64)

    def number(self, name: str) -> float | None:
        values = (
            self.numbers(name) if name in self and self.outlines[name].size == 1 else np.empty(0)
        )
        return float(values.item()) if values.size else None

    def strings(self, name: str, count: int | None = None) -> list[str]:
        """The array's texts. If `count` is given and it has another number, that many blanks."""
        value = self.outlines.get(name)
        if value is None or value.dtype.kind not in "US" or count not in (None, value.size):
            if value is not None and not value.size:
                self.used.add(name)
            return [""] * (count or 0)
        self.used.add(name)
        return [_names.tidy(text) for text in as_text(self[name], self.options).ravel().tolist()]

    def field(self, structs: str, name: str, count: int) -> list[str]:
        """One field of text from each of `count` structs."""
        if f"{structs}.{name}" in self:
            return self.strings(f"{structs}.{name}", count)
        return [self.strings(f"{structs}({i + 1}).{name}", 1)[0] for i in range(count)]

    def matching(self, pattern: str) -> list[str]:
        """The arrays of numbers whose whole names match, with `x2` before `x10`."""
        found = [n for n in self if re.fullmatch(pattern, n) and self.has_numbers(n)]
        return sorted(found, key=_names.natural)


def as_text(value: Array, options: Options) -> Array:
    if value.dtype.kind != "S":
        return value
    words, places = np.unique(value, return_inverse=True)
    decoded = [decode(word, options.encoding) for word in words.tolist()]
    return np.array(decoded, str)[places].reshape(value.shape)


def scope_of(name: str) -> str:
    return name.rpartition(".")[0]


def leaf_of(name: str) -> str:
    return name.rpartition(".")[2]


def words_of(name: str) -> str:
    return _names.words(leaf_of(name))


def within(name: str, wanted: str) -> bool:
    """Whether `variable=wanted` means this array, or a struct or cell around it."""
    name, wanted = _names.fold(name), _names.fold(wanted).strip("/\0").replace("/", ".")
    return name == wanted or name.startswith((f"{wanted}.", f"{wanted}("))


def _flatten(name: str, node: Node) -> Iterator[tuple[str, Array | Deferred | Opaque]]:
    if not isinstance(node, dict | list):
        yield name, node
    elif not node:
        yield from [(name, np.empty(0))] if name else []
    elif isinstance(node, dict):
        for key, item in node.items():
            plain = key.partition("\0")[0].strip()  # some writers pad their names
            yield from _flatten(f"{name}.{plain}" if name else plain, item)
    elif len(node) == 1:
        yield from _flatten(name, node[0])
    elif (joined := _as_one(node)) is not None:
        yield name, joined
    else:
        for i, item in enumerate(node, start=1):
            yield from _flatten(f"{name}({i})", item)


def _as_one(cells: list[Any]) -> Array | None:
    """A cell of single texts, or of single numbers, as an array."""
    cells = [cell[0] if isinstance(cell, list) and len(cell) == 1 else cell for cell in cells]
    if not all(isinstance(cell, np.ndarray) for cell in cells):
        return None
    if all(not cell.size or (cell.size == 1 and cell.dtype.kind == "U") for cell in cells):
        return np.array([cell.item() if cell.size else "" for cell in cells])
    if all(cell.size == 1 and cell.dtype.kind in "biuf" for cell in cells):
        return np.array([cell.item() for cell in cells])
    return None
