"""Labels from a column, a variable or the files' names, and the windows that carry them."""

import re
import warnings
from argparse import Namespace
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._checks.labels import with_rest_joined
from ..io import Recording
from ..io._names import tidy
from ._inputs import Montage, expand, read_alike, window_shape


@dataclass
class Examples:
    """Labelled windows from all the files."""

    windows: NDArray[Any]
    labels: NDArray[Any]
    repetitions: NDArray[Any]
    montage: Montage
    hop: int


def with_labels(args: Namespace, path: Path, recording: Recording) -> Recording:
    """The recording, with the label and repetition that `--pattern` finds in its name, if given."""
    if args.pattern is None:
        return recording
    pattern = _compile(args.pattern)
    # The name first, then with one folder more at a time.
    parts = path.absolute().parts
    tails = ("/".join(parts[-count:]) for count in range(1, len(parts)))
    found = next(filter(None, map(pattern.search, tails)), None)
    fields = found.groupdict() if found else {}
    label = fields.get("label") or (found[1] if found else None)
    if not label:
        raise ValueError(f"{path}: the name does not match the pattern {args.pattern}")
    length = recording.data.shape[1]
    repetition = fields.get("rep") or fields.get("repetition")
    return replace(
        recording,
        labels=np.broadcast_to(_typed(label), length),
        repetitions=np.broadcast_to(_typed(repetition), length)
        if repetition
        else recording.repetitions,
    )


def _typed(text: str) -> int | str:
    return int(text) if re.fullmatch(r"-?[0-9]{1,15}", text) else tidy(text)


def _compile(pattern: str) -> re.Pattern[str]:
    """A template with `{label}`, `{rep}` and `*`, or a regular expression with a group."""
    if "{label}" in pattern:
        fields = {"{label}": "(?P<label>[^/]+?)", "{rep}": "(?P<rep>[^/]+?)", "*": "[^/]*?"}
        pieces = re.split(r"(\{\w+\}|\*)", pattern)
        body = "".join(
            fields.get(p, "[^/]+?") if i % 2 else re.escape(p) for i, p in enumerate(pieces)
        )
        pattern = rf"(?i)^{body}(?:\.[a-z]\w*)*$"
    try:
        compiled = re.compile(pattern)
    except re.error as error:
        raise ValueError(f"the pattern is not a regular expression: {error}") from None
    if not compiled.groups:
        raise ValueError("the pattern must say where the label is, with {label} or a (group)")
    return compiled


def usable(labels: NDArray[Any], ignore: list[str]) -> NDArray[np.bool_]:
    """Which labels are neither empty nor ignored."""
    values, index = np.unique(labels, return_inverse=True)
    return np.array([str(v) not in ("", "nan", *ignore) for v in values], bool)[index]


def window_labels(labels: NDArray[Any], count: int, size: int, hop: int) -> NDArray[Any]:
    """The label at the middle of each window."""
    return labels[size // 2 :: hop][:count]


def join(parts: list[NDArray[Any]]) -> NDArray[Any]:
    """Labels from several files; numbers become text if any file's labels are text."""
    text = any(part.dtype.kind == "U" for part in parts)
    return np.concatenate([part.astype(str) if text else part for part in parts])


def whole(labels: NDArray[Any]) -> NDArray[Any]:
    """Whole numbers as integers; an empty cell had made them floats."""
    if labels.dtype.kind == "f" and np.isfinite(labels).all() and (labels % 1 == 0).all():
        return labels.astype(np.int64)
    return labels


def without_nan(w: NDArray[Any]) -> NDArray[np.bool_]:
    """Which windows are finite, found without a copy of the samples that they share."""
    return np.asarray(np.isfinite(w.min(axis=(1, 2))) & np.isfinite(w.max(axis=(1, 2))))


def decidable(path: Path, w: NDArray[Any]) -> NDArray[np.bool_]:
    """`without_nan`, with a warning for the others."""
    finite = without_nan(w)
    if not finite.any():
        raise ValueError("every window has NaN in it")
    if not finite.all():
        warnings.warn(f"{path}: {(~finite).sum()} windows with NaN get no label", stacklevel=1)
    return finite


def rest_joined(recording: Recording) -> NDArray[Any] | None:
    """The repetitions. Where 0 marks rest, as in NinaPro, rest joins the trial before it."""
    marks, labels = recording.repetitions, recording.labels
    if marks is None or labels is None or marks.dtype.kind not in "iuf":
        return marks
    resting = marks == 0
    marks_rest = np.array_equal(resting, labels == 0) and len(np.unique(marks)) > 2
    return with_rest_joined(marks) if marks_rest else marks


def read_examples(args: Namespace, *, keep_nan: bool = False) -> Examples:
    """The labelled windows of the command line's files."""
    return examples(args, read_alike(args, expand(args.files)), keep_nan=keep_nan)


def examples(args: Namespace, recordings: Any, *, keep_nan: bool = False) -> Examples:
    """Windows within each trial of `(path, recording)` pairs.

    Where a file numbers no repetitions, each label's trials are counted on from the files before.
    """
    from ..preprocess import labelled_windows

    parts = []
    trials: Counter[str] = Counter()
    montage = None
    for path, recording in recordings:
        recording = with_labels(args, path, recording)
        if recording.labels is None:
            raise ValueError(
                f"{path}: it has no labels: name their column or variable with --labels, "
                "or take them from the file names with --pattern"
            )
        montage = montage or Montage.of(path, recording)
        size, hop = window_shape(args, montage.fs)
        # As codes, empty labels and repetitions need no care of their own.
        names, codes = np.unique(recording.labels, return_inverse=True)
        numbers, rounds = None, None
        if (marks := rest_joined(recording)) is not None:
            numbers, rounds = np.unique(marks, return_inverse=True)
        w, code, repetition = labelled_windows(recording.data, codes, rounds, size=size, hop=hop)
        if numbers is None:
            repetition = _count_on(repetition, names[code], trials)
        else:
            repetition = numbers[repetition]
        keep = usable(names[code], args.ignore) & usable(repetition, [])
        finite = without_nan(w) | keep_nan
        if not len(w):
            warnings.warn(
                f"{path}: no trial in it is as long as a window, {size} samples", stacklevel=1
            )
        if (keep & ~finite).any():
            warnings.warn(
                f"{path}: {(keep & ~finite).sum()} windows with NaN are left out", stacklevel=1
            )
        if (keep := keep & finite).any():
            parts.append((w[keep], whole(names[code][keep]), whole(repetition[keep])))
    if not parts or montage is None:
        raise ValueError("there is no labelled window: check the labels, or pass a smaller --size")
    windows, labels, repetitions = map(list, zip(*parts, strict=True))
    result = Examples(np.concatenate(windows), join(labels), join(repetitions), montage, hop)
    if len(np.unique(result.labels)) < 2:
        raise ValueError(
            f"every window has the label {result.labels[0]}, and two classes are the least"
        )
    return result


def _count_on(
    repetitions: NDArray[Any], labels: NDArray[Any], trials: Counter[str]
) -> NDArray[Any]:
    counted = np.zeros(len(repetitions), np.int64)
    for label in np.unique(labels):
        rows = labels == label
        present, rank = np.unique(repetitions[rows], return_inverse=True)
        counted[rows] = trials[str(label)] + rank
        trials[str(label)] += len(present)
    return counted
