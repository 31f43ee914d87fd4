"""Builds a Cython module against the installed myokern."""

from Cython.Build import cythonize
from setuptools import Extension, setup

import myokern as mk

module = Extension(
    "emg_kurtosis",
    ["emg_kurtosis.pyx"],
    include_dirs=[mk.get_include()],
    library_dirs=[mk.get_library_dir()],
    libraries=["myokern"],
    # The first finds myokern beside this module wherever both are installed.
    runtime_library_dirs=["$ORIGIN/myokern/lib", mk.get_library_dir()],
)
setup(ext_modules=cythonize([module]))
