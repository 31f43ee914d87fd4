"""Fitting and testing a model on each of some splits."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, clone, is_regressor
from sklearn.pipeline import Pipeline

from .._base.errors import warn
from .._base.float_mode import in_default_float_mode
from .._checks.arrays import Array, require_finite
from .._checks.labels import as_labels, as_targets
from ..learn import Features, Filtered
from ._result import RegressionResult, Result

Split = tuple[Array, Array]


def cut_for(model: Any, x: Any, y: Any, repetitions: Any) -> Any:
    """A protocol's arguments. Those for a `Filtered` become its model and the filtered windows."""
    if isinstance(model, Filtered):
        return model.model, *clone(model)._trials(x, y, repetitions)
    if y is None:
        count_of(x)
        raise TypeError("labels are needed: pass one for each window")
    return model, x, y, repetitions


def count_of(windows: Any) -> int:
    """How many windows, trials or rows there are."""
    if not hasattr(windows, "__len__"):
        raise TypeError("windows is a whole Recording: cut it with its `windows` method")
    return len(windows)


def regresses(model: Any) -> bool:
    """Whether the model gives real outputs."""
    last = _last_step(model)
    return isinstance(last, BaseEstimator) and is_regressor(last)


@in_default_float_mode
def run(model: Any, windows: Any, y: ArrayLike, splits: Iterable[Split]) -> Any:
    """A `Result`, or for a regressor a `RegressionResult`."""
    if not regresses(model):
        return _classify(model, windows, as_labels(y, len(windows), "labels"), splits)
    y = as_targets(y, len(windows), "the targets")
    targets, predictions = [], []
    for (_, test), _, predicted in _predictions(model, windows, y, splits):
        targets.append(y[test].reshape(len(test), -1))
        predictions.append(predicted.reshape(targets[-1].shape))
    return RegressionResult(tuple(targets), tuple(predictions))


def _classify(model: Any, windows: Any, labels: Array, splits: Iterable[Split]) -> Result:
    classes, codes = np.unique(labels, return_inverse=True)
    tallies, untrained = [], np.zeros(len(classes), bool)
    for (train, test), fitted, predicted in _predictions(model, windows, labels, splits):
        known = np.isin(predicted, classes)
        if hasattr(last := _last_step(fitted), "reject_"):
            known &= predicted != last.reject_
        elif not known.all():
            raise ValueError("the model predicted values that are not labels: pass a classifier")
        columns = np.full(len(test), len(classes))
        columns[known] = np.searchsorted(classes, predicted[known])
        tallies.append(np.zeros((len(classes), len(classes) + 1), np.int64))
        np.add.at(tallies[-1], (codes[test], columns), 1)
        untrained[np.setdiff1d(codes[test], codes[train])] = True
    counts = np.array(tallies)
    for lacking, side in ((untrained, "training"), (~counts.any(axis=(0, 2)), "test")):
        if lacking.any():
            warn(
                f"the classes {classes[lacking].tolist()} have no {side} window in a split: give "
                "each class several repetitions (rest takes that of the trial beside it)"
            )
    rejections = counts[..., -1].copy()
    return Result(classes, counts[..., :-1].copy(), rejections if rejections.any() else None)


def _predictions(
    model: Any, windows: Any, y: Array, splits: Iterable[Split]
) -> Iterator[tuple[Split, Any, Array]]:
    """Each split, a copy of the model fitted to its first part, and what it says of the second."""
    first = model[0] if isinstance(model, Pipeline) and len(model) > 1 else None
    if type(first) is Features and not first.whiten:
        # This step learns nothing, so one extraction serves every split.
        windows, model = clone(first).fit_transform(windows), model[1:]
        # Checked here, the index in the message is the window's own and not one within a split.
        if not hasattr(model[0], "missing_values"):
            require_finite(np.asarray(windows), "features")
    elif type(first) is Features and isinstance(windows, np.ndarray):
        require_finite(windows, "windows")
    for train, test in splits:
        fitted = clone(model).fit(_take(windows, train), y[train])
        yield (train, test), fitted, np.asarray(fitted.predict(_take(windows, test)))


def _last_step(model: Any) -> Any:
    if isinstance(model, Pipeline):
        return _last_step(model[-1])
    return _last_step(model.best_estimator_) if hasattr(model, "best_estimator_") else model


def _take(windows: Any, indices: Array) -> Any:
    if isinstance(windows, list | tuple):
        return [windows[i] for i in indices]
    return windows[indices] if isinstance(windows, np.ndarray) else windows.take(indices, axis=0)
