import tracemalloc

import numpy as np
import pytest
from sklearn.linear_model import Ridge
from sklearn.metrics.pairwise import pairwise_kernels, rbf_kernel
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict

from classify_support import blobs
from myokern.learn import LSSVM, _cholesky, _lssvm_solve


@pytest.fixture
def small_tiles(monkeypatch):
    monkeypatch.setattr(_cholesky, "_TILE", 17)
    monkeypatch.setattr(_lssvm_solve, "_BLOCK", 13)


def signs(y):
    return np.where(y[:, None] == np.unique(y), 1.0, -1.0)


@pytest.mark.usefixtures("small_tiles")
@pytest.mark.parametrize("kernel", ["rbf", "linear"])
@pytest.mark.parametrize("classes", [2, 4])
def test_solves_the_published_system(rng, kernel, classes):
    x, y = blobs(rng, rows=90, classes=classes)
    train, targets = x[:70], signs(y[:70])
    gram = pairwise_kernels(x, train, kernel, filter_params=True, gamma=0.2)
    system = np.block([[np.zeros((1, 1)), np.ones((1, 70))], [np.ones((70, 1)), gram[:70]]])
    system[1:, 1:] += np.eye(70) / 3
    solved = np.linalg.solve(system, np.vstack([np.zeros(classes), targets]))
    expected = gram @ solved[1:] + solved[0]
    model = LSSVM(kernel=kernel, C=3, gamma=0.2).fit(train, y[:70])
    np.testing.assert_allclose(
        model.decision_function(x), expected[:, 1] if classes == 2 else expected, atol=1e-10
    )


@pytest.mark.usefixtures("small_tiles")
@pytest.mark.parametrize("kernel", ["rbf", "linear"])
@pytest.mark.parametrize("groups", [None, 3, 11])
def test_closed_form_tuning_equals_refitting(rng, kernel, groups):
    x, y = blobs(rng, rows=40, spread=0.7)
    given = None if groups is None else rng.permutation(40) % groups
    costs, gammas = [0.02, 30.0], [0.05, 1.0]
    tuned = LSSVM(kernel=kernel, C=costs, gamma=gammas).fit(x, y, groups=given)
    folds = list(LeaveOneGroupOut().split(x, y, np.arange(40) if given is None else given))
    for (i, j), accuracy in np.ndenumerate(tuned.loo_accuracy_):
        model = LSSVM(kernel=kernel, C=costs[i], gamma=gammas[j])
        assert accuracy == pytest.approx(np.mean(cross_val_predict(model, x, y, cv=folds) == y))
    chosen = costs.index(tuned.C_), gammas.index(tuned.gamma_) if kernel == "rbf" else 0
    assert tuned.loo_accuracy_[chosen] == tuned.loo_accuracy_.max() > tuned.loo_accuracy_.min()


@pytest.mark.usefixtures("small_tiles")
@pytest.mark.parametrize("bounds", [None, np.array([0, 1, 4, 21, 22, 40])])
@pytest.mark.parametrize("kernel", ["rbf", "linear"])
def test_left_out_residuals_equal_those_of_refitted_models(rng, kernel, bounds):
    x, y = blobs(rng, rows=40)
    model = LSSVM(kernel=kernel, C=5.0, gamma=0.3)
    got = model._solve(x, signs(y), 5.0, 0.3).left_out_residuals(bounds)
    groups = np.arange(40) if bounds is None else np.digitize(np.arange(40), bounds)
    folds = LeaveOneGroupOut().split(x, y, groups)
    scores = cross_val_predict(model, x, y, cv=folds, method="decision_function")
    np.testing.assert_allclose(got, signs(y) - scores, atol=1e-10)


def test_auto_finds_the_narrow_kernel_that_a_checkerboard_needs(rng):
    x = rng.uniform(0, 5, size=(900, 2))
    y = np.floor(x).sum(axis=1) % 2
    plain, tuned = LSSVM(), LSSVM(C="auto", gamma="auto")
    scores = [model.fit(x[:400], y[:400]).score(x[400:], y[400:]) for model in (plain, tuned)]
    assert scores[1] > scores[0] + 0.1


@pytest.mark.usefixtures("small_tiles")
def test_max_support_is_ridge_regression_on_nystroem_features(rng):
    x, y = blobs(rng, rows=200)
    model = LSSVM(C=4, gamma=0.2, max_support=20, max_samples=20).fit(x, y)
    kept = [(x == row).all(axis=1).argmax() for row in model.support_vectors_]
    assert np.bincount(y[kept]).tolist() == [5, 5, 10]
    values, vectors = np.linalg.eigh(rbf_kernel(x[kept], gamma=0.2))
    features = rbf_kernel(x, x[kept], gamma=0.2) @ (vectors / np.sqrt(values))
    expected = Ridge(alpha=1 / 4).fit(features, signs(y)).predict(features)
    np.testing.assert_allclose(model.decision_function(x), expected, atol=1e-6)


@pytest.mark.parametrize("max_support", [None, 60])
def test_repeated_rows_are_no_trouble(rng, max_support):
    x, y = blobs(rng, rows=12, spread=5)
    model = LSSVM(max_support=max_support).fit(np.repeat(x, 10, axis=0), np.repeat(y, 10))
    assert model.score(x, y) == 1


@pytest.mark.parametrize("C", [10, [1, 10]])
def test_memory_stays_near_one_kernel_matrix(rng, C):
    x, y = blobs(rng, rows=1500, features=38)
    tracemalloc.start()
    LSSVM(C=C).fit(x, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 0.5 < peak / (8 * len(x) ** 2) < 2.5


def test_too_many_rows_are_refused_with_a_remedy():
    x, y = np.zeros((20_001, 1)), np.arange(20_001) % 2
    with pytest.raises(ValueError, match=r"max_samples=20000.*max_support"):
        LSSVM().fit(x, y)
    assert LSSVM(kernel="linear").fit(x + y[:, None], y).predict([[1]]) == 1


@pytest.mark.parametrize(
    ("options", "groups", "text"),
    [
        ({"kernel": "poly"}, None, "kernel must be"),
        ({"C": 0}, None, "C must be"),
        ({"C": []}, None, "C must be"),
        ({"gamma": "median"}, None, 'gamma must be.*"scale"'),
        ({"gamma": [1, np.nan]}, None, "gamma must be"),
        ({"max_support": 0}, None, "max_support must be"),
        ({"C": 1e30, "gamma": 1e-9}, None, "lower C"),
        ({"C": "auto"}, [0] * 120, "at least 2 groups"),
        ({}, [0, 1], "groups must have shape"),
    ],
)
def test_bad_arguments_are_explained(rng, options, groups, text):
    with pytest.raises(ValueError, match=text):
        LSSVM(**options).fit(*blobs(rng), groups=groups)
