"""Files of named arrays: NPY, NPZ, MAT and HDF5. Nothing is ever unpickled."""

from .export import ArrayExport
from .hdf5 import read_hdf5
from .mat import read_mat
from .npz import read_numpy
from .variables import Variables

__all__ = ["ArrayExport", "Variables", "read_hdf5", "read_mat", "read_numpy"]
