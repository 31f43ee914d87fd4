"""The Cython declarations, held to the C header by a compiler."""

import os
import re
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

import myokern as mk
from api_surface import c_declarations
from native_support import run

PXD = Path(mk.__file__).with_suffix(".pxd").read_text("utf-8")
FUNCTION = re.compile(r"^ {4}([\w* ]+?) ?\b(mk_\w+)\(([^)]*)\)", re.M)
TYPE = re.compile(r"^ {4}ctypedef (struct|enum) (\w+):\n((?: {8}.+\n)+)", re.M)


def names(declarations):
    """The names that these parameters, fields or constants declare, in order."""
    parts = re.split(r"[,;\n]", re.sub(r"=[^,]*|\[\w*\]", "", declarations))
    return [re.findall(r"\w+", part)[-1] for part in parts if part.strip() not in ("", "void")]


def test_it_declares_every_name_in_the_order_of_the_header():
    header = {}
    for line in c_declarations():
        if found := re.search(r"(mk_\w+)\((.*)\);", line):
            header[found[1]] = names(found[2])
        elif found := re.search(r"\{(.*)\} (\w+);", line):
            header[found[2]] = names(found[1])
    declared = [*FUNCTION.findall(PXD), *TYPE.findall(PXD)]
    assert {name: names(body) for _, name, body in declared if body.strip() != "pass"} == header


def compiler_errors(pxd, folder):
    """Assigns each function and field to a pointer of the type that `pxd` gives it."""
    lines = ["from declared cimport *", "def check():"]
    for result, name, parameters in FUNCTION.findall(pxd):
        lines.append(f"    cdef {result} (*to_{name})({parameters}) noexcept nogil")
        lines.append(f"    to_{name} = {name}")
    for kind, name, body in TYPE.findall(pxd):
        if kind == "struct" and body.strip() != "pass":
            lines.append(f"    cdef {name} a_{name}")
            for field_type, fields in re.findall(r"^ *(.+?) (\w+(?:, \w+)*)$", body, re.M):
                for field in fields.split(", "):
                    lines.append(f"    cdef {field_type}* {name}_{field} = &a_{name}.{field}")
    (folder / "declared.pxd").write_text(pxd, "utf-8")
    (folder / "check.pyx").write_text("\n".join(lines), "utf-8")
    run(sys.executable, "-m", "cython", "-3", "check.pyx", cwd=folder)
    includes = [f"-I{path}" for path in (mk.get_include(), sysconfig.get_path("include"))]
    command = [os.environ.get("CC", "cc"), "-fsyntax-only", "-Werror", *includes, "check.c"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True).stderr


def test_its_types_are_the_headers(tmp_path):
    pytest.importorskip("Cython")
    assert compiler_errors(PXD, tmp_path) == ""


def test_a_wrong_type_is_seen(tmp_path):
    pytest.importorskip("Cython")
    wrong = PXD.replace("int max_lag", "long long max_lag", 1).replace("size_t hop", "int hop", 1)
    errors = compiler_errors(wrong, tmp_path)
    assert "to_mk_cumulant_count" in errors
    assert "mk_stream_options_hop" in errors
