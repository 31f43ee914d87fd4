"""Programs written against a release must keep working, so the public surface only grows."""

import ast
import inspect
import re

import pytest

import api_surface
from support import run_python

for extra in ("dask.array", "matplotlib", "numcodecs", "zarr"):
    pytest.importorskip(extra)


RELEASED = sorted(api_surface.SNAPSHOT.with_name("released").glob("api-*.txt"))


def arguments(line):
    """The positional names in order, and every name with its default (None if it has none)."""
    listed = re.sub(r"<[^>]*>", lambda shown: repr(shown[0]), line.partition("(")[2])
    found = ast.parse(f"def f({listed}: pass").body[0].args
    positional = [a.arg for a in found.posonlyargs + found.args]
    defaults = [None] * (len(positional) - len(found.defaults)) + found.defaults + found.kw_defaults
    names = positional + [a.arg for a in found.kwonlyargs]
    named = {name: d and ast.unparse(d) for name, d in zip(names, defaults, strict=True)}
    return positional, named | {f"*{a.arg}": "()" for a in (found.vararg, found.kwarg) if a}


def still_holds(old, new):
    """Whether the line `new` of the surface takes every call that the line `old` took."""
    if old.startswith("myokern "):
        return old.split()[:2] == new.split()[:2] and set(old.split()) <= set(new.split())
    if old == new or not old.startswith("myokern.") or "(" not in old:
        return old == new
    if not new.startswith(old.partition("(")[0] + "("):
        return False
    (order, defaults), (new_order, new_defaults) = arguments(old), arguments(new)
    # A default may become None, to be read from a Recording where there is one.
    return (
        new_order[: len(order)] == order
        and all(name in new_defaults for name in defaults)
        and all(d is None or new_defaults[name] in (d, "None") for name, d in defaults.items())
        and all(d is not None or defaults.get(name, "") is None for name, d in new_defaults.items())
    )


@pytest.mark.parametrize("release", RELEASED, ids=lambda path: path.stem)
def test_every_released_call_still_works(release):
    current = api_surface.surface()
    lines = release.read_text("utf-8").splitlines()
    assert [old for old in lines if not any(still_holds(old, new) for new in current)] == []


@pytest.mark.parametrize(
    ("new", "holds"),
    [
        ("(x, fs=None, n=1, k=2, *, w=1, z=0)", True),
        ("(x, n=1, fs=None, *, w=1)", False),
        ("(x, fs, n=2, *, w=1)", False),
        ("(x, fs, n, *, w=1)", False),
        ("(x, fs, n=1)", False),
        ("(x, fs, *, n=1, w=1)", False),
        ("(x, fs, n=1, *, w=1, z)", False),
    ],
)
def test_a_break_is_seen(new, holds):
    assert still_holds("myokern.f(x, fs, n=1, *, w=1)", f"myokern.f{new}") == holds


def test_the_surface_matches_the_snapshot():
    recorded = set(api_surface.SNAPSHOT.read_text("utf-8").splitlines())
    changed = sorted(recorded ^ set(api_surface.surface()))
    assert changed == [], "record additions: python tests/api_surface.py"


@pytest.mark.parametrize(
    "path", ["_errors.CorruptStreamError", "_sifting.Decomposition", "io._recording.Recording"]
)
def test_pickles_find_classes_that_have_moved(path):
    module, _, name = path.rpartition(".")
    code = "import pickle, sys; print(pickle.loads(sys.argv[1].replace(' ', chr(10)).encode()))"
    assert f".{name}'>" in run_python(code, f"cmyokern.{module} {name} .")


def test_everything_public_has_a_docstring():
    missing = [
        name
        for name, value in api_surface.public_objects()
        if (callable(value) or isinstance(value, property)) and not inspect.getdoc(value)
    ]
    assert missing == []
