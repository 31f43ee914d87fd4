"""LibEMG's feature extractor, filters and windows, without the rest of that package."""

import functools
import importlib.util
import sys
import types
from pathlib import Path
from typing import Any


def _lpc(*args: Any, **kwargs: Any) -> Any:
    return importlib.import_module("librosa").lpc(*args, **kwargs)


def _loaded(name: str, needs: str = "", **stand_ins: Any) -> types.ModuleType:
    """One file of the package, whose own `__init__` loads GUIs and device drivers.

    While it loads, the module that it `needs` holds only the `stand_ins`.
    """
    package = importlib.util.find_spec("libemg")
    if package is None or package.origin is None:
        raise ImportError("No module named 'libemg'")
    path = Path(package.origin).with_name(f"{name}.py")
    module, deferred = types.ModuleType(f"libemg.{name}"), types.ModuleType(needs)
    deferred.__dict__.update(stand_ins)
    added = bool(needs) and sys.modules.setdefault(needs, deferred) is deferred
    try:
        exec(compile(path.read_bytes(), path, "exec"), module.__dict__)
    finally:
        if added:
            del sys.modules[needs]
    return module


@functools.cache
def feature_module() -> types.ModuleType:
    # librosa takes seconds to load and only AR needs it, so it waits until then.
    return _loaded("feature_extractor", "librosa", lpc=_lpc)


@functools.cache
def filter_module() -> types.ModuleType:
    # An array is filtered without the data handlers.
    handlers = {"OfflineDataHandler": None, "OnlineDataHandler": None}
    return _loaded("filtering", "libemg.data_handler", **handlers)


@functools.cache
def utils_module() -> types.ModuleType:
    return _loaded("utils")
