"""Samples with their rate, names and units: what `read` returns, and every function takes."""

from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray


class ReadWarning(UserWarning):
    """A file was read, but something in it was left out, missing or guessed."""


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """Channels that share one sampling rate.

    Attributes:
        data: `[channels, samples]`, in physical units where the file gives a scale.
        fs: Samples a second.
        channels: A name for each row of `data`.
        units: A unit for each row, spelt as in the file; `""` where it gives none.
        labels: A class for each sample, if the file has them.
        repetitions: A repetition for each sample, if the file has them.
        omitted: The names of whatever else the file holds: channels, variables, annotations.
    """

    data: NDArray[Any]
    fs: float
    channels: list[str]
    units: list[str]
    labels: NDArray[Any] | None = field(default=None, kw_only=True)
    repetitions: NDArray[Any] | None = field(default=None, kw_only=True)
    omitted: list[str] = field(default_factory=list, kw_only=True)

    @property
    def duration(self) -> float:
        """The length in seconds."""
        return float(self.data.shape[-1] / self.fs)

    def __repr__(self) -> str:
        return (
            f"Recording({len(self.channels)} channels x {self.data.shape[-1]} samples, "
            f"{self.data.dtype}, {self.fs:g} Hz)"
        )
