"""Imports go down the floors of docs/architecture.md, never up."""

import ast
import re

from support import ROOT, run_python

PYTHON = [
    "_core",
    "_base",
    "_checks",
    "_recording",
    "hos features wavelet spiht emd neighbors",
    "learn codec metrics preprocess _model",
    "recipes stream evaluate fatigue quality tiny",
    "plot io datasets zarr dask live reference",
    "cli __main__",
]
NATIVE = [
    "base tiny",
    "dsp",
    "hos features wavelet spiht emd neighbors classify signal text",
    "stream codec",
    "bindings capi",
]
PACKAGE = ROOT / "python" / "myokern"


def floor_of(floors, area):
    found = [level for level, names in enumerate(floors) if area in names.split()]
    assert found, f"{area} is on no floor"
    return found[0]


def home_of(name):
    """The area behind `myokern.NAME`, which may be a function that the package re-exports."""
    if name == "_core" or list(PACKAGE.glob(f"{name}.py")) or (PACKAGE / name).is_dir():
        return name
    start = (PACKAGE / "__init__.py").read_text("utf-8")
    found = re.search(rf"from \.(\w+)\S* import .*\b{name}\b", start)
    return found[1] if found else "_core"


def imported_names(path):
    package = ["myokern", *path.relative_to(PACKAGE).parent.parts]
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            names = [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            start = package[: len(package) + 1 - node.level] if node.level else []
            start += node.module.split(".") if node.module else []
            names = [[*start, alias.name] for alias in node.names]
        else:
            continue
        yield from (name[1:] for name in names if name[0] == "myokern" and len(name) > 1)


def imported_areas(path):
    return [home_of(name[0]) for name in imported_names(path)]


def file_of(name):
    """The module that an imported name lies in."""
    folder = PACKAGE.joinpath(*name)
    found = [p for p in (folder.with_suffix(".py"), folder / "__init__.py") if p.exists()]
    return found[0] if found else file_of(name[:-1])


def test_python_imports_go_down():
    wrong = []
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "__init__.py"}:
        area = path.relative_to(PACKAGE).parts[0].removesuffix(".py")
        for used in imported_areas(path):
            if floor_of(PYTHON, used) > floor_of(PYTHON, area):
                wrong.append(f"{path.relative_to(PACKAGE)} imports {used}")
    assert wrong == []


def test_the_reference_never_reaches_a_kernel():
    """It shares the kernels' options and results, but nothing that calls the core."""
    pending, seen, wrong = list((PACKAGE / "reference").rglob("*.py")), set(), []
    while pending:
        seen.add(path := pending.pop())
        for name in imported_names(path):
            if name[0] != "_core":
                pending += {file_of(name)} - seen
            elif name != ["_core", "call"]:  # It only sets the floating-point mode.
                wrong.append(str(path.relative_to(PACKAGE)))
    assert PACKAGE / "emd" / "_sifting.py" in seen
    assert wrong == []


def test_native_includes_go_down():
    wrong = []
    for path in (ROOT / "csrc").rglob("*.[ch]pp"):
        area = path.relative_to(ROOT / "csrc").parts[0]
        for used in re.findall(r'#include ["<](\w+)/', path.read_text("utf-8")):
            used = "bindings" if used == "pybind11" else used
            if used != "sys" and floor_of(NATIVE, used) > floor_of(NATIVE, area):
                wrong.append(f"{path.name} in {area} includes {used}")
    assert wrong == []


def test_the_kernels_load_numpy_alone():
    code = """
        import sys, numpy
        before = set(sys.modules)
        import myokern
        for name in sys.argv[1].split():
            getattr(myokern, name)
        loaded = {name.partition(".")[0] for name in set(sys.modules) - before}
        print(*sorted(loaded - sys.stdlib_module_names - {"numpy"}))
    """
    assert run_python(code, PYTHON[4] + " codec stream") == "myokern"
