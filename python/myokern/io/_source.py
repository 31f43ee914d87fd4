"""Everything in a file, before channels are chosen. Each format's reader returns a `Source`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from typing import Any

from numpy.typing import NDArray


class Kind(Enum):
    EMG = auto()  # marked as EMG by the file
    SIGNAL = auto()
    CLOCK = auto()
    OTHER = auto()  # counters, digital lines, labels, text


@dataclass(eq=False)
class Column:
    """One series of values. `load` runs only if they are needed."""

    name: str
    kind: Kind
    load: Callable[[], NDArray[Any]]
    unit: str = ""
    fs: float | None = None

    @cached_property
    def values(self) -> NDArray[Any]:
        return self.load()


@dataclass
class Source:
    format: str
    columns: list[Column]
    #: Warnings for the caller.
    notes: list[str] = field(default_factory=list)
    #: Content that is no column, such as annotations.
    extras: list[str] = field(default_factory=list)
    #: Whether a NaN stands for a cell that someone left empty.
    tabular: bool = False


@dataclass(frozen=True)
class Options:
    """The arguments of `read` that say how to parse a file."""

    sheet: str | int | None = None
    variable: str | None = None
    time_axis: int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None


def held(values: NDArray[Any]) -> Callable[[], NDArray[Any]]:
    """A loader for values that are already in memory."""
    return lambda: values


def listing(names: Iterable[object], limit: int = 12) -> str:
    """Names for a message, cut short if there are many."""
    items = [str(name) for name in names]
    more = f" and {len(items) - limit} more" if len(items) > limit else ""
    return ", ".join(items[:limit]) + more
