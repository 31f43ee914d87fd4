"""Fast native kernels for surface EMG: recognition, screening and compression."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING
from typing import Any as _Any

from . import _core
from ._windows import windows

__version__: str = _core.version

# These load on first use, so that `import myokern` needs NumPy alone.
_SUBMODULES = (
    "codec", "dask", "datasets", "emd", "evaluate", "features", "hos", "io", "learn", "metrics",
    "neighbors", "plot", "preprocess", "recipes", "reference", "spiht", "stream", "wavelet", "zarr",
)  # fmt: skip
_HOMES = {"read": "io", "Recording": "io"}

__all__ = ["isa", "windows"]


def isa() -> str:
    """The instruction set in use: "baseline", "avx2" or "avx512". `MYOKERN_ISA` forces one."""
    return _core.isa()


def __dir__() -> list[str]:
    return sorted({*__all__, *_SUBMODULES, *_HOMES, "__version__"})


if not _TYPE_CHECKING:

    def __getattr__(name: str) -> _Any:
        if name in _SUBMODULES:
            return _import_module(f".{name}", __name__)
        if name in _HOMES:
            return getattr(_import_module(f".{_HOMES[name]}", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
