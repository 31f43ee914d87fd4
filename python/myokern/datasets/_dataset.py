"""A recording with a label and a repetition for every sample, and its .npz form."""

import os
import zipfile
import zlib
from typing import Any

import numpy as np

from .._checks.arrays import Array
from .._checks.numbers import positive
from .._recording.names import numbered
from .._recording.recording import Recording
from .._recording.signal import as_signal


class Dataset(Recording):
    """A `Recording` with a label and a repetition for every sample.

    Parameters
    ----------
    data
        `[channels, samples]`, or a recording of any type, whose names and units it takes.
    fs
        The sampling rate in Hz.
    labels, repetitions
        `[samples]`, numbers or text.
    **fields
        The other fields of a `Recording`.
    """

    labels: Array
    repetitions: Array

    __match_args__ = ("data", "fs", "labels", "repetitions")  # type: ignore[assignment]

    def __init__(self, data: Any, fs: float, labels: Any, repetitions: Any, **fields: Any) -> None:
        signal = as_signal(data, positive(fs, "fs"), name="data", strict=True)
        shape = signal.samples.shape
        if len(shape) != 2 or not np.shape(labels) == np.shape(repetitions) == shape[1:]:
            raise ValueError(
                "the signal must be [channels, samples] with one label and one repetition a "
                f"sample, but their shapes are {shape}, {np.shape(labels)} and "
                f"{np.shape(repetitions)}"
            )
        names = fields.get("channels")
        # `dataclasses.replace(dataset, data=...)` may change the count of unnamed channels.
        if names is not None and len(names) != shape[0] and list(names) == numbered(len(names)):
            del fields["channels"]
            fields["units"] = (
                "".join(units) if len(units := {*fields.get("units", ())}) == 1 else None
            )
        own: dict[str, Any] = {
            "channels": signal.channels or numbered(shape[0]),
            "units": signal.units,
        }
        samples = data if isinstance(data, np.ndarray) else signal.samples
        marks = {"labels": labels, "repetitions": repetitions, "events": signal.events}
        super().__init__(samples, fs, **own | marks | fields)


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
