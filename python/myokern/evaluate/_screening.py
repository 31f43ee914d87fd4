"""How a screening model treats people whom it has not seen."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone

from .._base.float_mode import in_default_float_mode
from .._checks.arrays import Array
from .._checks.labels import as_labels
from .._recording.signal import is_recording, unpacked
from .._recording.tables import Layout, table


@dataclass(frozen=True, eq=False)
class ScreeningResult:
    """Decision values, negative if flagged: `healthy` [recordings], `patients` [folds, recordings].

    `folds` gives, for each healthy recording, the fold that left it out.
    """

    healthy: Array
    patients: Array
    folds: Array

    @property
    def false_alarms(self) -> float:
        """The share of left-out healthy recordings that were flagged."""
        return float(np.mean(self.healthy < 0))

    @property
    def sensitivity(self) -> float:
        """The share of patients' recordings that were flagged, over all folds; NaN with none."""
        return float(np.mean(self.patients < 0)) if self.patients.size else np.nan

    @property
    def auc(self) -> float:
        """The chance that a patient looks stranger than a left-out healthy person to one model."""
        if not self.patients.size:
            return np.nan
        return float(np.mean(np.sign(self.healthy[:, None] - self.patients[self.folds]) + 1) / 2)

    def to_frame(self) -> Any:
        """A pandas DataFrame with a row for each recording; a patient's is the mean over folds."""
        counts = len(self.healthy), self.patients.shape[1]
        return table(
            {
                "group": np.repeat(["healthy", "patient"], counts),
                "recording": np.concatenate([np.arange(count) for count in counts]),
                "decision": np.append(self.healthy, self.patients.mean(axis=0)),
                "flagged": np.append(self.healthy < 0, (self.patients < 0).mean(axis=0)),
            },
            ["group", "recording"],
        )

    def __str__(self) -> str:
        return (
            f"healthy flagged {100 * self.false_alarms:.1f} %, "
            f"patients flagged {100 * self.sensitivity:.1f} %, AUC {self.auc:.2f}"
        )


@in_default_float_mode
def screening(
    model: Any,
    healthy: Iterable[Any],
    patients: Iterable[Any] = (),
    *,
    groups: ArrayLike | None = None,
) -> ScreeningResult:
    """Leave each healthy subject out in turn: fit to the others, then score them and the patients.

    Parameters
    ----------
    model
        `recipes.screening(fs)`, or a `PCAMonitor`. Its limit, too, is set anew in each fold.
    healthy, patients
        Lists of recordings, or for a monitor `[recordings, features]`.
    groups
        Each healthy recording's subject, if some share one.

    Returns
    -------
    ScreeningResult
        Everyone's decision values, and the shares flagged.
    """
    healthy, patients = _listed(healthy, "healthy"), _listed(patients, "patients")
    if not healthy or (groups is not None and np.shape(groups) != (len(healthy),)):
        raise ValueError("pass some healthy recordings, and as groups one subject for each")
    folds = np.arange(len(healthy))
    if groups is not None:
        groups = as_labels(groups, len(healthy), "groups", of="recordings")
        folds = np.unique(groups, return_inverse=True)[1]
    left_out, others = np.empty(len(healthy)), np.empty((folds.max() + 1, len(patients)))
    for fold in range(len(others)):
        train, test = np.flatnonzero(folds != fold), np.flatnonzero(folds == fold)
        subjects = {} if groups is None else {"groups": folds[train]}
        fitted = clone(model).fit([healthy[i] for i in train], **subjects)
        scores = fitted.decision_function([healthy[i] for i in test] + patients)
        left_out[test], others[fold] = scores[: len(test)], scores[len(test) :]
    return ScreeningResult(left_out, others, folds)


def _listed(items: Any, name: str) -> list[Any]:
    if not is_recording(items):
        return list(items)
    rows = unpacked(items, name, Layout(time_first=False))
    if rows.source is not None and rows.samples.ndim < 3 and rows.fs:
        raise TypeError(f"{name} must be a list of recordings, not one: pass [recording]")
    return list(rows.samples)  # Iterating over a table would give its columns.
