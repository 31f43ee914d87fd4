"""Many files as recordings that agree with each other, with their labels and targets."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import io
from .._base.errors import warn
from .._base.files import StrPath
from .._recording.montage import Montage, plan
from .._recording.names import fold, numbered
from .._recording.recording import Recording
from ._pattern import Pattern

Paths = StrPath | Iterable[StrPath]
_ARRAYS = (".npz", ".mat", ".h5", ".hdf5")


class File(NamedTuple):
    """One file of `read_files`.

    Attributes
    ----------
    path
        Where it was read from.
    recording
        Its signal, with its labels and repetitions.
    targets
        What a regressor is to predict, with a channel for each output; or None.
    """

    path: Path
    recording: Recording
    targets: Recording | None = None

    def window_labels(
        self, size: int, hop: int, ignore: Any = ()
    ) -> tuple[NDArray[np.str_], NDArray[np.bool_]]:
        """The label at the middle of each of `mk.windows(recording, size, hop)`.

        Parameters
        ----------
        size, hop
            In samples.
        ignore
            A label or a list of them, as numbers or text: 0, 0.0 and "0" are the same.

        Returns
        -------
        labels, kept
            Each label as text, "" where there is none; and whether it is not among `ignore`.
        """
        length, labels = self.recording.data.shape[1], self.recording.labels
        middles = np.arange(0, length - size + 1, hop) + size // 2
        texts = np.full(len(middles), "") if labels is None else as_text(labels[middles])
        return texts, ~among(texts, ignore)


def as_text(labels: NDArray[Any]) -> NDArray[np.str_]:
    """Labels as people write them: 3 and not 3.0, and nothing for a missing one."""
    values, index = np.unique(labels, return_inverse=True)
    whole = (int(v) if isinstance(v, float) and v.is_integer() else v for v in values.tolist())
    return np.array(["" if v != v or v == "nan" else str(v) for v in whole], str)[index]


def among(texts: NDArray[np.str_], labels: Any) -> NDArray[np.bool_]:
    """Which of `as_text`'s labels are among these, whichever way a number is spelt."""

    def key(label: Any) -> float | str:
        try:
            return float(label)
        except ValueError:
            return str(label)

    keys = set(map(key, as_list(labels)))
    values, index = np.unique(texts, return_inverse=True)
    return np.array([key(value) in keys for value in values.tolist()], bool)[index]


def as_list(values: Any) -> list[Any]:
    return [] if values is None else [values] if np.isscalar(values) else list(values)


def read_files(
    files: Paths,
    *,
    pattern: str | None = None,
    targets: str | int | Sequence[str | int] = (),
    leave_out: Sequence[str] = (),
    start: float | None = None,
    stop: float | None = None,
    montage: Montage | None = None,
    origin: str = "the montage",
    **options: Any,
) -> Iterator[File]:
    """Read files one by one, each with the channels, order and units of the first.

    Another rate is refused.

    Parameters
    ----------
    files
        Files, folders or wildcards, as for `mk.io.find`.
    pattern
        Takes each file's label, and perhaps its repetition, from its name: a template such as
        "{label}_{rep}.csv" or "{label}/*.csv", or a regular expression with the groups `label`
        and `rep`. With no names, its first group is the label.
    targets
        Columns or variables for a regressor to predict, by name, or by a column's place from 0.
        They are never among the channels.
    leave_out
        The names of channels to drop, where a file has them.
    start, stop
        The part of each file to take, in seconds.
    montage, origin
        What to bring the files in line with, if not the first; and what a message calls it.
    **options
        Those of `mk.read`.

    Returns
    -------
    iterator of File

    See Also
    --------
    training_set, myokern.Montage

    Examples
    --------
    >>> np.savez("wrist_flexion_2.npz", emg=np.zeros((2, 500)), fs=1000)
    >>> (file,) = mk.datasets.read_files("wrist*.npz", pattern="{label}_{rep}", stop=0.2)
    >>> file.recording.data.shape, str(file.recording.labels[0])
    ((2, 200), 'wrist_flexion')
    """
    names = None if pattern is None else Pattern(pattern)
    signals, outputs = Agreement(montage, origin), Agreement()
    for path in io.find(files):
        recording, wanted = io.read(path, **options), None
        if names:
            label, repetition = names.tags(path)
            length, marks = recording.data.shape[1], recording.repetitions
            marks = marks if repetition is None else np.broadcast_to(repetition, length)
            recording = replace(recording, labels=np.broadcast_to(label, length), repetitions=marks)
        if as_list(targets):
            wanted = _targets(path, as_list(targets), recording, options)
        recording = _without(path, recording, wanted, leave_out)
        if start is not None or stop is not None:
            try:
                recording = recording.crop(start, stop)
            except ValueError as error:
                raise ValueError(f"{path}: {error}") from None
            with warnings.catch_warnings(action="ignore"):
                wanted = wanted and wanted.crop(start, stop)
        yield File(path, signals.conform(path, recording), wanted and outputs.conform(path, wanted))


