"""Choosing a recording's events by name, or taking times in their place."""

from collections import Counter
from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.errors import listing
from .._checks.arrays import as_real, require_finite
from .._recording.recording import Event
from .._recording.signal import Signal

Marks = str | Sequence[str] | ArrayLike

_MOST_LISTED = 20


def chosen_events(signal: Signal, at: Marks) -> list[Event]:
    """The events with these names, or one without a name at each of these times, in order."""
    marks: Any = at
    given = list(marks) if isinstance(at, list | tuple) or np.ndim(marks) else [marks]
    if given and all(isinstance(item, str) for item in given):
        events = [event for name in given for event in _named(signal.events or (), str(name))]
    elif given and all(isinstance(item, Event) for item in given):
        events = given
    else:
        times = as_real(given, "at")
        if times.ndim != 1 or not times.size or times.dtype.kind == "b":
            raise ValueError(
                "at must be an event's name, or a list of names or of times in seconds"
            )
        require_finite(times, "at")
        events = [Event(float(time), "") for time in times]
    # Some files hold each event twice.
    unique = {(round(event.time * signal.rate()), event.text): event for event in events}
    return sorted(unique.values())


def require_some_inside(inside: ArrayLike, events: list[Event], signal: Signal) -> None:
    """Refuse times that mostly lie beyond the recording, as sample numbers would."""
    seconds = signal.samples.shape[-1] / signal.rate()
    times = np.array([event.time for event in events])
    are_samples = not events[0].text and (times % 1 == 0).all() and np.median(times) > seconds
    if are_samples or not np.any(inside):
        raise ValueError(
            f"x lasts {seconds:g} s, which holds no whole span at {listed(times)} s"
            + (": times are in seconds, so divide sample numbers by fs" if are_samples else "")
        )


def listed(numbers: ArrayLike) -> str:
    """A few numbers for a message."""
    return listing((f"{value:.6g}" for value in np.ravel(numbers)), 8)


def _named(events: Sequence[Event], name: str) -> list[Event]:
    def folded(text: str) -> str:
        return " ".join(text.casefold().split())

    pattern = folded(name).replace("[", "[[]")
    found = [event for event in events if event.text == name]
    if found := found or [event for event in events if fnmatchcase(folded(event.text), pattern)]:
        return found
    if not events:
        raise ValueError(f"there is no event {name!r}, nor any other: pass times in seconds")
    counts = Counter(event.text for event in events)
    names = [f"{text!r} ({count})" for text, count in counts.most_common(_MOST_LISTED)]
    more = f" and {len(counts) - len(names)} more" if len(counts) > len(names) else ""
    raise ValueError(f"there is no event {name!r}: the events are {', '.join(names)}{more}")
