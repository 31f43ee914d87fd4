"""Fast native kernels for surface EMG: recognition, screening and compression."""

from importlib import import_module as _import_module
from os import path as _path
from typing import TYPE_CHECKING as _TYPE_CHECKING
from typing import Any as _Any

from . import _core
from ._base import names as _names
from ._base.errors import CorruptStreamError, LayoutWarning
from ._base.float_mode import in_default_float_mode as _in_default_float_mode
from ._checks.layout import time_last
from ._recording.montage import Montage
from ._recording.recording import Recording
from ._recording.windows import windows

__version__: str = _core.version

# These load on first use, so that `import myokern` needs NumPy alone.
_SUBMODULES = (
    "codec", "dask", "datasets", "emd", "evaluate", "fatigue", "features", "hos", "io", "learn",
    "live", "metrics", "neighbors", "plot", "preprocess", "quality", "recipes", "reference",
    "spiht", "stream", "tiny", "wavelet", "zarr",
)  # fmt: skip
_HOMES = {
    "read": "io",
    "write": "io",
    **dict.fromkeys(["save", "load", "model_info", "ModelInfo"], "_model"),
}

__all__ = [
    "CorruptStreamError", "LayoutWarning", "ModelInfo", "Montage", "Recording", "get_include",
    "get_library_dir", "isa", "load", "model_info", "read", "save", "time_last", "windows",
    "write",
]  # fmt: skip

_names.publish(globals())
_names.forward_old_modules()

if _TYPE_CHECKING:
    from . import codec as codec
    from . import dask as dask
    from . import datasets as datasets
    from . import emd as emd
    from . import evaluate as evaluate
    from . import fatigue as fatigue
    from . import features as features
    from . import hos as hos
    from . import io as io
    from . import learn as learn
    from . import live as live
    from . import metrics as metrics
    from . import neighbors as neighbors
    from . import plot as plot
    from . import preprocess as preprocess
    from . import quality as quality
    from . import recipes as recipes
    from . import reference as reference
    from . import spiht as spiht
    from . import stream as stream
    from . import tiny as tiny
    from . import wavelet as wavelet
    from . import zarr as zarr
    from ._model import ModelInfo, load, model_info, save
    from .io import read, write


def isa() -> str:
    """The instruction set in use: "baseline", "avx2" or "avx512". `MYOKERN_ISA` forces one."""
    return _core.isa()


def get_include() -> str:
    """The folder that holds myokern.h."""
    return _path.join(_path.dirname(_core.__file__), "include")


def get_library_dir() -> str:
    """The folder that holds the shared library, for `-lmyokern`."""
    return _path.join(_path.dirname(_core.__file__), "lib")


def __dir__() -> list[str]:
    return sorted({*__all__, *_SUBMODULES, "__version__"})


if not _TYPE_CHECKING:

    @_in_default_float_mode  # Modules compute constants as they load.
    def __getattr__(name: str) -> _Any:
        if name in _SUBMODULES:
            return _import_module(f".{name}", __name__)
        if name in _HOMES:
            return getattr(_import_module(f".{_HOMES[name]}", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
