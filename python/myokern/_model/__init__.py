"""Saving and loading models. See docs/model-format.md."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._base.errors import CorruptStreamError
from .._base.files import StrPath, atomic_write
from .._checks.arrays import Array
from . import _tree
from ._estimators import from_values, to_object
from ._tree import Object


@dataclass(frozen=True)
class ModelInfo:
    """What a model file holds. A field that does not apply to its model is None."""

    steps: tuple[str, ...]
    channels: int | None
    size: int | None
    fs: float | None
    classes: Array | None
    metadata: dict[str, Any]


def save(model: Any, path: StrPath, *, metadata: Mapping[str, Any] | None = None) -> None:
    """Write a fitted estimator or pipeline to a file that Python and C both read.

    An old file at `path` stays whole until the new one is. `metadata` may hold numbers, strings,
    and arrays, lists and dicts of them; `model_info` gives it back.
    """
    data = model_bytes(to_object(model, "save"), metadata)
    with atomic_write(path) as file:
        file.write(data)


def load(path: StrPath) -> Any:
    """The estimator or pipeline that `save` wrote. No code from the file is run."""
    return from_values(read_root(path)["model"])


def model_info(path: StrPath) -> ModelInfo:
    """The steps, window shape, classes and metadata of a saved model."""
    root = read_root(path)
    return describe(root["model"], root["metadata"])


def model_bytes(model: Object, metadata: Mapping[str, Any] | None = None) -> bytes:
    """The file for a model."""
    return _tree.pack({"writer": _core.version, "metadata": dict(metadata or {}), "model": model})


def read_root(path: StrPath) -> dict[str, Any]:
    """The tree in a file."""
    with open(path, "rb") as file:
        start = file.read(len(_tree.MAGIC))
        data = start + file.read() if start == _tree.MAGIC else start
    try:
        root = _tree.unpack(data)
    except CorruptStreamError as error:
        raise CorruptStreamError(f"{path}: {error}") from None
    match root:
        case {"model": Object(), "metadata": dict()}:
            return dict(root)
    raise CorruptStreamError(f"{path}: the file holds no model")


def describe(model: Object, metadata: dict[str, Any]) -> ModelInfo:
    """What the first and last steps say of a model."""
    steps = _steps(model)
    if not steps:
        raise ValueError("the pipeline has no steps")
    first, last = steps[0].fields, steps[-1]
    flags = last.kind in ("PCAMonitor", "Screening")
    return ModelInfo(
        steps=tuple(step.kind for step in steps),
        channels=first.get("n_channels_"),
        size=first.get("window_size_"),
        fs=first.get("fs"),
        classes=np.array([-1, 1]) if flags else last.fields.get("classes_"),
        metadata=metadata,
    )


def _steps(value: Any) -> list[Object]:
    match value:
        case Object("Pipeline", {"steps": steps}):
            return _steps(steps)
        case Object():
            return [value]
        case list() | tuple():
            return [step for item in value for step in _steps(item)]
    return []
