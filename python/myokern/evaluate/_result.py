"""The outcome of a protocol, for a classifier and for a regressor."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.float_mode import in_default_float_mode
from .._checks.arrays import Array
from .._recording import tables


@dataclass(frozen=True, eq=False)
class Result:
    """How a classifier did.

    Accuracies run from 0 to 1. `print` shows them in percent, beside the confusion matrix.

    Attributes
    ----------
    classes
        The labels, sorted.
    confusions
        Counts, `[split, true class, predicted class]`.
    rejections
        Counts of the windows that got no label, `[split, true class]`, or None if all got one.
        They count as errors.
    """

    classes: Array
    confusions: Array
    rejections: Array | None = None

    @property
    def tested(self) -> Array:
        """The numbers of test windows, `[split, true class]`."""
        return self.confusions.sum(axis=2) + (0 if self.rejections is None else self.rejections)

    @property
    def confusion(self) -> Array:
        """The counts of all splits together, `[true class, predicted class]`."""
        return self.confusions.sum(axis=0)

    @property
    @in_default_float_mode
    def accuracies(self) -> Array:
        """Each split's share of test windows that were labelled right."""
        return np.einsum("sii->s", self.confusions) / self.tested.sum(axis=1)

    @property
    @in_default_float_mode
    def accuracy(self) -> float:
        """The mean of `accuracies`."""
        return float(self.accuracies.mean())

    @property
    def sd(self) -> float:
        """The sample standard deviation of `accuracies`; 0 for a single split."""
        return _mean_and_sd(self.accuracies)[1]

    @property
    def per_class(self) -> Array:
        """Each class's mean accuracy over the splits that tested it; NaN if none did."""
        return self._by_class()[:, 0]

    @property
    def per_class_sd(self) -> Array:
        """The sample standard deviation that goes with `per_class`."""
        return self._by_class()[:, 1]

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each class: its accuracy, and what it was taken for."""
        counts = {f"as {name}": n for name, n in zip(self.classes, self.confusion.T, strict=True)}
        if self.rejections is not None:
            counts["rejected"] = self.rejections.sum(axis=0)
        figures = {"accuracy": self.per_class, "sd": self.per_class_sd}
        return tables.table({"class": self.classes, **figures, **counts}, "class")

    @in_default_float_mode
    def _by_class(self) -> Array:
        pairs = zip(np.einsum("sii->is", self.confusions), self.tested.T, strict=True)
        return np.array([_mean_and_sd(right[n > 0] / n[n > 0]) for right, n in pairs])

    def __str__(self) -> str:
        def percent(mean: float, sd: float) -> str:
            spread = f" ± {100 * sd:4.1f}" if len(self.confusions) > 1 else ""
            return "not tested" if np.isnan(mean) else f"{100 * mean:.1f}{spread}"

        names = [str(name) for name in self.classes]
        table = [["class", "accuracy %", "taken for:", *names]]
        for name, figures, counts in zip(names, self._by_class(), self.confusion, strict=True):
            table.append([name, percent(*figures), "", *map(str, counts)])
        table.append(["all", percent(self.accuracy, self.sd), *[""] * (len(names) + 1)])
        if self.rejections is not None:
            cells = ["rejected", *map(str, self.rejections.sum(axis=0)), ""]
            table = [[*row, cell] for row, cell in zip(table, cells, strict=True)]
        return _aligned(table)


@dataclass(frozen=True, eq=False)
class RegressionResult:
    """How a regressor did. `print` shows each output's R² and RMS error.

    R² is 1 less the squared error over the test targets' squared distance from their mean. It is
    NaN where they do not vary.

    Attributes
    ----------
    targets, predictions
        For each split, those of its test windows, `[windows, outputs]`.
    """

    targets: tuple[Array, ...]
    predictions: tuple[Array, ...]

    @property
    @in_default_float_mode
    def r2s(self) -> Array:
        """Each split's R² over all outputs together, where a wider range counts for more."""
        errors, spreads = self._squares()
        return _explained(errors.sum(axis=1), spreads.sum(axis=1))

    @property
    def r2(self) -> float:
        """The mean of `r2s`."""
        return _mean_and_sd(self.r2s)[0]

    @property
    def sd(self) -> float:
        """The sample standard deviation of `r2s`; 0 for a single split."""
        return _mean_and_sd(self.r2s)[1]

    @property
    @in_default_float_mode
    def per_output(self) -> Array:
        """Each output's mean R² over the splits, `[outputs]`."""
        return np.asarray(_explained(*self._squares()).mean(axis=0))

    @property
    @in_default_float_mode
    def rmse(self) -> Array:
        """Each output's RMS error over all test windows, in its own units, `[outputs]`."""
        return np.asarray(np.sqrt(self._squares()[0].sum(axis=0) / sum(map(len, self.targets))))

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each output: its R² and its RMS error."""
        outputs = np.arange(len(self.rmse))
        return tables.table({"output": outputs, "r2": self.per_output, "rmse": self.rmse}, "output")

    def _squares(self) -> tuple[Array, Array]:
        """The sums of squared errors and of squared deviations, each `[splits, outputs]`."""
        pairs = zip(self.targets, self.predictions, strict=True)
        errors = [np.square(guess - truth).sum(axis=0) for truth, guess in pairs]
        # Measuring from a real row keeps a constant target's spread at exactly zero.
        return np.array(errors), np.array([(t - t[0]).var(axis=0) * len(t) for t in self.targets])

    def __str__(self) -> str:
        table = [["output", "R²", "RMS error"]]
        for output, (r2, rmse) in enumerate(zip(self.per_output, self.rmse, strict=True)):
            table.append([str(output), f"{r2:.3f}", f"{rmse:.4g}"])
        spread = f" ± {self.sd:.3f}" if len(self.targets) > 1 else ""
        return _aligned([*table, ["all", f"{self.r2:.3f}{spread}", ""]])


def _explained(errors: Array, spreads: Array) -> Array:
    return np.asarray(1 - errors / np.where(spreads > 0, spreads, np.nan))


def _aligned(table: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)).rstrip() for row in table)


@in_default_float_mode
def _mean_and_sd(values: Array) -> tuple[float, float]:
    if len(values) == 0:
        return np.nan, np.nan
    return float(values.mean()), float(values.std(ddof=1)) if len(values) > 1 else 0.0
