"""Programs written against a release must keep working, so the public surface only grows."""

import inspect

import pytest

import api_surface

for extra in ("dask.array", "matplotlib", "numcodecs", "zarr"):
    pytest.importorskip(extra)


def test_the_surface_matches_the_snapshot():
    recorded = set(api_surface.SNAPSHOT.read_text("utf-8").splitlines())
    current = set(api_surface.surface())
    assert sorted(recorded - current) == [], "released API was changed or removed"
    assert sorted(current - recorded) == [], "record additions: python tests/api_surface.py"


def test_everything_public_has_a_docstring():
    missing = [
        name
        for name, value in api_surface.public_objects()
        if (callable(value) or isinstance(value, property)) and not inspect.getdoc(value)
    ]
    assert missing == []
