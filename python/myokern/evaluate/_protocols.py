"""Ways to split labelled windows into training and test sets."""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.model_selection import StratifiedShuffleSplit
from sklearn.pipeline import Pipeline

from .._checks.arrays import Array, require_finite
from .._checks.numbers import whole_number
from ..learn import LDA, Features
from ._result import Result

_Split = tuple[Array, Array]


def split_by_repetition(repetitions: ArrayLike, *, test: ArrayLike | None = None) -> _Split:
    """The indices of the training and the test windows, given each window's repetition.

    `test` lists the repetitions to test on; by default, the later half of them.
    """
    repetitions = np.asarray(repetitions)
    known = _distinct(repetitions)
    chosen = known[(len(known) + 1) // 2 :] if test is None else np.unique(test)
    if not 0 < len(chosen) < len(known) or not np.isin(chosen, known).all():
        raise ValueError(
            f"test must be some, but not all, of the repetitions {known.tolist()}, not {test!r}"
        )
    tested = np.isin(repetitions, chosen)
    return np.flatnonzero(~tested), np.flatnonzero(tested)


def holdout(
    model: Any,
    windows: Any,
    labels: ArrayLike,
    repetitions: ArrayLike,
    *,
    test: ArrayLike | None = None,
) -> Result:
    """Train on the earlier half of the repetitions and test on the later half, or on `test`."""
    split = split_by_repetition(_per_window(repetitions, windows, "repetitions"), test=test)
    return _run(model, windows, labels, [split])


def leave_one_repetition_out(
    model: Any, windows: Any, labels: ArrayLike, repetitions: ArrayLike
) -> Result:
    """Test on each repetition in turn, after training on all the others."""
    repetitions = _per_window(repetitions, windows, "repetitions")
    splits = (split_by_repetition(repetitions, test=r) for r in _distinct(repetitions))
    return _run(model, windows, labels, splits)


def repeated_splits(
    model: Any,
    windows: Any,
    labels: ArrayLike,
    repetitions: ArrayLike | None = None,
    *,
    splits: int = 400,
    test_size: float = 0.25,
    seed: int | None = 0,
) -> Result:
    """Random stratified 75/25 splits, the protocol of Nazarpour, Sharafat and Firoozabadi.

    With `repetitions`, whole trials are drawn. Without, single windows are, as published. That
    flatters a model, which then trains on other parts of each test contraction, and windows that
    share samples with their neighbours are refused.
    """
    labels = _per_window(labels, windows, "labels")
    codes = np.unique(labels, return_inverse=True)[1]
    if repetitions is None:
        _refuse_overlap(windows)
        units = np.arange(len(codes))
    else:
        rounds = np.unique(_per_window(repetitions, windows, "repetitions"), return_inverse=True)[1]
        units = rounds * len(codes) + codes
    _, first, unit_of = np.unique(units, return_index=True, return_inverse=True)
    splitter = StratifiedShuffleSplit(
        whole_number(splits, "splits"), test_size=test_size, random_state=seed
    )
    tested = (np.isin(unit_of, test) for _, test in splitter.split(first, codes[first]))
    return _run(model, windows, labels, ((np.flatnonzero(~t), np.flatnonzero(t)) for t in tested))


def sweep(
    features: Sequence[str],
    windows: Any,
    labels: ArrayLike,
    repetitions: ArrayLike,
    *,
    classifier: Any = None,
    sizes: Iterable[int] | None = None,
    fs: float | None = None,
    remove_mean: bool = False,
    max_combinations: int = 10_000,
) -> dict[tuple[str, ...], Result]:
    """`leave_one_repetition_out` for every combination of `features`, the most accurate first.

    `classifier` takes rows of features and is `LDA()` by default. `sizes` limits how many features
    are combined. The best of many figures is optimistic: confirm it on repetitions kept aside.
    """
    names = [features] if isinstance(features, str) else list(dict.fromkeys(features))
    sizes = range(1, len(names) + 1) if sizes is None else [whole_number(k, "sizes") for k in sizes]
    count = sum(math.comb(len(names), size) for size in sizes)
    if not 0 < count <= max_combinations:
        raise ValueError(
            f"{len(names)} features make {count} combinations of these sizes, not 1 to "
            f"max_combinations={max_combinations}: pass other sizes, such as sizes=[1, 2]"
        )
    classifier = LDA() if classifier is None else classifier
    rows = {
        name: Features(name, fs=fs, remove_mean=remove_mean).fit_transform(windows)
        for name in names
    }
    results = {
        subset: leave_one_repetition_out(
            classifier, np.hstack([rows[name] for name in subset]), labels, repetitions
        )
        for size in sizes
        for subset in combinations(names, size)
    }
    return dict(sorted(results.items(), key=lambda item: -item[1].accuracy))


def _run(model: Any, windows: Any, labels: ArrayLike, splits: Iterable[_Split]) -> Result:
    labels = _per_window(labels, windows, "labels")
    classes, codes = np.unique(labels, return_inverse=True)
    first = model[0] if isinstance(model, Pipeline) and len(model) > 1 else None
    if type(first) is Features and not first.whiten:
        # This step learns nothing, so one extraction serves every split.
        windows, model = clone(model[0]).fit_transform(windows), model[1:]
        # Checked here, the index in the message is the window's own and not one within a split.
        if not hasattr(model[0], "missing_values"):
            require_finite(windows, "features")
    elif type(first) is Features and isinstance(windows, np.ndarray):
        require_finite(windows, "windows")
    confusions = []
    for train, test in splits:
        fitted = clone(model).fit(_take(windows, train), labels[train])
        predicted = np.asarray(fitted.predict(_take(windows, test)))
        if not np.isin(predicted, classes).all():
            raise ValueError("the model predicted values that are not labels: pass a classifier")
        counts = np.zeros((len(classes), len(classes)), np.int64)
        np.add.at(counts, (codes[test], np.searchsorted(classes, predicted)), 1)
        confusions.append(counts)
    return Result(classes, np.array(confusions))


def _take(windows: Any, indices: Array) -> Any:
    if isinstance(windows, list | tuple):
        return [windows[i] for i in indices]
    return windows[indices] if isinstance(windows, np.ndarray) else windows.take(indices, axis=0)


def _per_window(values: ArrayLike, windows: Any, name: str) -> Array:
    array = np.asarray(values)
    if array.shape != (len(windows),):
        raise ValueError(
            f"{name} must hold one value for each of the {len(windows)} windows, but its shape is "
            f"{array.shape}; preprocess.labelled_windows turns values a sample into those"
        )
    require_finite(array, name)
    return array


def _distinct(repetitions: Array) -> Array:
    known = np.unique(repetitions)
    if len(known) < 2:
        raise ValueError(f"a split needs at least 2 repetitions, but there are {known.tolist()}")
    return known


def _refuse_overlap(windows: Any) -> None:
    """Look, in a sample of neighbours, for a window that starts with the end of the one before."""
    if not isinstance(windows, np.ndarray) or windows.ndim != 3 or len(windows) < 2:
        return
    for i in np.unique(np.linspace(0, len(windows) - 2, 32).astype(int)):
        a, b = windows[i], windows[i + 1]
        for hop in 1 + np.flatnonzero((a[:, 1:] == b[:, :1]).all(axis=0)):
            shared = a[:, hop:]
            # A flat or very short stretch can match by chance.
            lively = np.count_nonzero(shared[:, 1:] != shared[:, :-1]) >= 12
            if lively and np.array_equal(shared, b[:, :-hop]):
                raise ValueError(
                    f"windows {i} and {i + 1} overlap, so a random split would test on training "
                    "samples: pass their repetitions, or cut them with hop >= size"
                )
