"""Accuracy on public recordings, by the protocols of bench/results.py."""

from functools import cache

import pytest

import results
from myokern import recipes

MISSED = pytest.mark.xfail(raises=AssertionError, reason="an aim not met: see docs/recognition.md")


@cache
def accuracy(data, name, recipe):
    return results.gestures(data, name, getattr(recipes, recipe))


@pytest.mark.parametrize(
    ("recipe", "name", "least"),
    [
        ("hos_knn", "3dc", 78),
        ("hos_knn", "unb50", 85),
        ("hos_knn", "grasps", 75),
        ("accurate", "3dc", 92.5),
        pytest.param("accurate", "unb50", 96, marks=MISSED),
        pytest.param("accurate", "unb20", 80, marks=MISSED),
        ("accurate", "grasps", 79),
    ],
)
def test_gestures(data, recipe, name, least):
    assert accuracy(data, name, recipe) >= least


@pytest.mark.parametrize("name", results.GESTURES)
def test_accurate_beats_the_usual_baseline(data, name):
    assert accuracy(data, name, "accurate") >= accuracy(data, name, "hudgins_lda") + 2


@pytest.mark.parametrize(("recipe", "least"), [("ninapro_lda", 88), ("ninapro_lssvm", 92)])
def test_ninapro(data, recipe, least):
    assert results.ninapro(data, getattr(recipes, recipe)()) >= least


@pytest.mark.parametrize("per_muscle", [True, False])
def test_few_left_out_healthy_people_are_flagged(data, per_muscle):
    healthy, patients, _ = results.screening(data, per_muscle=per_muscle)["calibrated"]
    assert healthy <= 15
    assert patients > healthy
