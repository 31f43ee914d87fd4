"""scikit-learn estimators for recognition and screening."""

from .._base.names import publish as _publish
from ._control import Controller
from ._features import Features
from ._filtered import Filtered
from ._knn import KNN
from ._lda import LDA
from ._levels import Levels
from ._lssvm import LSSVM
from ._monitor import PCAMonitor
from ._projection import DiscriminantPCA
from ._regressor import KernelRegressor
from ._robust import RobustClassifier
from ._selection import ForwardSelector

__all__ = [
    "KNN",
    "LDA",
    "LSSVM",
    "Controller",
    "DiscriminantPCA",
    "Features",
    "Filtered",
    "ForwardSelector",
    "KernelRegressor",
    "Levels",
    "PCAMonitor",
    "RobustClassifier",
]
_publish(globals())
