"""Events that a file lists in columns, or times by a clock of its own."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._recording.recording import Event
from . import _names
from ._source import Source

#: The names of the columns or variables in which `write` puts events.
EVENT_FIELDS = ("event", "event_onset", "event_duration")


def listed(texts: NDArray[Any], times: NDArray[Any], durations: NDArray[Any]) -> list[Event] | None:
    """An event for each time that is a number. None if these cannot be the `EVENT_FIELDS`."""
    if times.dtype.kind not in "iuf" or durations.dtype.kind not in "iuf":
        return None
    if max(texts.size, durations.size) > times.size:
        return None
    # A table's column ends at its last cell that is not empty.
    texts, times, durations = (field.ravel() for field in (texts, times, durations))
    return [
        Event(
            float(times[i]),
            text_of(texts[i]) if i < texts.size else "",
            float(np.nan_to_num(durations[i])) if i < durations.size else 0.0,
        )
        for i in np.flatnonzero(np.isfinite(times)).tolist()
    ]


def take_columns(source: Source) -> None:
    """Turn a table's `EVENT_FIELDS` into events."""
    named = {_names.words(column.name).replace(" ", "_"): column for column in source.columns}
    if all(name in named for name in EVENT_FIELDS):
        fields = [named[name] for name in EVENT_FIELDS]
        if (events := listed(*(column.values for column in fields))) is not None:
            source.events += events
            source.columns = [column for column in source.columns if column not in fields]


def text_of(code: Any) -> str:
    """A marker as text: "7" for 7.0."""
    return f"{code:.15g}".replace("nan", "") if isinstance(code, float | np.floating) else str(code)


def locator(times: ArrayLike, samples: ArrayLike, fs: float) -> Callable[[float], float]:
    """From a clock's time to seconds along the samples, given the `times` of some `samples`.

    What happened during a pause falls on the join.
    """
    known, places = np.maximum.accumulate(np.asarray(times, float)), np.divide(samples, fs)

    def locate(time: float) -> float:
        outside = min(time - known[0], 0.0) + max(time - known[-1], 0.0)
        return round(float(np.interp(time, known, places) + outside), 9)

    return locate
