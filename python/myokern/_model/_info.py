"""What a file says of its model, read without building it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.errors import CorruptStreamError
from .._checks.arrays import Array
from .._recording.montage import Montage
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
    montage
        The rate, names and units of the recording that it was fitted on.
    hop
        The samples from one window to the next that it was made for.
    """

    steps: tuple[str, ...]
    channels: int | None
    size: int | None
    fs: float | None
    classes: Array | None
    metadata: dict[str, Any]
    sos: Array | None = None
    version: int = 1
    montage: Montage | None = None
    hop: int | None = None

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
        flags = steps[-1].kind in ("PCAMonitor", "Screening", "Normative")
    classes = np.array([-1, 1]) if flags else classes
    names = tuple(step.kind for step in steps)
    montage, hop = stored_montage(root)
    fs = fs or (montage.fs if montage else None)
    return ModelInfo(
        names, channels, size, fs, classes, root["metadata"], sos, version, montage, hop
    )


def stored_montage(root: dict[str, Any]) -> tuple[Montage | None, int | None]:
    """The montage and the hop. `myokern train` once put them among the metadata."""
    steps, fields, notes = _steps(root["model"]), root.get("montage", {}), root["metadata"]
    if not isinstance(fields, dict):
        raise CorruptStreamError("the model's montage is damaged")
    count = next((n for step in steps if (n := step.fields.get("n_channels_"))), None)
    texts = [notes.get("channels"), notes.get("units")]
    if all(isinstance(t, list) and len(t) == count and {*map(type, t)} == {str} for t in texts):
        noted = {key: notes.get(key) for key in ("fs", "channels", "units", "hop")}
        noted = {key: v for key, v in noted.items() if isinstance(v, list | int | float)}
        fields = noted | {key: value for key, value in fields.items() if value is not None}
    hop = fields.get("hop") or (steps[0].fields.get("hop") if steps else None)
    try:
        montage = Montage(*map(fields.get, ("fs", "channels", "units")))
    except (TypeError, ValueError) as error:
        if "montage" in root:
            raise CorruptStreamError(f"the model's montage is damaged: {error}") from None
        montage = Montage()  # The metadata is the user's, and may mean anything.
    return montage if montage != Montage() else None, hop if isinstance(hop, int) else None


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
