import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from classify_support import blobs
from myokern.learn import LDA


@pytest.mark.parametrize("classes", [2, 5])
def test_agrees_with_scikit_learn(rng, classes):
    x, y = blobs(rng, classes=classes)
    ours, theirs = LDA().fit(x, y), LinearDiscriminantAnalysis(solver="lsqr").fit(x, y)
    np.testing.assert_allclose(ours.predict_proba(x), theirs.predict_proba(x), atol=1e-12)
    np.testing.assert_allclose(ours.confidence(x), theirs.predict_proba(x).max(axis=1))
    np.testing.assert_allclose(np.exp(ours.predict_log_proba(x)), ours.predict_proba(x))
    if classes == 2:
        np.testing.assert_allclose(ours.decision_function(x), theirs.decision_function(x))


def test_shrinkage_agrees_with_scikit_learn_on_standardised_columns(rng):
    x, y = blobs(rng)
    x = x @ rng.normal(size=(5, 5))
    ours = LDA(shrinkage=0.3).fit(x, y)
    z = x / (x - ours.means_[y]).std(axis=0)
    theirs = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=0.3).fit(z, y)
    np.testing.assert_allclose(ours.predict_proba(x), theirs.predict_proba(z), atol=1e-12)


@pytest.mark.parametrize("shrinkage", [None, 0.2, "auto"])
def test_units_do_not_matter(rng, shrinkage):
    x, y = blobs(rng)
    scaled = x * [1e-140, 1e-6, 1, 1e9, 1e140]
    expected = LDA(shrinkage=shrinkage).fit(x, y).predict_proba(x)
    got = LDA(shrinkage=shrinkage).fit(scaled, y).predict_proba(scaled)
    np.testing.assert_allclose(got, expected, atol=1e-10)


def test_repeated_collinear_and_constant_columns_change_nothing(rng):
    x, y = blobs(rng)
    wobble = np.where(rng.random(len(x)) < 0.5, 0.3, 0.1 + 0.2)
    extra = [x[:, 0] * 200, x[:, 1] - x[:, 2], np.full(len(x), 1.1), np.zeros(len(x)), wobble]
    wide = np.column_stack([x, *extra])
    expected = LDA().fit(x, y).predict_proba(x)
    np.testing.assert_allclose(LDA().fit(wide, y).predict_proba(wide), expected, atol=1e-9)


@pytest.mark.parametrize("shrinkage", [None, 0.5, "auto"])
@pytest.mark.parametrize("unit", [1e-100, 1, 1e100])
def test_a_column_that_is_constant_within_each_class_decides(rng, shrinkage, unit):
    x, y = rng.normal(size=(200, 3)), np.arange(200) % 4
    x[:, 0] = (1000 + y // 2) * unit
    x[:, 1] += 12 * (y % 2)  # It alone tells apart the classes that share a value.
    assert LDA(shrinkage=shrinkage).fit(x[:100], y[:100]).score(x[100:], y[100:]) == 1
    if shrinkage:
        assert LDA(shrinkage=shrinkage).fit(x[:, :1], y // 2).score(x[:, :1], y // 2) == 1


def test_automatic_shrinkage_helps_with_more_columns_than_rows(rng):
    x, y = blobs(rng, rows=500, features=100, spread=0.35)
    plain, shrunk = (LDA(shrinkage=s).fit(x[:60], y[:60]) for s in (None, "auto"))
    assert 0.5 < shrunk.shrinkage_ <= 1
    assert shrunk.score(x[60:], y[60:]) > plain.score(x[60:], y[60:]) + 0.1


def test_priors_shift_the_odds_by_their_ratio(rng):
    x, y = blobs(rng, classes=2)
    even, skewed = (LDA(priors=p).fit(x, y).decision_function(x) for p in ([1, 1], [0.2, 0.8]))
    np.testing.assert_allclose(skewed - even, np.log(4))


def test_bad_arguments_are_explained(rng):
    x, y = blobs(rng)
    for shrinkage in -0.1, 2, "oas", np.nan:
        with pytest.raises(ValueError, match="shrinkage must be"):
            LDA(shrinkage=shrinkage).fit(x, y)
    for priors in [1, 1], [1, 0, 1]:
        with pytest.raises(ValueError, match="priors must be 3 positive"):
            LDA(priors=priors).fit(x, y)
    with pytest.raises(ValueError, match="1 class"):
        LDA().fit(x, y * 0)
    with pytest.raises(ValueError, match="varies within a class"):
        LDA().fit(np.eye(3), [0, 1, 2])
