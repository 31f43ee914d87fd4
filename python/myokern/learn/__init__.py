"""scikit-learn estimators for recognition and screening."""

from ._knn import KNN
from ._lda import LDA
from ._lssvm import LSSVM

__all__ = ["KNN", "LDA", "LSSVM"]
