"""Everything in a file, before channels are chosen. Each format's reader returns a `Source`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property
from typing import Any

from numpy.typing import NDArray

from .._recording.recording import Event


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
    #: Warnings for a caller who takes this column.
    notes: list[str] = field(default_factory=list)
    #: A warning for a caller who gets every signal, but not this column.
    missed: str = ""
    #: Warnings for a caller who gets this column without having named it.
    unasked: list[str] = field(default_factory=list)
    #: Columns of different streams do not line up, even at one rate.
    stream: str = ""
    #: From an event's time to seconds along this column, if the file has a clock of its own.
    locate: Callable[[float], float] | None = None

    @property
    def is_signal(self) -> bool:
        return self.kind in (Kind.EMG, Kind.SIGNAL)

    @cached_property
    def values(self) -> NDArray[Any]:
        return self.load()


@dataclass
class Source:
    columns: list[Column]
    #: Warnings for the caller.
    notes: list[str] = field(default_factory=list)
    #: Content that is no column, such as other sections or variables.
    extras: list[str] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    #: Events that are placed by their row and not by their time.
    marks: list[tuple[int, str]] = field(default_factory=list)
    #: How many samples are in no column, for a reason that a note gives.
    set_aside: int = 0
    #: Set where the reader knows better than the suffix.
    format: str = ""
    #: Whether a NaN stands for a cell that someone left empty.
    tabular: bool = False
    #: Whether the default rate is that with the most samples, and not the most channels.
    by_samples: bool = False
    #: A value for each sample, where the file has a place for them and not just a column.
    labels: NDArray[Any] | None = None
    repetitions: NDArray[Any] | None = None
    metadata: dict[str, Any] = field(default_factory=dict)
    #: Why the columns may not be the recording at all, unless the file gives their rate.
    doubt: str = ""


@dataclass(frozen=True)
class Options:
    """The arguments of `read` that say how to parse a file."""

    sheet: str | int | None = None
    variable: str | None = None
    time_axis: int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    fs: float | None = None


def held(values: NDArray[Any]) -> Callable[[], NDArray[Any]]:
    """A loader for values that are already in memory."""
    return lambda: values


def decode(raw: bytes, encoding: str | None = None) -> str:
    """A name or note in a binary file. Writers use UTF-8 or their own code page, and do not say."""
    try:
        return raw.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        return raw.decode(encoding or "cp1252", "replace")


def cut_short(promised: int, present: int, what: str = "samples") -> str:
    return f"the header promises {promised} {what}, but there are {present}"
