import numpy as np
import pytest
from scipy.linalg import subspace_angles
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.utils.estimator_checks import check_estimator

from myokern.learn import DiscriminantPCA


@pytest.fixture
def rows(rng):
    y = np.arange(300) % 3
    return (rng.normal(size=(300, 8)) + rng.normal(size=(3, 8))[y]) @ rng.normal(size=(8, 8)), y


def test_the_two_parts_match_scikit_learn(rows):
    X, y = rows
    out = DiscriminantPCA(4, discriminant_share=0.25, ridge=1e-9).fit_transform(X, y)
    assert out.shape == (300, 6)
    np.testing.assert_allclose([out[:, :4].var(0).sum(), out[:, 4:].var(0).sum()], [0.75, 0.25])
    eta = np.std([X[y == c].mean(0) for c in range(3)], axis=0) / X.std(0)
    principal = PCA(4).fit_transform(X / X.std(0) * eta)
    principal *= np.sqrt(0.75 / principal.var(0).sum())
    np.testing.assert_allclose(abs(out[:, :4]), abs(principal), atol=1e-9)
    assert (
        subspace_angles(out[:, 4:], LinearDiscriminantAnalysis().fit_transform(X, y)).max() < 1e-5
    )


def test_units_and_constant_columns_do_not_matter(rows):
    X, y = rows
    awkward = np.column_stack([(X + 1e4) * np.logspace(-20, 20, 8), np.full(300, 1.1)])
    got, expected = (DiscriminantPCA(4).fit_transform(a, y) for a in (awkward, X))
    np.testing.assert_allclose(got, expected, atol=1e-8)


def test_wide_rows_give_what_the_same_rows_repeated_do(rng):
    y = np.arange(12) % 3
    X = rng.normal(size=(12, 40)) + rng.normal(size=(3, 40))[y]
    wide, tall = (
        DiscriminantPCA(5).fit(X, y),
        DiscriminantPCA(5).fit(np.tile(X, (4, 1)), np.tile(y, 4)),
    )
    np.testing.assert_allclose(wide.components_, tall.components_, atol=1e-10)


def test_degenerate_rows_stay_finite(rng):
    y = np.array([0, 0, 1, 1])
    assert not DiscriminantPCA().fit_transform(np.ones((4, 3)), y).any()
    wide = np.column_stack([y, rng.normal(size=(4, 100))])
    assert DiscriminantPCA().fit_transform(wide, y).var(0).sum() == pytest.approx(1)


@pytest.mark.parametrize("bad", [{"n_components": 0}, {"discriminant_share": 2}, {"ridge": 0}])
def test_bad_parameters(rows, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        DiscriminantPCA(**bad).fit(*rows)


def test_is_a_scikit_learn_estimator():
    check_estimator(DiscriminantPCA(), on_skip=None)
