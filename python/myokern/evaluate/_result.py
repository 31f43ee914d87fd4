"""The outcome of a recognition protocol."""

from dataclasses import dataclass

import numpy as np

from .._checks.arrays import Array


@dataclass(frozen=True, eq=False)
class Result:
    """Counts `confusions[split, true class, predicted class]`, in the order of `classes`.

    Accuracies run from 0 to 1. `print` shows them in percent, beside the confusion matrix.
    """

    classes: Array
    confusions: Array

    @property
    def confusion(self) -> Array:
        """The counts of all splits together, `[true class, predicted class]`."""
        return self.confusions.sum(axis=0)

    @property
    def accuracies(self) -> Array:
        """Each split's share of test windows that were labelled right."""
        return np.einsum("sii->s", self.confusions) / self.confusions.sum(axis=(1, 2))

    @property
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

    def _by_class(self) -> Array:
        pairs = zip(np.einsum("sii->is", self.confusions), self.confusions.sum(2).T, strict=True)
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
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        return "\n".join("  ".join(map(str.rjust, row, widths)).rstrip() for row in table)


def _mean_and_sd(values: Array) -> tuple[float, float]:
    if len(values) == 0:
        return np.nan, np.nan
    return float(values.mean()), float(values.std(ddof=1)) if len(values) > 1 else 0.0
