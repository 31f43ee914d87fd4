"""The least-squares support vector machine of Suykens and Vandewalle."""

from collections.abc import Sequence
from itertools import product
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._base.float_mode import in_default_float_mode
from .._checks.arrays import Floats
from .._checks.numbers import whole_number
from .._core import classify as _native
from .._model import operations as op
from .._model.schema import optional, stored
from ._classifier import Codes, ScoringClassifier
from ._lssvm_solve import FixedSizeSolution, Indices, LinearSolution, RbfSolution

__all__ = ["LSSVM"]

_AUTO_C = (1.0, 10.0, 100.0, 1000.0)
_AUTO_GAMMA = (1 / 16, 1 / 4, 1.0, 4.0)  # multiples of "scale"


@stored(
    classes_="classes",
    C_=float,
    intercept_="classes",
    gamma_=optional(float),
    support_vectors_=optional("vectors features"),
    dual_coef_=optional("classes vectors"),
    coef_=optional("classes features"),
    loo_accuracy_=optional("costs gammas"),
)
class LSSVM(ScoringClassifier):
    """Least-squares SVM, one class against the rest, all classes from one factorisation.

    It solves `[0 1ᵀ; 1 K + I/C] [b; α] = [0; y]` for targets of ±1. Given several values of `C` or
    `gamma`, it keeps the pair with the least leave-one-out error, which comes in closed form. The
    confidence is half the gap between the two highest scores, at most 1. Standardise the columns
    first if their units differ.

    Parameters
    ----------
    kernel
        "rbf", exp(-gamma ‖a - b‖²), or "linear", a·b.
    C
        The weight of the errors (γ in the literature): a number, a sequence to choose from, or
        "auto" for 1, 10, 100 and 1000.
    gamma
        A number, a sequence to choose from, "scale" for 1 / the sum of the columns' variances, or
        "auto" for 1/16, 1/4, 1 and 4 times that.
    max_support
        With more training rows than this, the RBF kernel keeps only so many as support vectors,
        evenly spaced within each class, and fits their weights to all rows (the fixed-size
        LS-SVM). That bounds the cost of a prediction. Tuning then looks at those rows only.
    max_samples
        The RBF kernel refuses more support vectors than this, since its memory grows with their
        square and its time with their cube.
    workers
        Threads for prediction; -1 is all cores.

    Attributes
    ----------
    classes_
        The labels, sorted.
    C_, gamma_
        The values used; `gamma_` with the RBF kernel only.
    support_vectors_, dual_coef_, intercept_
        With the RBF kernel: the rows kept, α as `[classes, rows kept]`, and b.
    coef_, intercept_
        With the linear kernel: the scores are `X @ coef_.T + intercept_`.
    loo_accuracy_
        After tuning: the left-out accuracy of each pair, `[values of C, values of gamma]`.

    Examples
    --------
    >>> corners = [[0, 0], [1, 1], [0, 1], [1, 0]]
    >>> mk.learn.LSSVM().fit(corners, [0, 0, 1, 1]).predict(corners).tolist()
    [0, 0, 1, 1]
    """

    _copied = ("coef_", "intercept_", "support_vectors_", "dual_coef_", "gamma_")

    def __init__(
        self,
        *,
        kernel: Literal["rbf", "linear"] = "rbf",
        C: float | Sequence[float] | Literal["auto"] = 10.0,
        gamma: float | Sequence[float] | Literal["scale", "auto"] = "scale",
        max_support: int | None = None,
        max_samples: int = 20_000,
        workers: int = 1,
    ) -> None:
        self.kernel = kernel
        self.C = C
        self.gamma = gamma
        self.max_support = max_support
        self.max_samples = max_samples
        self.workers = workers

    @in_default_float_mode
    def fit(self, X: ArrayLike, y: ArrayLike, groups: ArrayLike | None = None) -> "LSSVM":
        """Fit to the rows of `X`, `[rows, features]`, with their labels `y`.

        With `groups`, one for each row, tuning leaves out a group at a time. Pass the repetition
        or trial of overlapping windows: their near copies make single rows too easy to predict.
        """
        if self.kernel not in ("rbf", "linear"):
            raise ValueError(f'kernel must be "rbf" or "linear", not {self.kernel!r}')
        rows, codes, classes = self._start_fit(X, y, least_classes=2)
        support = self._support(codes)
        if groups is not None and np.shape(groups) != codes.shape:
            raise ValueError(f"groups must have shape {codes.shape} like y, not {np.shape(groups)}")
        targets = np.where(codes[:, None] == np.arange(len(classes)), 1.0, -1.0)
        costs, gammas = _candidates("C", self.C, {"auto": _AUTO_C}), self._gammas(rows)
        C, gamma = costs[0], gammas[0]
        solution: FixedSizeSolution | RbfSolution | LinearSolution
        try:
            if len(costs) * len(gammas) > 1:
                order, bounds = _by_group(support, groups)
                C, gamma = self._tune(rows[order], targets[order], bounds, costs, gammas)
            if len(support) < len(rows):
                solution = FixedSizeSolution(rows, targets, C, gamma, support)
            else:
                solution = self._solve(rows, targets, C, gamma)
        except np.linalg.LinAlgError:
            raise ValueError(
                f"with C={max(costs):g} the system is singular to rounding: "
                "lower C, or standardise the columns"
            ) from None

        self.C_, self.intercept_ = C, solution.bias
        if self.kernel == "rbf":
            self.gamma_, self.support_vectors_ = gamma, rows[support]
            self.dual_coef_ = np.ascontiguousarray(solution.weights.T)
        else:
            self.coef_ = np.ascontiguousarray(solution.weights.T)
        self._finish_fit(classes)
        return self

    def _support(self, codes: Codes) -> Indices:
        """The rows that enter the kernel."""
        size, most = len(codes), self.max_support
        if self.kernel == "linear":
            return np.arange(size)
        kept = size if most is None else min(size, whole_number(most, "max_support"))
        if kept > whole_number(self.max_samples, "max_samples"):
            raise ValueError(
                f"{kept} support vectors are more than max_samples={self.max_samples} and would "
                f"need {4.5e-9 * kept**2:.2g} GB. Pass max_support=4000 to fit all rows with a "
                'part as support, use kernel="linear" or LDA, or raise max_samples'
            )
        spaced = (2 * np.arange(kept) + 1) * size // (2 * kept)
        return np.sort(np.argsort(codes, kind="stable")[spaced])

    def _gammas(self, rows: Floats) -> list[float]:
        if self.kernel == "linear":
            return [0.0]
        variance = float((rows - rows[0]).var(axis=0).sum())
        scale = 1 / variance if variance > np.finfo(float).tiny else 1.0
        named = {"scale": [scale], "auto": [scale * factor for factor in _AUTO_GAMMA]}
        return _candidates("gamma", self.gamma, dict(named))

    def _solve(
        self, rows: Floats, targets: Floats, C: float, gamma: float
    ) -> RbfSolution | LinearSolution:
        if self.kernel == "rbf":
            return RbfSolution(rows, targets, C, gamma)
        return LinearSolution(rows, targets, C)

    def _tune(
        self,
        rows: Floats,
        targets: Floats,
        bounds: Indices | None,
        costs: list[float],
        gammas: list[float],
    ) -> tuple[float, float]:
        """The pair with the fewest left-out mistakes, and of those the least squared residual."""
        results = []
        for C, gamma in product(costs, gammas):
            residuals = self._solve(rows, targets, C, gamma).left_out_residuals(bounds)
            wrong = np.mean((targets - residuals).argmax(axis=1) != targets.argmax(axis=1))
            results.append((wrong, np.mean(residuals**2), C, gamma))
        self.loo_accuracy_ = 1 - np.array(results)[:, 0].reshape(len(costs), len(gammas))
        return min(results)[2:]

    def _two_class_score(self, scores: Floats) -> Floats:
        # The two scores mirror each other; this is the one function that the literature fits.
        return super()._two_class_score(scores) / 2

    def _lower(self) -> list[op.Operation]:
        end = op.Decide(self.classes_, "margin")
        if hasattr(self, "coef_"):
            return [op.Linear(self.coef_, self.intercept_), end]
        return [op.Rbf(self.support_vectors_, self.gamma_, self.dual_coef_, self.intercept_), end]

    def _restore(self) -> None:
        if not hasattr(self, "coef_") and {"gamma_", "support_vectors_", "dual_coef_"} - {
            *vars(self)
        }:
            raise ValueError("it lacks its weights")

    def _build(self, classes: int) -> _native.Classifier:
        if hasattr(self, "coef_"):
            return _native.linear(self.coef_, self.intercept_, False)
        return _native.rbf(self.support_vectors_, self.dual_coef_, self.intercept_, self.gamma_)


def _candidates(name: str, given: object, named: dict[str, Sequence[float]]) -> list[float]:
    """The values that a parameter offers."""
    try:
        values = np.array(named[given] if isinstance(given, str) else given, float, ndmin=1)
    except (KeyError, TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 1 or not values.size or not np.all((values > 0) & np.isfinite(values)):
        words = " or ".join(f'"{word}"' for word in named)
        raise ValueError(
            f"{name} must be a positive number, a sequence of them, or {words}, not {given!r}"
        )
    return [float(value) for value in values]


def _by_group(rows: Indices, groups: ArrayLike | None) -> tuple[Indices, Indices | None]:
    """The row numbers with each group's together, and where the groups then start and end."""
    if groups is None:
        return rows, None
    _, codes, counts = np.unique(np.asarray(groups)[rows], return_inverse=True, return_counts=True)
    if len(counts) < 2:
        raise ValueError("tuning by groups needs at least 2 groups, but all rows are in one")
    return rows[np.argsort(codes, kind="stable")], np.concatenate([[0], np.cumsum(counts)])
