"""What a file says of its model, read without building it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks.arrays import Array
from ._tree import Object


@dataclass(frozen=True)
class ModelInfo:
    """What a model file holds. A field that does not apply to its model is None.

    Attributes
    ----------
    steps
        The estimators' class names, in order.
    channels, size, fs
        The shape of a window, and the sampling rate in Hz.
    classes
        The labels of a classifier.
    metadata
        What `save` was given.
    sos
        The causal filters that the model carries, `[sections, 6]`.
    version
        That of the file's format.
    """

    steps: tuple[str, ...]
    channels: int | None
    size: int | None
    fs: float | None
    classes: Array | None
    metadata: dict[str, Any]
    sos: Array | None = None
    version: int = 1

    __module__ = "myokern"


def describe(root: dict[str, Any], version: int) -> ModelInfo:
    """From the program where there is one, and else from the first and last steps."""
    steps, program = _steps(root["model"]), root.get("program")
    if not steps:
        raise ValueError("the pipeline has no steps")
    if version > 1 and isinstance(program, list):
        parts = [part for part in program if isinstance(part, Object)]
        channels, size, fs, classes, sos = (
            next((part.fields[name] for part in parts if part.fields.get(name) is not None), None)
            for name in ("channels", "size", "fs", "classes", "sos")
        )
        flags = any(part.kind == "monitor" for part in parts)
    else:
        channels, size, fs = map(steps[0].fields.get, ("n_channels_", "window_size_", "fs"))
        classes, sos = steps[-1].fields.get("classes_"), None
        flags = steps[-1].kind in ("PCAMonitor", "Screening")
    classes = np.array([-1, 1]) if flags else classes
    names = tuple(step.kind for step in steps)
    return ModelInfo(names, channels, size, fs, classes, root["metadata"], sos, version)


def _steps(value: Any) -> list[Object]:
    match value:
        case Object("Pipeline", {"steps": steps}):
            return _steps(steps)
        case Object(_, {"model": wrapped}):
            return [value, *_steps(wrapped)]
        case Object():
            return [value]
        case list() | tuple():
            return [step for item in value for step in _steps(item)]
    return []
