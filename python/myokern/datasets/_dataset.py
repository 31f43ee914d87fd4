"""A recording with a label and a repetition for every sample, and its .npz form."""

import os
import zipfile
import zlib
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks.arrays import Array
from .._checks.numbers import positive
from .._recording.signal import as_signal

if TYPE_CHECKING:
    from ..preprocess import Labelled


@dataclass(frozen=True, eq=False)
class Dataset:
    """A recording with a label and a repetition for every sample.

    Attributes
    ----------
    data
        `[channels, samples]`. A `Recording` or a DataFrame is turned into such an array.
    fs
        The sampling rate in Hz.
    labels, repetitions
        `[samples]`, numbers or text.
    """

    data: Array
    fs: float
    labels: Array
    repetitions: Array

    def __post_init__(self) -> None:
        signal = as_signal(self.data, positive(self.fs, "fs"), name="data", strict=True)
        if signal.source is not None:
            object.__setattr__(self, "data", signal.samples)
        shape = signal.samples.shape
        if len(shape) != 2 or not np.shape(self.labels) == np.shape(self.repetitions) == shape[1:]:
            raise ValueError(
                "the signal must be [channels, samples] with one label and one repetition a "
                f"sample, but their shapes are {shape}, {np.shape(self.labels)} and "
                f"{np.shape(self.repetitions)}"
            )

    def windows(self, size: int, hop: int, *, ignore: Any = None) -> "Labelled":
        """Windows that never cross the end of a trial.

        Parameters
        ----------
        size, hop
            The samples in a window, and from one window to the next.
        ignore
            A label, or a list of them, whose trials are left out.

        Returns
        -------
        Labelled
            `windows`, `[windows, channels, size]`, with their `labels` and `repetitions`.
        """
        from ..preprocess import labelled_windows  # SciPy's filters are slow to import.

        return labelled_windows(
            self.data, self.labels, self.repetitions, size=size, hop=hop, ignore=ignore
        )


def load(path: str | os.PathLike[str]) -> Dataset:
    """Read a labelled recording.

    Parameters
    ----------
    path
        An .npz file with `emg`, `[channels, samples]`, `fs`, and `label` and `repetition`, both
        `[samples]`.

    Returns
    -------
    Dataset
        With the file's own dtypes.
    """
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