class Agreement:
    """Holds recordings to a montage. Without one, to what the recordings so far have told."""

    def __init__(self, montage: Montage | None = None, origin: str = "") -> None:
        self.montage, self._origin, self._fixed = montage, origin, montage is not None

    def conform(self, path: Path, recording: Recording) -> Recording:
        if self.montage is None:
            self.montage, self._origin = Montage.of(recording), str(path)
            return recording
        want, have = self.montage, Montage.of(recording)
        steps = plan(have, want, len(recording.data), str(path), self._origin)
        rows = steps.rows or range(len(recording.data))
        names = [recording.channels[i] for i in rows]
        if want.channels and want.channels != numbered(len(rows)):
            names = want.channels
        wanted = want.units or [""] * len(rows)
        units = [unit or recording.units[i] for unit, i in zip(wanted, rows, strict=True)]
        if not self._fixed:
            self.montage = Montage(want.fs, names, units)
        return replace(recording, data=steps.apply(recording.data), channels=names, units=units)


def _targets(path: Path, keys: list[str | int], signal: Recording, options: Any) -> Recording:
    def reading(**choice: Any) -> Recording:
        plain = dict.fromkeys(["channels", "labels", "repetitions"])
        with warnings.catch_warnings(action="ignore"):  # Reading the signal has given them.
            return io.scan(path, **options | plain | choice).read()

    rows, names, units = [], [], []
    for key in keys:
        found = _target(reading, key, path.suffix.lower() in _ARRAYS)
        if found.data.dtype.kind not in "iuf" or found.data.shape[1] != signal.data.shape[1]:
            raise ValueError(
                f"{path}: {key} must hold a number for each of the {signal.data.shape[1]} samples"
            )
        rows.append(found.data)
        names += found.channels
        units += found.units
    if len(set(names)) < len(names):
        raise ValueError(f"{path}: targets names a column twice: {', '.join(names)}")
    return Recording(np.concatenate(rows, dtype=np.float64), signal.fs, names, units)


def _target(reading: Any, key: str | int, has_variables: bool) -> Recording:
    """A column, under its own name however the key spells it; or the rows of a variable."""
    if str(key).lstrip("-").isdecimal():  # Only `labels` counts all of a file's columns.
        before, after = reading(), reading(labels=key)
        others = {*after.channels, *after.omitted}
        names = [name for name in (*before.channels, *before.omitted) if name not in others]
        if len(names) != 1:
            return Recording(after.labels[None], after.fs, [str(key)])
        key = names[0]
    try:
        found: Recording = reading(channels=key)
    except ValueError:
        if not has_variables:
            raise
        found = reading(variable=key)
        count = len(found.data)
        names = [f"{key}{i + 1}" for i in range(count)] if count > 1 else [str(key)]
        return replace(found, channels=names)
    return found


def _without(
    path: Path, recording: Recording, targets: Recording | None, names: Sequence[str]
) -> Recording:
    """A target among the inputs would predict itself, so it is known by its values too."""
    unwanted = {fold(name) for name in (*names, *(targets.channels if targets else ()))}
    rows = [i for i, name in enumerate(recording.channels) if fold(name) not in unwanted]
    for target in targets.data if targets else ():
        for i in rows[:]:
            x = recording.data[i]
            if np.array_equal(x, target, equal_nan=True) and (x != x[0]).any():
                warn(f"{path}: {recording.channels[i]} is the same as a target, so it is no input")
                rows.remove(i)
    if not rows:
        raise ValueError(f"{path}: it has no channel but the targets")
    return recording if len(rows) == len(recording.data) else recording.pick(rows)
