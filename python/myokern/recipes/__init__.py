"""Whole methods, ready to fit. All but `screening` are scikit-learn estimators over windows."""

from .._base.names import publish as _publish
from ._control import proportional, robust
from ._ninapro import ninapro_lda, ninapro_lssvm, ninapro_online, ninapro_trials
from ._recognition import accurate, hos_knn, hudgins_lda
from ._screening import Screening, screening

__all__ = [
    "Screening",
    "accurate",
    "hos_knn",
    "hudgins_lda",
    "ninapro_lda",
    "ninapro_lssvm",
    "ninapro_online",
    "ninapro_trials",
    "proportional",
    "robust",
    "screening",
]
_publish(globals())
