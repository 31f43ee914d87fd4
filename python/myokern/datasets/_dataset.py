"""A recording with a label and a repetition for every sample, and its .npz form."""

import os
import zipfile
import zlib
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks.arrays import Array
from .._checks.numbers import positive
from .._checks.signals import as_signal

if TYPE_CHECKING:
    from ..preprocess import Labelled


@dataclass(frozen=True, eq=False)
class Dataset:
    """`data` is [channels, samples] at `fs` Hz; `labels` and `repetitions` are [samples]."""

    data: Array
    fs: float
    labels: Array
    repetitions: Array

    def __post_init__(self) -> None:
        shape = as_signal(self.data, name="data", strict=True).samples.shape
        positive(self.fs, "fs")
        if len(shape) != 2 or not np.shape(self.labels) == np.shape(self.repetitions) == shape[1:]:
            raise ValueError(
                "the signal must be [channels, samples] with one label and one repetition a "
                f"sample, but their shapes are {shape}, {np.shape(self.labels)} and "
                f"{np.shape(self.repetitions)}"
            )

    def windows(self, size: int, hop: int, *, ignore: Any = None) -> "Labelled":
        """(windows, labels, repetitions), as `preprocess.labelled_windows` gives them."""
        from ..preprocess import labelled_windows  # SciPy's filters are slow to import.

        return labelled_windows(
            self.data, self.labels, self.repetitions, size=size, hop=hop, ignore=ignore
        )


def load(path: str | os.PathLike[str]) -> Dataset:
    """Read an .npz file: `emg` [channels, samples], `fs`, `label` and `repetition` [samples]."""
    keys = ("emg", "fs", "label", "repetition")
    with open(path, "rb") as file:
        if not zipfile.is_zipfile(file):
            raise ValueError(f"{path} is not an .npz file, or it is cut short")
        file.seek(0)
        try:
            with np.load(file, allow_pickle=False) as arrays:
                if missing := [key for key in keys if key not in arrays]:
                    raise ValueError(f"it has no {', '.join(missing)}; it needs {', '.join(keys)}")
                emg, fs, label, repetition = (arrays[key] for key in keys)
            rate = positive(fs.squeeze(), "fs")
            return Dataset(np.atleast_2d(emg), rate, label.ravel(), repetition.ravel())
        except (TypeError, ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
            raise ValueError(f"cannot load {path}: {error}") from error
