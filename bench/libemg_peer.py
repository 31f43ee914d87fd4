"""LibEMG's feature extractor, without the rest of that package."""

import functools
import importlib.util
import sys
import types
from pathlib import Path
from typing import Any


def _lpc(*args: Any, **kwargs: Any) -> Any:
    return importlib.import_module("librosa").lpc(*args, **kwargs)


@functools.cache
def feature_module() -> types.ModuleType:
    """`libemg.feature_extractor`. The package's own `__init__` loads GUIs and device drivers."""
    package = importlib.util.find_spec("libemg")
    if package is None or package.origin is None:
        raise ImportError("No module named 'libemg'")
    path = Path(package.origin).with_name("feature_extractor.py")
    module = types.ModuleType("libemg.feature_extractor")
    # librosa takes seconds to load and only AR needs it, so it waits until then.
    deferred = types.ModuleType("librosa")
    deferred.__dict__["lpc"] = _lpc
    added = sys.modules.setdefault("librosa", deferred) is deferred
    try:
        exec(compile(path.read_bytes(), path, "exec"), module.__dict__)
    finally:
        if added:
            del sys.modules["librosa"]
    return module
