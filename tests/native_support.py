"""Building and running C and C++ programs against the library in the installed package."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

import myokern as mk


def run(*command, data=b"", **options):
    done = subprocess.run(list(map(str, command)), input=data, capture_output=True, **options)
    assert done.returncode == 0, (done.stdout[-2000:] + done.stderr).decode(errors="replace")
    return done.stdout


def compiled(source, folder, flags=None):
    """The program built from `source`, by default against the package's own library."""
    if ready := os.environ.get("MYOKERN_PROGRAMS"):  # `make check-windows` builds them on Linux.
        if not (program := Path(ready, source.stem + ".exe")).exists():
            pytest.skip(f"{source.name} is not built for Windows")
        return program
    is_c = source.suffix == ".c"
    compiler = os.environ.get("CC", "cc") if is_c else os.environ.get("CXX", "c++")
    if not shutil.which(compiler):
        pytest.skip(f"needs the compiler {compiler}")
    if os.name == "nt":
        pytest.skip("the flags here are those of Linux and macOS")
    lib = mk.get_library_dir()
    flags = flags or [f"-I{mk.get_include()}", f"-L{lib}", f"-Wl,-rpath,{lib}", "-lmyokern"]
    standard = "-std=c99" if is_c else "-std=c++17"
    program = folder / source.stem
    run(
        compiler, standard, "-Wall", "-Wextra", "-Werror", source, "-o", program, *flags, "-pthread"
    )
    return program
