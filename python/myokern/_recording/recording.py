"""Samples with their rate, names and units: what `read` returns, and every function takes."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from numpy.typing import NDArray


class ReadWarning(UserWarning):
    """A file was read, but something in it was left out, missing or guessed."""


class Event(NamedTuple):
    """Something that was marked during a recording, such as a comment or a foot strike.

    Attributes
    ----------
    time : float
        Seconds after the first sample, so it falls on sample `round(time * fs)`. It may lie outside
        the samples, if the file holds only a part of a trial.
    text : str
        What the file calls it.
    duration : float
        Seconds; 0 for an instant.
    """

    time: float
    text: str
    duration: float = 0.0


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """Channels that share one sampling rate.

    Attributes
    ----------
    data : array
        `[channels, samples]`, in physical units where the file gives a scale.
    fs : float
        Samples a second.
    channels : list of str
        A name for each row of `data`.
    units : list of str
        A unit for each row, spelt as in the file; `""` where it gives none.
    labels, repetitions : array or None
        A class and a repetition for each sample, if the file has them.
    omitted : list of str
        The names of whatever else the file holds: channels, variables, sections.
    events : tuple of Event
        The file's events and comments, in order of time.
    """

    data: NDArray[Any]
    fs: float
    channels: list[str]
    units: list[str]
    labels: NDArray[Any] | None = field(default=None, kw_only=True)
    repetitions: NDArray[Any] | None = field(default=None, kw_only=True)
    omitted: list[str] = field(default_factory=list, kw_only=True)
    # A plain default, which also serves pickles that were written without the field.
    events: tuple[Event, ...] = field(default=(), kw_only=True)

    @property
    def duration(self) -> float:
        """The length in seconds."""
        return float(self.data.shape[-1] / self.fs)

    def __repr__(self) -> str:
        return (
            f"Recording({len(self.channels)} channels x {self.data.shape[-1]} samples, "
            f"{self.data.dtype}, {self.fs:g} Hz)"
        )
