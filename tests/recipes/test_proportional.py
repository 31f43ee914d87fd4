import numpy as np
import pytest
from sklearn import config_context
from sklearn.kernel_ridge import KernelRidge
from sklearn.utils.estimator_checks import check_estimator

import myokern as mk
from myokern.learn import KernelRegressor, Levels
from myokern.stream import Stream

TIME = np.arange(40_000) / 1000
FORCES = 1.2 + np.sin(TIME[:, None] * [0.9, 1.7])
EMG = (FORCES @ [[1, 0.2, 0.5], [0.1, 1, 0.5]]).T * np.random.default_rng(0).normal(
    size=(3, 40_000)
)


def examples(x, targets):
    return mk.datasets.target_windows(x, targets, TIME // 10, size=300, hop=40)


@pytest.mark.kernel
@pytest.mark.parametrize("rectified", [False, True])
@pytest.mark.parametrize("outputs", [0, slice(1), slice(2)])
def test_it_learns_saves_and_streams(rectified, outputs, tmp_path):
    x = abs(EMG) if rectified else EMG + 50 + TIME
    w, y, repetitions = examples(x, FORCES[:, outputs])
    early = repetitions < 2
    model = mk.recipes.proportional(1000, rectified).fit(w[early], y[early])
    assert model.score(w[~early], y[~early]) > 0.9
    mk.save(model, tmp_path / "m")
    expected = mk.load(tmp_path / "m").predict(mk.windows(x, 300, 200))
    assert expected.shape[1:] == y.shape[1:]
    np.testing.assert_allclose(Stream(tmp_path / "m", 200).push(x), expected, atol=1e-7)
    smooth = Stream(model, 200, smoothing=0.75).push(x)
    np.testing.assert_allclose(smooth[1:], 0.75 * smooth[:-1] + 0.25 * expected[1:], atol=1e-7)


def test_beyond_the_training_range_the_output_levels_off():
    w, y, _ = examples(EMG[:1] / (FORCES @ [1, 0.1]) * FORCES[:, 0], FORCES[:, 0])
    model, strongest = mk.recipes.proportional(1000).fit(w, y), w[y.argmax()]
    assert model.predict([0 * strongest, 30 * strongest]) == pytest.approx([0.2, 2.2], abs=0.2)


def test_units_and_pandas_output_change_nothing():
    pytest.importorskip("pandas")
    (w, y, repetitions), units = examples(EMG, FORCES), np.array([1e3, 1e-3])
    a = mk.evaluate.holdout(mk.recipes.proportional(1000), w, y, repetitions)
    with config_context(transform_output="pandas"):
        b = mk.evaluate.holdout(mk.recipes.proportional(1000), w * 1e-6, y * units, repetitions)
    np.testing.assert_allclose(b.predictions[0] / units, a.predictions[0], atol=1e-6)


def test_the_regressor_is_kernel_ridge_on_its_own_axes(rng):
    X = rng.normal(size=(150, 4))
    y = np.sin(X[:, :2]) + 5
    model = KernelRegressor(C=3).fit(X, y)
    points = model.support_vectors_
    assert points.var(axis=0).sum() == pytest.approx(1)
    peer = KernelRidge(1 / 3, kernel="rbf", gamma=model.gamma).fit(points, y - model.intercept_)
    np.testing.assert_allclose(model.predict(X), peer.predict(points) + model.intercept_)
    few = KernelRegressor(C=3, max_support=60).fit(X, y)
    assert len(few.support_vectors_) == 60
    np.testing.assert_allclose(few.predict(X), model.predict(X), atol=0.05)
    np.testing.assert_allclose(KernelRegressor().fit(X, np.full(150, 2.0)).predict(X), 2)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_the_regressor_follows_scikit_learn():
    check_estimator(KernelRegressor())


def test_levels_by_hand():
    w = [[[1, 5, 2, 2], [0, 0, 0, 16]]]
    np.testing.assert_allclose(Levels((1, 0.5), power=1).fit_transform(w), [[7 / 3, 16 / 3, 0, 16]])
    levels = Levels((0.25,), rectified=True, power=0.5).fit(w)
    np.testing.assert_allclose(levels.transform(w) ** 2, [[2, 16, 7 / 3, 16 / 3]])
    assert levels.get_feature_names_out("ab")[[1, 2]].tolist() == ["MAV[-1:]:b", "MAVFD[-4:]:a"]


def test_bad_input_is_named():
    w, y, _ = examples(EMG, FORCES)
    w, y = w[:50], y[:50]
    model = mk.recipes.proportional(1000).fit(w, y)
    holed = np.where(np.arange(50)[:, None, None] == 7, np.nan, w)
    for call, message in [
        (lambda: model.predict(w[:, :2]), "2 channels of 300 samples, but"),
        (lambda: model.predict(holed), r"X\[7, 0\] is nan"),
        (lambda: mk.recipes.proportional(1000).fit(w, y[1:]), "inconsistent numbers"),
        (lambda: mk.recipes.proportional(1000).fit(w, np.ma.masked_less(y, 2)), "NaN"),
        (lambda: mk.recipes.proportional(1000).fit(0 * w, y), "no column of X varies"),
        (lambda: Levels((1, 2)).fit(w), "up to 1"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.kernel
def test_ninapro_online_streams(tmp_path):
    person = mk.datasets.simulate(channels=10, duration=1)
    envelope = abs(person.data).reshape(10, -1, 10).mean(axis=2)
    w, y, _ = mk.preprocess.labelled_windows(envelope, person.labels[::10], size=20, hop=5)
    model = mk.recipes.ninapro_online().fit(w[:200], y[:200])
    assert model.score(w[200:], y[200:]) > 0.95
    mk.save(model, tmp_path / "m")
    expected = model.predict(mk.windows(envelope, 20, 3))
    np.testing.assert_array_equal(Stream(tmp_path / "m", 3).push(envelope), expected)
