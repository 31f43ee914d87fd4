"""Accuracy on public recordings, by the protocols of bench/studies/results.py."""

from functools import cache

import numpy as np
import pytest

from bench.studies import control_protocols as control
from bench.studies import results
from myokern import recipes

# To stay quick, a band put on again is tested on one in so many of each person's later sittings.
EVERY = {"continuous": 1, "days": 3, "rotation": 4, "shift": 4}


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
        ("accurate", "unb50", 93.5),
        ("accurate", "unb20", 79.3),
        ("accurate", "grasps", 82),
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


def test_bad_electrodes(data):
    options = {"channels": [3], "every": 3}
    people = results.people(data, "gestures/3dc", control.bad_electrodes, recipes.robust, **options)
    mean = {key: np.mean([person[key] for person in people]) for key in people[0]}
    assert mean["clean"] >= 92
    assert min(mean[fault] for fault in control.FAULTS if fault != "two channels") >= 91.3
    assert mean["two channels"] >= mean["clean"] - 3
    assert mean["named"] >= 93
    assert mean["flagged"] <= 3


@pytest.mark.parametrize(
    ("name", "floors"),
    [
        ("continuous", (69, 78, 84)),
        ("days", (68, 77, 84)),
        ("rotation", (22.5, 82, 89.5)),
        ("shift", (59, 98, 98)),
    ],
)
def test_a_band_put_on_again(data, name, floors):
    """The floors are for no adapting, and for adapting without and with labels."""
    protocol = control.band_put_on_again
    people = np.array(
        results.people(data, f"sessions/{name}", protocol, recipes.robust, every=EVERY[name])
    )
    assert (people.mean(axis=0) >= floors).all(), people.mean(axis=0)
    assert (people[:, 1] >= people[:, 0] - 1).all(), people


@pytest.mark.parametrize(
    ("folder", "protocol", "recipe", "least"),
    [
        ("grip", control.regression, recipes.proportional, 0.935),
        ("ninapro_db1", control.regression, recipes.proportional, 0.52),
        ("ninapro_db1", control.online, recipes.ninapro_online, 83),
    ],
    ids=["grip", "glove", "online"],
)
def test_proportional_and_online_control(data, folder, protocol, recipe, least):
    assert np.mean(results.people(data, folder, protocol, recipe)) >= least
