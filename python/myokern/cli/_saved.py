"""A model file, with what it expects of a recording."""

import math
from argparse import Namespace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import windows
from .._model import load, model_info
from ..io import Recording
from ..io._names import numbered
from ..learn import Filtered
from . import _inputs, _outputs
from ._console import Outcome


class Saved(NamedTuple):
    """`whole` is what the file holds, and `model` its part that takes windows."""

    whole: Any
    montage: _inputs.Montage
    size: int
    hop: int
    facts: dict[str, Any]

    @property
    def model(self) -> Any:
        """The estimator, without its filters."""
        return self.whole.model if isinstance(self.whole, Filtered) else self.whole

    def samples(self, recording: Recording) -> NDArray[Any]:
        """The recording as the model must see it."""
        filtered = isinstance(self.whole, Filtered)
        return self.whole.filter(recording.data) if filtered else recording.data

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
    # A model saved from Python has none of the facts that `train` adds.
    facts, count = info.metadata, info.channels
    named = len(facts.get("channels", ())) == len(facts.get("units", ())) == count
    channels, units = (
        (facts["channels"], facts["units"]) if named else (numbered(count), [""] * count)
    )
    montage = _inputs.Montage(str(path), facts.get("fs") or info.fs or math.nan, channels, units)
    hop = facts.get("hop") or getattr(model, "hop", max(1, info.size // 2))
    return Saved(model, montage, info.size, hop, facts)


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
