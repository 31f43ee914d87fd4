import pickle
from types import SimpleNamespace

import numpy as np
import pytest

import myokern as mk
from myokern import evaluate, recipes

WINDOW_RECIPES = [recipes.hos_knn, recipes.hudgins_lda, recipes.accurate]


@pytest.fixture(scope="module")
def person():
    return mk.datasets.simulate(duration=1)


@pytest.mark.parametrize("recipe", [*WINDOW_RECIPES, recipes.ninapro_lda, recipes.ninapro_lssvm])
def test_recipes_learn_and_pickle(person, recipe):
    w, labels, repetitions = person.windows(256, 128)
    train, test = evaluate.split_by_repetition(repetitions)
    model = recipe(person.fs).fit(w[train], labels[train])
    assert model.score(w[test], labels[test]) > 0.85
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(model)).predict(w), model.predict(w))


@pytest.mark.parametrize("recipe", WINDOW_RECIPES)
def test_units_and_offsets_change_no_decision(recipe):
    w, labels, _ = mk.datasets.simulate(duration=1, noise=150).windows(128, 128)
    volts = (w + 2000) * 1e-6
    a, b = (recipe(1000).fit(x[::2], labels[::2]).predict(x[1::2]) for x in (w, volts))
    np.testing.assert_array_equal(a, b)


@pytest.mark.parametrize("recipe", WINDOW_RECIPES)
def test_a_dead_channel_in_training(person, recipe):
    w, labels, repetitions = person.windows(256, 128)
    w[:, 2] = 512
    assert evaluate.holdout(recipe(person.fs), w, labels, repetitions).accuracy > 0.7


@pytest.mark.parametrize(
    ("fs", "size", "channels"), [(200, 40, 8), (4000, 600, 2), (1000, 200, 1), (2048, 400, 24)]
)
def test_accurate_at_other_rates_and_shapes(fs, size, channels):
    person = mk.datasets.simulate(classes=2, channels=channels, fs=fs, dtype=np.int16)
    assert evaluate.holdout(recipes.accurate(fs), *person.windows(size, size)).accuracy > 0.9


def test_hos_knn_keeps_three_cumulants_of_every_channel(person):
    model = recipes.hos_knn(person.fs).fit(*person.windows(256, 256)[:2])
    names = [name.split(":") for name in model[:-1].get_feature_names_out()]
    assert len({cumulant for cumulant, _ in names}) == 3
    assert [channel for _, channel in names] == list("0123") * 3


def test_ninapro_windowings(person):
    envelope = mk.datasets.Dataset(
        abs(person.data[:, ::10]), 100, person.labels[::10], person.repetitions[::10]
    )
    middle = recipes.ninapro_trials(envelope)
    assert middle.labels.tolist() == [1, 2, 3] * 6
    assert middle.windows[0].shape == (4, 34)
    above = recipes.ninapro_trials(envelope, windowing="threshold", share=0.5)
    assert evaluate.leave_one_repetition_out(recipes.ninapro_lssvm(), *above).accuracy > 0.8
    with pytest.raises(ValueError, match="CCC"):
        recipes.ninapro_lda().fit(above.windows, above.labels)


def strides(rng, count, sharpness=2):
    lengths = rng.integers(3000, 4000, count)
    shapes = [0.05 + np.abs(np.sin(np.linspace(0, 3 * np.pi, n))) ** sharpness for n in lengths]
    return [rng.uniform(1, 50) * shape * rng.normal(size=(2, len(shape))) for shape in shapes]


def test_screening_flags_another_pattern_but_not_another_gain_or_pace(rng):
    model = recipes.screening(1000).fit(strides(rng, 25))
    assert np.mean(model.predict(strides(rng, 20)) == 1) >= 0.8
    odd = strides(rng, 5, sharpness=12)
    assert model.predict(odd).tolist() == [-1] * 5
    assert model.contributions(odd).shape == (5, len(model.get_feature_names_out())) == (5, 54)
    copy = pickle.loads(pickle.dumps(model))
    wrapped = [SimpleNamespace(data=x, fs=1000.0) for x in odd]
    np.testing.assert_array_equal(copy.decision_function(wrapped), model.decision_function(odd))
    assert model.predict([np.full((2, 3000), 1.1)]).tolist() == [-1]


def test_screening_refuses_what_it_would_misread(rng):
    healthy = strides(rng, 4)
    model, x = recipes.screening(1000).fit(healthy), healthy[0]
    for bad, message in [
        (x, "list of recordings"),
        ([x.T], "transpose"),
        ([x[0]], "2 channels"),
        ([SimpleNamespace(data=x, fs=2000.0)], "resample"),
        ([x, x * np.nan], r"X\[1\]\[0, 0\] is nan"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.predict(bad)
    with pytest.raises(ValueError, match="at least 3"):
        recipes.screening(1000).fit(healthy[:2])
