"""Helpers that tests of several areas share."""

import ctypes
import os
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest

from myokern import _core, get_library_dir

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("MYOKERN_DATA", ROOT.parent / "shared" / "data")).resolve()

_ALL_ISAS = ["baseline", "avx2", "avx512"]
ISAS = _ALL_ISAS[: _ALL_ISAS.index(_core.best_isa()) + 1]

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's resource limits")


def c_library():
    """The shared library that the package carries."""
    found = Path(get_library_dir()).glob("*myokern.*")
    return ctypes.CDLL(str(next(p for p in found if p.suffix in (".so", ".dylib", ".dll"))))


def layouts(x):
    """The values of `x` in each awkward form that the array rules accept, by name."""
    read_only = x.copy()
    read_only.flags.writeable = False
    unaligned = np.empty(x.nbytes + 1, np.uint8)[1:].view(x.dtype).reshape(x.shape)
    unaligned[...] = x
    forms = {
        "strided": np.repeat(x, 2, axis=-1)[..., ::2],
        "reversed in time": x[..., ::-1].copy()[..., ::-1],
        "reversed rows": x[::-1].copy()[::-1],
        "fortran": np.asfortranarray(x),
        "read-only": read_only,
        "big-endian": x.astype(x.dtype.newbyteorder(">")),
        "unaligned": unaligned,
    }
    if x.dtype == np.float64:
        forms["list"] = x.tolist()
    return forms


def run_python(code, *args, **env):
    """What `code` prints in a new interpreter, with these environment variables added."""
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(code), *map(str, args)],
        env={**os.environ, **env},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()
