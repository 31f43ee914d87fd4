"""The .mat files of NinaPro DB1 (Atzori and others)."""

import os
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from .._base.errors import warn
from .._checks.labels import with_rest_joined
from ._dataset import Dataset

_Path = str | os.PathLike[str]

_FS = 100.0
_CHANNELS = 10
_MOVEMENTS = {1: 12, 2: 17, 3: 23}


class _Exercise(NamedTuple):
    number: int
    subject: int
    recording: Dataset


def ninapro(paths: _Path | Iterable[_Path], *, relabelled: bool = False) -> Dataset:
    """Read one person's NinaPro DB1 files, such as S1_A1_E1.mat, and join them in exercise order.

    Parameters
    ----------
    paths
        One file, or one for each exercise.
    relabelled
        Whether to take the creators' corrected labels (`restimulus`) and not the cue (`stimulus`).

    Returns
    -------
    Dataset
        An envelope, `[10, samples]` at 100 Hz. Exercise 1 has the labels 1 to 12, exercise 2 has
        13 to 29 and exercise 3 has 30 to 52, whichever files are given. Rest is 0, and has the
        repetition of the trial before it, or at a file's start of the one after.
    """
    files = [paths] if isinstance(paths, str | os.PathLike) else list(paths)
    if not files:
        raise ValueError("no files given: pass one person's files, such as S1_A1_E1.mat")
    exercises = sorted((_read(path, relabelled) for path in files), key=lambda e: e.number)
    numbers = [exercise.number for exercise in exercises]
    if len(set(numbers)) < len(numbers):
        raise ValueError(f"the files hold exercises {numbers}: pass one person's files, each once")
    if len(subjects := sorted({exercise.subject for exercise in exercises})) > 1:
        warn(f"joining the files of different subjects: {subjects}")
    parts = [exercise.recording for exercise in exercises]
    return Dataset(
        np.concatenate([part.data for part in parts], axis=1),
        _FS,
        np.concatenate([part.labels for part in parts]),
        np.concatenate([part.repetitions for part in parts]),
    )


def _read(path: _Path, relabelled: bool) -> _Exercise:
    from scipy.io import loadmat

    prefix = "re" if relabelled else ""
    keys = ["emg", f"{prefix}stimulus", f"{prefix}repetition", "exercise", "subject"]
    with open(path, "rb") as file:
        try:
            arrays = loadmat(file, variable_names=keys)
        except Exception as error:  # SciPy reports damage through many kinds of exception.
            raise ValueError(f"{path} is not a readable MATLAB 5 file: {error}") from error
    try:
        if missing := [key for key in keys if key not in arrays]:
            raise ValueError(f"it has no {', '.join(missing)}")
        emg, stimulus, repetition, exercise, subject = (arrays[key] for key in keys)
        number = int(exercise.item())
        if emg.ndim != 2 or emg.shape[1] != _CHANNELS:
            raise ValueError(f"its emg has shape {emg.shape}, not [samples, {_CHANNELS}]")
        if number not in _MOVEMENTS:
            raise ValueError(f"its exercise is {number}, not 1, 2 or 3")
        if not np.isin(stimulus, np.arange(_MOVEMENTS[number] + 1)).all():
            raise ValueError(
                f"its labels are not the 0 to {_MOVEMENTS[number]} of exercise {number}"
            )
        labels = stimulus.ravel().astype(np.int64)
        labels[labels > 0] += sum(_MOVEMENTS[earlier] for earlier in range(1, number))
        repetitions = with_rest_joined(repetition.ravel().astype(np.int64))
        recording = Dataset(np.ascontiguousarray(emg.T), _FS, labels, repetitions)
        return _Exercise(number, int(subject.item()), recording)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path} is not a NinaPro DB1 file: {error}") from error
