"""Whole methods, ready to fit. `control`, `screening` and `normative` take no windows."""

from .._base.names import publish as _publish
from ._comparison import Comparison, Phase
from ._control import control, proportional, robust
from ._ninapro import ninapro_lda, ninapro_lssvm, ninapro_online, ninapro_trials
from ._normative import Normative, normative
from ._recognition import accurate, hos_knn, hudgins_lda
from ._screening import Screening, screening

__all__ = [
    "Comparison",
    "Normative",
    "Phase",
    "Screening",
    "accurate",
    "control",
    "hos_knn",
    "hudgins_lda",
    "ninapro_lda",
    "ninapro_lssvm",
    "ninapro_online",
    "ninapro_trials",
    "normative",
    "proportional",
    "robust",
    "screening",
]
_publish(globals())
