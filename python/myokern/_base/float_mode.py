"""Results must not depend on the rounding mode or flush-to-zero that a host program has set."""

from collections.abc import Callable
from functools import wraps
from typing import ParamSpec, TypeVar

from .._core import call

_P = ParamSpec("_P")
_R = TypeVar("_R")


def in_default_float_mode(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """For functions that compute in NumPy or SciPy. Those of `_core` guard themselves."""

    @wraps(function)
    def guarded(*args: _P.args, **keywords: _P.kwargs) -> _R:
        return call(function, args, keywords)

    return guarded
