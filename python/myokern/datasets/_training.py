"""The windows of many files, with their labels or targets."""

import os
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.errors import listing, warn
from .._checks.labels import with_rest_joined
from .._recording.batch import named
from .._recording.lengths import Length, as_length
from .._recording.montage import Montage
from .._recording.recording import Recording
from .._recording.windows import target_windows
from ._files import Agreement, File, Paths, among, as_list, as_text, read_files

_Part = tuple[NDArray[Any], NDArray[Any], NDArray[Any]]


class TrainingSet(NamedTuple):
    """What `training_set` returns. Its first three fields are the arguments of `mk.evaluate`.

    Attributes
    ----------
    windows
        `[windows, channels, size]`. A model that is fitted on them keeps their montage.
    labels, repetitions
        One for each window. With targets, `labels` holds them, `[windows, outputs]`.
    montage
        The rate, channel names and units.
    hop
        In samples.
    outputs
        The rate, names and units of the targets; None without any.
    """

    windows: NDArray[Any]
    labels: NDArray[Any]
    repetitions: NDArray[Any]
    montage: Montage
    hop: int
    outputs: Montage | None


def training_set(
    files: Paths | Iterable[File],
    size: Length = "256ms",
    hop: Length | None = None,
    *,
    ignore: Any = (),
    keep_nan: bool = False,
    filter: Callable[[Recording], NDArray[Any]] | None = None,
    **options: Any,
) -> TrainingSet:
    """The labelled windows of a folder, or of any files. No window crosses the end of a trial.

    Samples without a label are left out. Where a file numbers no repetitions, each label's trials
    are counted on from the files before; with targets, such a file is one repetition.

    Parameters
    ----------
    files
        Files, folders or wildcards; or what `read_files` has given.
    size, hop
        A window's length, and the step from one to the next: samples, or times like "200ms". By
        default they overlap by half.
    ignore
        A label, or a list of them, to leave out.
    keep_nan
        Whether windows with NaN stay, for a model that copes with bad channels. Otherwise they are
        left out, with a warning.
    filter
        Gives the samples to cut from each whole recording, such as a `learn.Filtered`'s `filter`.
    **options
        Those of `read_files`, such as `pattern`, `targets` and `labels`.

    Returns
    -------
    TrainingSet

    See Also
    --------
    read_files, myokern.Recording.windows

    Examples
    --------
    >>> trials = mk.preprocess.cut(mk.datasets.simulate(classes=2, repetitions=2))
    >>> for x, label, repetition in zip(*trials):
    ...     np.savez(f"{['fist', 'open'][label]}_{repetition}.npz", emg=x, fs=1000)
    >>> made = mk.datasets.training_set(".", "200ms", pattern="{label}_{rep}.npz")
    >>> mk.recipes.hudgins_lda(1000).fit(made.windows, made.labels).classes_.tolist()
    ['fist', 'open']
    """
    signals, outputs = Agreement(), Agreement()
    parts: list[_Part] = []
    trials: Counter[str] = Counter()
    seen: set[str] = set()
    for number, (path, recording, targets) in enumerate(_read(files, options)):
        recording = signals.conform(path, recording)
        if not number:
            length = as_length(size, recording.fs, "size")
            step = as_length(max(1, length // 2) if hop is None else hop, recording.fs, "hop")
        x = recording.data if filter is None else filter(recording)
        if targets is not None:
            y = outputs.conform(path, targets).data.T
            w, y, marks, texts = _with_targets(x, y, recording, number, length, step)
            finite = _finite(w) & np.isfinite(y).all(axis=1)
        elif recording.labels is not None:
            w, y, marks = _with_labels(x, recording, trials, length, step)
            texts, finite = as_text(y), _finite(w) | keep_nan
        else:
            raise ValueError(
                f"{path}: it has no labels: name their column or variable with labels=, or take "
                "them from the file names with pattern="
            )
        keep = ~among(texts, ignore) & (as_text(marks) != "") & ((texts != "") | bool(targets))
        if not len(w):
            warn(f"{path}: no trial in it is as long as a window, {length} samples")
        if (keep & ~finite).any():
            warn(f"{path}: {(keep & ~finite).sum()} windows with NaN are left out")
        if (keep := keep & finite).any():
            parts.append((w[keep], y[keep] if targets else _whole(y[keep]), _whole(marks[keep])))
        if as_list(ignore) and recording.labels is not None:
            seen.update(as_text(np.unique(recording.labels)).tolist())
    if not parts or signals.montage is None:
        raise ValueError("there is no whole window with a label or targets: check those, and size=")
    if absent := [str(i) for i in as_list(ignore) if not among(np.array([*seen], str), [i]).any()]:
        warn(
            f"there is no label {listing(absent)} to ignore: they are "
            f"{listing(sorted(seen)) or 'none'}"
        )
    windows, labels, repetitions = (_joined(part) for part in zip(*parts, strict=True))
    windows = named(windows, signals.montage)
    return TrainingSet(windows, labels, repetitions, signals.montage, step, outputs.montage)


def _read(files: Any, options: dict[str, Any]) -> Iterable[File]:
    """Files that come one by one are not all kept in memory."""
    items = iter([files] if isinstance(files, str | os.PathLike) else files)
    for first in items:
        if not isinstance(first, File):
            yield from read_files([first, *items], **options)
        elif options:
            raise TypeError(f"the files have been read, so {min(options)}= is for read_files")
        else:
            yield first


def _with_labels(
    x: NDArray[Any], recording: Recording, trials: Counter[str], size: int, hop: int
) -> _Part:
    from ..preprocess import labelled_windows  # SciPy's filters are slow to import.

    # As codes, empty labels and repetitions need no care of their own.
    names, codes = np.unique(np.asarray(recording.labels), return_inverse=True)
    if (marks := _rest_joined(recording)) is not None:
        numbers, rounds = np.unique(marks, return_inverse=True)
        w, code, repetition = labelled_windows(x, codes, rounds, size=size, hop=hop)
        return w, names[code], numbers[repetition]
    w, code, repetition = labelled_windows(x, codes, size=size, hop=hop)
    counted = np.zeros(len(w), np.int64)
    for i, name in enumerate(as_text(names).tolist()):
        present, rank = np.unique(repetition[code == i], return_inverse=True)
        counted[code == i] = trials[name] + rank
        trials[name] += len(present)
    return w, names[code], counted


def _with_targets(
    x: NDArray[Any], y: NDArray[Any], recording: Recording, number: int, size: int, hop: int
) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any], NDArray[np.str_]]:
    """Windows, with the targets, repetition and label at their last samples."""
    marks, labels = _rest_joined(recording), recording.labels
    marks = np.full(len(y), number) if marks is None else marks
    # As indices, targets with gaps and empty repetitions need no care of their own.
    codes = np.unique(marks, return_inverse=True)[1]
    w, ends, _ = target_windows(x, np.arange(len(y)), codes, size=size, hop=hop)
    ends = ends.astype(np.intp)
    return w, y[ends], marks[ends], np.full(len(w), "") if labels is None else as_text(labels[ends])


def _rest_joined(recording: Recording) -> NDArray[Any] | None:
    """The repetitions. Where 0 marks rest, as in NinaPro, rest joins the trial before it."""
    marks, labels = recording.repetitions, recording.labels
    if marks is None or labels is None or marks.dtype.kind not in "iuf":
        return marks
    marks_rest = np.array_equal(marks == 0, labels == 0) and len(np.unique(marks)) > 2
    return with_rest_joined(marks) if marks_rest else marks


def _finite(w: NDArray[Any]) -> NDArray[np.bool_]:
    return np.asarray(np.isfinite(w).all(axis=(1, 2)))


def _whole(labels: NDArray[Any]) -> NDArray[Any]:
    """Whole numbers as integers; an empty cell had made them floats."""
    return (
        labels.astype(np.int64) if labels.dtype.kind == "f" and not (labels % 1).any() else labels
    )


def _joined(parts: tuple[NDArray[Any], ...]) -> NDArray[Any]:
    """If any file's labels are text, all are."""
    text = any(part.dtype.kind == "U" for part in parts)
    return np.concatenate([as_text(part) if text else np.asarray(part) for part in parts])
