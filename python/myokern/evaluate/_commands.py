"""The outcome of `continuous`."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._checks.arrays import Array
from .._recording.recording import Recording
from .._recording.tables import table
from ..stream import Event


class Command(NamedTuple):
    """The samples at which a command started and ended; infinity if it never did."""

    label: Any
    start: int
    stop: float


class Trace(NamedTuple):
    """What a stream made of one recording. `labels` were decided after so many `samples`."""

    recording: Recording
    rest: Any
    samples: Array
    labels: Array
    events: tuple[Event, ...]
    commands: tuple[Command, ...]


class Gesture(NamedTuple):
    """One prompted gesture. Times are in seconds, and the delay of a miss is infinite."""

    recording: int
    label: Any
    onset: float
    clean: bool
    extra: int
    delay: float
    held: float
    release: float


@dataclass(frozen=True, eq=False)
class ContinuousResult:
    """How well commands followed prompts. Shares run from 0 to 1, and times are in seconds.

    A figure that the recordings cannot give is NaN.

    Attributes
    ----------
    gestures
        For each: its `recording`, `label` and `onset`; whether it was `clean`; its `extra`
        commands; the `delay`; the share of it that was `held`; and the time to its `release`.
    false_per_minute, idle_per_minute
        Commands a minute during the prompted rests, and during `idle`.
    switch
        The median time to change from one command to another, on two holds spliced together.
    traces
        Each recording's decisions and events, which `plot.commands` draws.
    """

    gestures: tuple[Gesture, ...] = field(repr=False)
    false_per_minute: float
    idle_per_minute: float
    switch: float
    traces: tuple[Trace, ...] = field(repr=False)

    @property
    def clean(self) -> float:
        """The share of gestures that gave one right command, soon, which held and was let go."""
        return self._over(np.mean, [g.clean for g in self.gestures])

    @property
    def missed(self) -> float:
        """The share of gestures that never gave a steady, right command."""
        return self._over(np.mean, [g.delay == np.inf for g in self.gestures])

    @property
    def extra(self) -> float:
        """The mean number of commands in and around a gesture, beside the one that was wanted."""
        return self._over(np.mean, [g.extra for g in self.gestures])

    @property
    def delay(self) -> float:
        """The median time from the EMG's onset to the command. A miss counts as the longest."""
        return self._over(np.median, [g.delay for g in self.gestures])

    @property
    def release(self) -> float:
        """The median time from the EMG's offset until the command is let go."""
        return self._over(np.median, [g.release for g in self.gestures if g.release == g.release])

    def to_frame(self) -> Any:
        """A pandas DataFrame of `gestures`."""
        return table({name: [getattr(g, name) for g in self.gestures] for name in Gesture._fields})

    def __str__(self) -> str:
        rows = [
            ("gestures", len(self.gestures), "d"),
            ("clean, %", 100 * self.clean, ".1f"),
            ("missed, %", 100 * self.missed, ".1f"),
            ("extra commands per gesture", self.extra, ".2f"),
            ("false commands per minute of rest", self.false_per_minute, ".2f"),
            ("false commands per minute of idle", self.idle_per_minute, ".2f"),
            ("delay, ms", 1000 * self.delay, ".0f"),
            ("let-go, ms", 1000 * self.release, ".0f"),
            ("switch, ms", 1000 * self.switch, ".0f"),
        ]
        return "\n".join(
            f"{name:<34}{value:>7{form}}" for name, value, form in rows if value == value
        )

    @staticmethod
    def _over(summary: Any, values: list[Any]) -> float:
        return float(summary(values)) if values else np.nan
