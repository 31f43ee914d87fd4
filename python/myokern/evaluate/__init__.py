"""Protocols that measure a model on data that it has not seen. The model given is never changed."""

from .._base.names import publish as _publish
from ._commands import ContinuousResult
from ._continuous import continuous, split_prompted
from ._protocols import (
    holdout,
    leave_one_repetition_out,
    repeated_splits,
    split_by_repetition,
    sweep,
)
from ._result import RegressionResult, Result
from ._screening import ScreeningResult, screening

__all__ = [
    "ContinuousResult",
    "RegressionResult",
    "Result",
    "ScreeningResult",
    "continuous",
    "holdout",
    "leave_one_repetition_out",
    "repeated_splits",
    "screening",
    "split_by_repetition",
    "split_prompted",
    "sweep",
]
_publish(globals())
