"""Which version of the file a model needs. The oldest is written, so that deployed readers work."""

from typing import Any

from .._core import features
from ._tree import Object
from .operations import LATER_FIELDS, LATER_OPERATIONS

# The classes whose arithmetic a reader of version 1 knows. This list never grows.
_VERSION_1 = {
    "Features", "ForwardSelector", "DiscriminantPCA", "KNN", "LDA", "LSSVM", "PCAMonitor",
    "Screening", "Pipeline", "StandardScaler", "MinMaxScaler", "MaxAbsScaler", "RobustScaler",
    "PCA",
}  # fmt: skip


def version_for(value: Any) -> int:
    """The least version that holds this part of a model."""
    match value:
        case Object("Screening", {"thresholds": thresholds}) if thresholds:
            return 2  # A reader of version 1 would pass over them.
        case Object("Features", {"requests_": requests}):
            return features.model_version(requests)
        case Object(kind, fields):
            return version_for(list(fields.values())) if kind in _VERSION_1 else 2
        case list() | tuple():
            return max(map(version_for, value), default=1)
    return 1


def version_for_program(program: list[Object]) -> int:
    """The least version whose readers would neither refuse these operations nor misread them."""
    later = (
        step.kind in LATER_OPERATIONS or any((step.kind, k) in LATER_FIELDS for k in step.fields)
        for step in program
    )
    asked = [
        name for step in program if step.kind == "features" for name in step.fields["requests"]
    ]
    return max(3 if any(later) else 2, features.model_version(asked) if asked else 2)
