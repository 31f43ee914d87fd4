"""What a write kept, and what it could not."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.errors import listing
from .. import _names
from .._lazy import LazyRecording
from .._runs import Runs

#: Where labels are stored as text for each run, more runs than this must be long ones.
_FEW_RUNS, _SHORT_RUN = 10_000, 10


class WriteWarning(UserWarning):
    """A file was written, but its format could not hold everything, or rounds the samples."""


@dataclass(frozen=True)
class Written:
    """What `write` returns.

    Attributes
    ----------
    path : Path
        The file.
    bytes : int
        Its size.
    max_error : array
        `[channels]`: the largest difference between a finite sample and what the file holds for it,
        in the channel's unit.
    prd : float
        The percent root-mean-square difference (PRD) of all samples; 0 if none is changed.
    not_kept : list of str
        Whatever else `read` will not give back.
    """

    path: Path
    bytes: int
    max_error: NDArray[np.float64]
    prd: float
    not_kept: list[str]


@dataclass
class Report:
    """A writer's account. Its methods give what can be stored, and enter the rest in `lost`."""

    x: LazyRecording
    lost: list[str] = field(default_factory=list)
    #: Further warnings.
    notes: list[str] = field(default_factory=list)
    prd: float | None = None

    def __post_init__(self) -> None:
        self.max_error, self._squares = np.zeros((2, len(self.x.channels)))

    def compare(self, original: NDArray[Any], stored: NDArray[Any]) -> None:
        """Count the error of one piece."""
        with np.errstate(all="ignore"):
            error = np.abs(np.subtract(original, stored, dtype=np.float64))
            error[~np.isfinite(original)] = 0
            self.max_error = np.maximum(self.max_error, error.max(1, initial=0))
            self._squares += np.square(error).sum(1)

    def written(self, path: Path, size: int) -> Written:
        if self.prd is None and self.max_error.any():
            levels = self.x.levels()
            with np.errstate(all="ignore"):
                energy = np.nansum(levels["sd"] ** 2 * (self.x.samples - levels["missing"]))
                self.prd = float(100 * np.sqrt(self._squares.sum() / energy))
        return Written(path, size, self.max_error, self.prd or 0.0, self.lost)

    def respelt(self, what: str, texts: list[str], spelling: list[str]) -> list[str]:
        """`spelling`, which is what becomes of the texts."""
        changed = {a: b for a, b in zip(texts, spelling, strict=True) if a != b}
        if changed:
            self.lost.append(
                f"the {what} {listing((f'{a!r} (as {b!r})' for a, b in changed.items()), 3)}"
            )
        return spelling

    def tidy(self, what: str, texts: list[str]) -> list[str]:
        """Readers trim text, and take control characters and runs of spaces for one space."""
        return self.respelt(what, texts, [_names.tidy(text) for text in texts])

    def names(self) -> list[str]:
        """Readers tidy names, and number those that are missing or repeated."""
        channels = self.x.channels
        tidied = [_names.tidy(name) or f"ch{i + 1}" for i, name in enumerate(channels)]
        return self.respelt("name", channels, _names.unique(tidied))

    def tags(self, *, as_runs: bool = False) -> dict[str, Runs]:
        """The labels and repetitions, tidied."""
        kept = {}
        for key, runs in self.x._tags.items():
            if as_runs and len(runs.values) > max(_FEW_RUNS, self.x.samples // _SHORT_RUN):
                self.lost.append(f"{key} that change every few samples")
            elif runs.values.dtype.kind == "U":
                kept[key] = runs._replace(
                    values=np.array(self.tidy("label", runs.values.tolist()), str)
                )
            else:
                kept[key] = runs
        return kept

    def metadata(self) -> dict[str, Any]:
        """The entries that JSON can hold."""
        kept: dict[str, Any] = {}
        for key, value in self.x.metadata.items():
            try:
                kept |= json.loads(json.dumps({key: value}, default=_plain))
            except (TypeError, ValueError):
                self.lost.append(f"the metadata {key!r}")
        return kept

    def without(self, *parts: str) -> None:
        """Enter these parts as lost, if the recording has them."""
        x = self.x
        has: dict[str, Callable[[], object]] = {
            "the rate": lambda: x.fs > 0,
            "names": lambda: x.channels != _names.numbered(len(x.channels)),
            "units": lambda: any(x.units),
            "labels": lambda: "labels" in x._tags,
            "repetitions": lambda: "repetitions" in x._tags,
            "events": lambda: x.events,
            "metadata": lambda: x.metadata,
        }
        self.lost += [part for part in parts if has[part]()]


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    raise TypeError(type(value))
