"""The kernels again in plain NumPy: their specification and test oracle, written to be read."""

from importlib import import_module as _import_module
from types import ModuleType as _ModuleType

__all__ = [
    "classify",
    "codec",
    "control",
    "emd",
    "fatigue",
    "features",
    "hos",
    "neighbors",
    "preprocess",
    "spiht",
    "text",
    "tiny",
    "wavelet",
]


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> _ModuleType:
    if name in __all__:
        return _import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
