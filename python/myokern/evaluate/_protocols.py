"""Ways to split windows into training and test sets."""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.model_selection import GroupShuffleSplit, StratifiedShuffleSplit

from .._checks.arrays import Array
from .._checks.labels import as_labels, in_natural_order
from .._checks.numbers import whole_number
from ..learn import LDA, Features
from ._run import Split, count_of, cut_for, regresses, run


def split_by_repetition(repetitions: ArrayLike, *, test: ArrayLike | None = None) -> Split:
    """The indices of the training and the test windows.

    Parameters
    ----------
    repetitions
        Each window's repetition, as a number or as text, in which "rep2" comes before "rep10".
    test
        The repetitions to test on; by default, the later half of them.

    Returns
    -------
    train, test : ndarray
        Indices into the windows.

    Examples
    --------
    >>> mk.evaluate.split_by_repetition(["rep10", "rep2", "rep10"])[1].tolist()
    [0, 2]
    """
    repetitions = as_labels(repetitions, np.size(repetitions), "repetitions")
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
    labels: Any = None,
    repetitions: Any = None,
    *,
    test: ArrayLike | None = None,
) -> Any:
    """Train on the earlier half of the repetitions, and test on the later half.

    Parameters
    ----------
    model
        A scikit-learn classifier or regressor, such as a recipe.
    windows
        What the model takes: `[windows, channels, samples]`, a list of trials, or rows of features.
        A `learn.Filtered` takes a whole recording, with labels and repetitions for each sample,
        which are by default its own.
    labels
        Each window's class, or for a regressor its targets, `[windows]` or `[windows, outputs]`.
    repetitions
        Each window's repetition.
    test
        The repetitions to test on instead.

    Returns
    -------
    Result or RegressionResult
        The latter for a regressor.

    Examples
    --------
    >>> person = mk.datasets.simulate()
    >>> result = mk.evaluate.holdout(mk.recipes.hudgins_lda(person.fs), *person.windows(256, 128))
    >>> result.accuracy > 0.9
    True
    """
    model, windows, labels, repetitions = cut_for(model, windows, labels, repetitions)
    repetitions = as_labels(repetitions, count_of(windows), "repetitions")
    return run(model, windows, labels, [split_by_repetition(repetitions, test=test)])


def leave_one_repetition_out(
    model: Any, windows: Any, labels: Any = None, repetitions: Any = None
) -> Any:
    """Test on each repetition in turn, after training on all the others.

    Parameters
    ----------
    model, windows, labels, repetitions
        As for `holdout`.

    Returns
    -------
    Result or RegressionResult
        With a split for each repetition, in their order.
    """
    model, windows, labels, repetitions = cut_for(model, windows, labels, repetitions)
    repetitions = as_labels(repetitions, count_of(windows), "repetitions")
    splits = (split_by_repetition(repetitions, test=r) for r in _distinct(repetitions))
    return run(model, windows, labels, splits)


def repeated_splits(
    model: Any,
    windows: Any,
    labels: Any = None,
    repetitions: Any = None,
    *,
    splits: int = 400,
    test_size: float = 0.25,
    seed: int | None = 0,
) -> Any:
    """Random stratified 75/25 splits, the protocol of Nazarpour, Sharafat and Firoozabadi.

    Parameters
    ----------
    model, windows, labels
        As for `holdout`.
    repetitions
        With these, whole trials are drawn, or for a regressor whole repetitions. Without, single
        windows are, as published. That flatters a model, which then trains on other parts of each
        test contraction, and windows that share samples with their neighbours are refused.
    splits, test_size, seed
        How many splits, the share that each tests, and the seed of the draw.

    Returns
    -------
    Result or RegressionResult
        The latter for a regressor.
    """
    model, windows, labels, repetitions = cut_for(model, windows, labels, repetitions)
    count = count_of(windows)
    draw = {
        "n_splits": whole_number(splits, "splits"),
        "test_size": test_size,
        "random_state": seed,
    }
    if regresses(model):
        if repetitions is None:
            raise ValueError("a regressor is tested on whole repetitions: pass them")
        rounds = _ranks(as_labels(repetitions, count, "repetitions"))
        return run(model, windows, labels, GroupShuffleSplit(**draw).split(rounds, groups=rounds))
    codes = np.unique(as_labels(labels, count, "labels"), return_inverse=True)[1]
    if repetitions is None:
        _refuse_overlap(windows)
        units = np.arange(count)
    else:
        units = _ranks(as_labels(repetitions, count, "repetitions")) * count + codes
    _, first, unit_of = np.unique(units, return_index=True, return_inverse=True)
    drawn = StratifiedShuffleSplit(**draw).split(first, codes[first])
    tested = (np.isin(unit_of, test) for _, test in drawn)
    return run(model, windows, labels, ((np.flatnonzero(~t), np.flatnonzero(t)) for t in tested))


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
) -> dict[tuple[str, ...], Any]:
    """`leave_one_repetition_out` for every combination of some features.

    The best of many figures is optimistic: confirm it on repetitions kept aside.

    Parameters
    ----------
    features
        The features to combine, such as `["MAV", "WL", "AR(order=4)"]`.
    windows, labels, repetitions
        As for `holdout`.
    classifier
        A classifier or regressor that takes rows of features; `LDA()` by default.
    sizes
        How many features to combine; by default every number.
    fs, remove_mean
        As for `learn.Features`.
    max_combinations
        More are refused.

    Returns
    -------
    dict
        Each combination's result, the best first.
    """
    names = [features] if isinstance(features, str) else list(dict.fromkeys(features))
    sizes = range(1, len(names) + 1) if sizes is None else [whole_number(k, "sizes") for k in sizes]
    count = sum(math.comb(len(names), size) for size in sizes)
    if not 0 < count <= max_combinations:
        raise ValueError(
            f"{len(names)} features make {count} combinations of these sizes, not 1 to "
            f"max_combinations={max_combinations}: pass other sizes, such as sizes=[1, 2]"
        )
    repetitions = as_labels(repetitions, count_of(windows), "repetitions")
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
    figure = "r2" if regresses(classifier) else "accuracy"
    return dict(sorted(results.items(), key=lambda item: -getattr(item[1], figure)))


def _distinct(repetitions: Array) -> Array:
    known = in_natural_order(repetitions)
    if len(known) < 2:
        raise ValueError(f"a split needs at least 2 repetitions, but there are {known.tolist()}")
    return known


def _ranks(repetitions: Array) -> Array:
    """Each one's place in the natural order."""
    places = np.argsort(in_natural_order(repetitions))
    return np.asarray(places[np.unique(repetitions, return_inverse=True)[1]])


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
