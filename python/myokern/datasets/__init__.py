"""Labelled recordings: simulated, from .npz files, or from NinaPro DB1."""

from ._dataset import Dataset, load
from ._ninapro import ninapro
from ._simulate import simulate

__all__ = ["Dataset", "load", "ninapro", "simulate"]
