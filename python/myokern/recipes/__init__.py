"""Whole methods, ready to fit. All but `screening` are scikit-learn pipelines over windows."""

from ._ninapro import ninapro_lda, ninapro_lssvm, ninapro_trials
from ._recognition import accurate, hos_knn, hudgins_lda
from ._screening import Screening, screening

__all__ = [
    "Screening",
    "accurate",
    "hos_knn",
    "hudgins_lda",
    "ninapro_lda",
    "ninapro_lssvm",
    "ninapro_trials",
    "screening",
]
