"""The kernels again in plain NumPy: their specification, test oracle and speed baseline."""

from importlib import import_module as _import_module
from pkgutil import iter_modules as _iter_modules
from types import ModuleType as _ModuleType


def __dir__() -> list[str]:
    return [module.name for module in _iter_modules(__path__) if not module.name.startswith("_")]


def __getattr__(name: str) -> _ModuleType:
    if name in __dir__():
        return _import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
