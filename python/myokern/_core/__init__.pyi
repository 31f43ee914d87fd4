from collections.abc import Callable
from typing import Any, TypeVar

_R = TypeVar("_R")

version: str

def isa() -> str: ...
def best_isa() -> str: ...
def call(function: Callable[..., _R], args: tuple[Any, ...], keywords: dict[str, Any], /) -> _R: ...
