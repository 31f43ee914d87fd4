"""A model file, with what it expects of a recording."""

import warnings
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import Montage, Recording, load, model_info, windows
from ..datasets import File
from ..learn import Controller, Filtered
from . import _inputs, _outputs
from ._console import Outcome


class Saved(NamedTuple):
    """`whole` is what the file holds, and `model` its part that takes windows."""

    whole: Any
    montage: Montage
    size: int
    hop: int
    facts: dict[str, Any]

    @property
    def model(self) -> Any:
        """The estimator, without its filters."""
        return self.whole.model if isinstance(self.whole, Filtered) else self.whole

    def files(self, args: Namespace, paths: list[Path]) -> Iterator[tuple[File, int]]:
        """Each file in line with the model, and the hop to use on it."""
        if args.hop and isinstance(self.model, Controller):
            raise ValueError("--hop is not for control, which has its own filters and windows")
        outputs = self.facts.get("outputs", [])
        unwanted = [name for name in outputs if name not in (self.montage.channels or ())]
        more = {"montage": self.montage, "origin": str(args.model), "leave_out": unwanted}
        for file in _inputs.read_files(args, paths, **more):
            yield file, _inputs.samples(args.hop or self.hop, file.recording.fs)

    def samples(self, recording: Recording) -> NDArray[Any]:
        """The recording as the model must see it."""
        return self.whole.filter(recording) if isinstance(self.whole, Filtered) else recording.data

    def windows(self, recording: Recording, hop: int) -> NDArray[Any]:
        """All of the recording's windows, of which there must be one."""
        w = windows(self.samples(recording), self.size, hop)
        if not len(w):
            raise ValueError(
                f"it has {recording.data.shape[1]} samples, and the model's window {self.size}"
            )
        return w


def read(path: Path) -> Saved:
    """The model in a file from `train` or `mk.save`."""
    with _inputs.naming(path):
        model, info = load(path), model_info(path)
        if not info.size or not info.channels or not hasattr(model, "predict"):
            raise ValueError("this is not a model that labels windows of one size")
    # A model that was fitted on bare arrays knows only how many channels it takes.
    known, bare = info.montage or Montage(), Recording(np.empty((info.channels, 0)), 1.0)
    montage = Montage(info.fs, known.channels or bare.channels, known.units)
    hop = info.hop or info.metadata.get("hop") or max(1, info.size // 2)
    return Saved(model, montage, info.size, hop, info.metadata)


def decidable(path: Path, w: NDArray[Any]) -> NDArray[np.bool_]:
    """Which windows are finite, found without a copy of the samples that they share."""
    finite = np.asarray(np.isfinite(w.min(axis=(1, 2))) & np.isfinite(w.max(axis=(1, 2))))
    if not finite.any():
        raise ValueError("every window has NaN in it")
    if not finite.all():
        warnings.warn(f"{path}: {(~finite).sum()} windows with NaN get no label", stacklevel=1)
    return finite


def with_rows(
    args: Namespace, outcome: Outcome, results: list[dict[str, Any]], columns: list[tuple[str, Any]]
) -> Outcome:
    """Write a row for each window of `results`, if `--output` asks for that."""
    if args.output is not None:
        starts = [r["start_s"] for r in results]
        files = np.repeat([str(r["file"]) for r in results], list(map(len, starts)))
        _outputs.write_rows(
            args.output, [("file", files), ("start_s", np.concatenate(starts)), *columns]
        )
        shown = args.output != _outputs.STDOUT
        outcome.parts = [*outcome.parts, f"Saved to {args.output}"] if shown else []
    return outcome
