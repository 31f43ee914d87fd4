import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.utils.estimator_checks import check_estimator

from myokern.learn import PCAMonitor
from myokern.learn._monitor import _jackson_mudholkar

LIMITS = ["calibrated", "jackson-mudholkar"]


def gaussian(rng, rows, columns=12, factors=3):
    mixing = np.random.default_rng(1).normal(size=(factors, columns))
    return rng.normal(size=(rows, factors)) @ mixing + 0.3 * rng.normal(size=(rows, columns))


@pytest.mark.parametrize("rows", [9, 200])
def test_statistics_match_scikit_learn(rng, rows):
    X, new = gaussian(rng, rows), gaussian(rng, 20)
    monitor = PCAMonitor().fit(X)
    z, z_new = ((a - X.mean(0)) / X.std(0, ddof=1) for a in (X, new))
    pca = PCA(0.95).fit(z)
    scores = pca.transform(z_new)
    residuals = z_new - pca.inverse_transform(scores)
    assert monitor.n_components_ == pca.n_components_
    np.testing.assert_allclose(monitor.contributions(new), residuals**2, atol=1e-10)
    np.testing.assert_allclose(monitor.spe(new), (residuals**2).sum(1))
    np.testing.assert_allclose(monitor.t2(new), (scores**2 / pca.explained_variance_).sum(1))
    np.testing.assert_allclose(monitor.contributions(new, statistic="t2").sum(1), monitor.t2(new))


@pytest.mark.parametrize("factors", [0, 3])
@pytest.mark.parametrize("statistic", ["spe", "t2", "both"])
@pytest.mark.parametrize("limit", LIMITS)
def test_five_percent_of_gaussian_rows_are_flagged(rng, limit, statistic, factors):
    monitor = PCAMonitor(limit=limit, statistic=statistic).fit(
        gaussian(rng, 20_000, factors=factors)
    )
    flagged = np.mean(monitor.predict(gaussian(rng, 40_000, factors=factors)) == -1)
    assert flagged == pytest.approx(0.05, abs=0.015)


@pytest.mark.parametrize("small", [0, 10, 25, 30, 60, 300])
def test_the_formula_holds_on_both_sides_of_h_zero(rng, small):
    variances = np.array([1, *[0.05] * small])
    spe = rng.chisquare(1, 100_000) + (0.05 * rng.chisquare(small, 100_000) if small else 0)
    assert np.mean(spe > _jackson_mudholkar(variances, 0.95)) == pytest.approx(0.05, abs=0.015)


def test_only_the_calibrated_limit_holds_with_few_subjects(rng):
    flagged = {limit: [] for limit in LIMITS}
    for _ in range(30):
        X, new = gaussian(rng, 10, 27), gaussian(rng, 100, 27)
        for limit in LIMITS:
            flagged[limit].append(PCAMonitor(limit=limit).fit(X).predict(new) == -1)
    assert np.mean(flagged["calibrated"]) < 0.12
    assert np.mean(flagged["jackson-mudholkar"]) > 0.5


def test_a_subjects_rows_are_left_out_together(rng):
    subjects = np.tile(np.arange(12), 5)
    X = gaussian(rng, 12, 27)[subjects] + 0.01 * rng.normal(size=(60, 27))
    new = gaussian(rng, 500, 27)
    assert np.mean(PCAMonitor().fit(X, groups=subjects).predict(new) == -1) < 0.25
    assert np.mean(PCAMonitor().fit(X).predict(new) == -1) > 0.5


def test_the_faulty_feature_is_named_and_constants_are_ignored(rng):
    X = np.column_stack([gaussian(rng, 300), np.full(300, 1.1)])
    monitor = PCAMonitor().fit(X)
    row = X.mean(0, keepdims=True)
    row[0, 12] = 99
    assert monitor.predict(row).tolist() == [1]
    row[0, 4] += 10
    assert monitor.predict(row).tolist() == [-1]
    assert monitor.contributions(row).argmax() == 4


def test_bad_input(rng):
    X = gaussian(rng, 10)
    for bad in [{"limit": "q"}, {"statistic": "q"}, {"confidence": 95}, {"n_components": 1.5}]:
        with pytest.raises(ValueError, match=next(iter(bad))):
            PCAMonitor(**bad).fit(X)
    with pytest.raises(ValueError, match="at least 3, not 2"):
        PCAMonitor().fit(X, groups=np.arange(10) % 2)
    with pytest.raises(ValueError, match="constant"):
        PCAMonitor().fit(np.ones((5, 3)))
    monitor = PCAMonitor().fit(X)
    X[3, 1] = np.nan
    with pytest.raises(ValueError, match=r"X\[3, 1\] is nan"):
        monitor.predict(X)


@pytest.mark.parametrize("limit", LIMITS)
def test_is_a_scikit_learn_estimator(limit):
    check_estimator(PCAMonitor(limit=limit), on_skip=None)
