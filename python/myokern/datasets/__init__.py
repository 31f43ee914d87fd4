"""Labelled recordings: simulated, from a folder of files, or from NinaPro DB1."""

from .._base.names import publish as _publish
from .._recording.windows import target_windows
from ._dataset import Dataset, load
from ._files import File, read_files
from ._ninapro import ninapro
from ._simulate import simulate
from ._training import TrainingSet, training_set

__all__ = [
    "Dataset", "File", "TrainingSet", "load", "ninapro", "read_files", "simulate",
    "target_windows", "training_set",
]  # fmt: skip
_publish(globals())
