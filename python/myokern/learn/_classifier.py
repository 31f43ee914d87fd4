"""What the classifiers share: input checks, and prediction by a native object."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from .._base.float_mode import in_default_float_mode
from .._checks.arrays import Floats
from .._checks.numbers import worker_count
from .._checks.points import require_in_range
from .._core import classify as _native
from ._scatter import ROWS, checked_examples, unmasked

Codes = NDArray[np.int64]

# Comparing this many bytes before each prediction takes a few microseconds.
_MOST_COMPARED = 1 << 16


def _fingerprint(value: Any) -> Any:
    """What changes when `value` does. An array too large to compare is made read-only instead."""
    array = np.asarray(value)
    if array.nbytes <= _MOST_COMPARED or array is not value:
        return array.shape, array.dtype, array.tobytes()
    array.flags.writeable = False
    return id(array)


@dataclass
class _Built:
    native: _native.Classifier
    prints: list[Any]
    values: list[Any]  # held, so that their ids cannot be used again


class NativeClassifier(ClassifierMixin, BaseEstimator):
    """A classifier whose fitted state is plain arrays, from which `_predictor` is rebuilt."""

    workers: int
    _copied: tuple[str, ...]  # the attributes that `_build` reads

    def _build(self, classes: int) -> _native.Classifier:
        raise NotImplementedError

    @property
    def _predictor(self) -> _native.Classifier:
        return self._native_for(len(self.classes_))

    def _native_for(self, classes: int) -> _native.Classifier:
        """The native copy of the attributes, made anew if one of them has changed."""
        values = [vars(self).get(name) for name in self._copied]
        prints = [classes, *map(_fingerprint, values)]
        built: _Built | None = vars(self).get("_built")
        if built is None or built.prints != prints:
            built = self._built = _Built(self._build(classes), prints, values)
        return built.native

    def __getstate__(self) -> dict[str, Any]:
        return {k: v for k, v in super().__getstate__().items() if k != "_built"}

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "classes_")

    def _start_fit(
        self, X: ArrayLike, y: ArrayLike, *, least_classes: int
    ) -> tuple[Floats, Codes, NDArray[Any]]:
        """Forget any earlier fit; return the checked rows, their class numbers, and the classes."""
        for name in [name for name in vars(self) if name.endswith("_") or name == "_built"]:
            delattr(self, name)
        rows, labels = checked_examples(self, X, y, order="C")
        require_in_range(rows, "X")
        check_classification_targets(labels)
        classes, codes = np.unique(labels, return_inverse=True)
        if len(classes) < least_classes:
            raise ValueError(
                f"{type(self).__name__} needs rows of at least {least_classes} classes, "
                f"but y holds 1 class: {classes[0]}"
            )
        return rows, codes.astype(np.int64), classes

    def _finish_fit(self, classes: NDArray[Any]) -> None:
        self._native_for(len(classes))
        self.classes_ = classes

    def _rows(self, X: ArrayLike) -> Floats:
        # scikit-learn's checks take longer than a thousand decisions, and would pass this as it is.
        fitted = vars(self)
        is_plain = type(X) is np.ndarray and X.dtype == np.float64 and X.flags.c_contiguous
        is_ready = "classes_" in fitted and "feature_names_in_" not in fitted
        if is_plain and is_ready and np.shape(X)[1:] == (fitted.get("n_features_in_"),):
            return np.asarray(X)
        check_is_fitted(self)
        rows: Floats = validate_data(
            self, unmasked(X), reset=False, ensure_min_samples=0, order="C", **ROWS
        )
        return rows

    def _decide(self, X: ArrayLike) -> tuple[Codes, Floats, Floats]:
        """Each row's class number, confidence and scores."""
        rows = self._rows(X)
        return self._predictor.decide(rows, worker_count(self.workers))

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """The class of each row.

        Parameters
        ----------
        X
            `[rows, features]`, all finite.

        Returns
        -------
        array
            Labels as they were given to `fit`, `[rows]`.
        """
        rows = self._rows(X)
        return self.classes_[self._predictor.labels(rows, worker_count(self.workers))]

    def confidence(self, X: ArrayLike) -> Floats:
        """How sure each prediction is, as the class's docstring defines it.

        Parameters
        ----------
        X
            `[rows, features]`, all finite.

        Returns
        -------
        array
            From 0 to 1, `[rows]`.
        """
        return self._decide(X)[1]


class ScoringClassifier(NativeClassifier):
    """A classifier that picks the class with the highest real-valued score."""

    @in_default_float_mode
    def decision_function(self, X: ArrayLike) -> Floats:
        """Scores, `[rows, classes]`; with two classes `[rows]`, positive for `classes_[1]`."""
        scores = self._decide(X)[2]
        return self._two_class_score(scores) if len(self.classes_) == 2 else scores

    def _two_class_score(self, scores: Floats) -> Floats:
        return scores[:, 1] - scores[:, 0]
