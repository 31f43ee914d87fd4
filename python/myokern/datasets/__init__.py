"""Labelled recordings: simulated, from .npz files, or from NinaPro DB1."""

from .._base.names import publish as _publish
from ._dataset import Dataset, load
from ._ninapro import ninapro
from ._simulate import simulate
from ._targets import target_windows

__all__ = ["Dataset", "load", "ninapro", "simulate", "target_windows"]
_publish(globals())
