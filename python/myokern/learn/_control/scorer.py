"""Class scores from rows: the mean of a thorough LS-SVM and a quick one."""

import numpy as np
from sklearn.base import BaseEstimator

from ..._checks.arrays import Array
from ..._model import operations as op
from ..._model.schema import lower, stored
from .._lssvm import LSSVM
from .._projection import DiscriminantPCA

# By cross-validation between repetitions, whose optimum is broad: (C, gamma) of each, and a share.
_THOROUGH, _QUICK = (1.0, 1.0), (3.0, 1.5)
_THOROUGH_SHARE = 0.6
_RIDGE = 0.2


@stored(
    projections_=list,
    classifiers_=list,
    levels_="levels",
    weights_="classes scores",
    bias_="classes",
)
class Scorer(BaseEstimator):
    """One LS-SVM has every column and tells phases apart; the other has levels, and classes."""

    def __init__(self, components: int, support: int) -> None:
        self.components = components
        self.support = support

    def fit(self, rows: Array, phases: Array, codes: Array, levels: Array) -> "Scorer":
        """Learn from standardised rows, each with its phase and the class that this counts for."""
        self.projections_, self.classifiers_, self.levels_ = [], [], levels
        for part, y, (C, gamma) in ((rows, phases, _THOROUGH), (rows[:, levels], codes, _QUICK)):
            projection = DiscriminantPCA(self.components, ridge=_RIDGE).fit(part, y)
            # Not `transform`, whose result would follow scikit-learn's choice of output.
            points = (part - projection.mean_) @ projection.components_.T
            self.projections_.append(projection)
            self.classifiers_.append(
                LSSVM(C=C, gamma=gamma, max_support=self.support).fit(points, y)
            )
        # A score s stands for the probability (s + 1) / 2, and those of a class's phases add up.
        owners = codes[np.unique(phases, return_index=True)[1]]
        members = owners == np.arange(codes.max() + 1)[:, None]
        share = _THOROUGH_SHARE
        self.weights_ = np.hstack([share * members, (1 - share) * np.eye(len(members))])
        self.bias_ = share * (members.sum(axis=1) - 1.0)
        return self

    def operations(self) -> list[op.Operation]:
        """From a standardised row to the scores."""
        thorough, quick = (
            [*lower(projection), *lower(classifier)[:-1]]
            for projection, classifier in zip(self.projections_, self.classifiers_, strict=True)
        )
        branches = op.Branches([thorough, [op.Select(self.levels_), *quick]])
        return [branches, op.Linear(self.weights_, self.bias_)]
