"""What KNN, LDA and LSSVM have in common, and KNN's vote."""

import pickle

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.neighbors import KNeighborsClassifier
from sklearn.utils.estimator_checks import check_estimator

from classify_support import blobs
from myokern.learn import KNN, LDA, LSSVM
from support import layouts

MODELS = [KNN(), LDA(), LSSVM(), LSSVM(kernel="linear"), LSSVM(max_support=15)]


@pytest.fixture(params=MODELS, ids=repr)
def model(request):
    return clone(request.param)


def test_passes_scikit_learns_checks(model):
    results = check_estimator(model, on_skip=None)
    assert sum(result["status"] == "passed" for result in results) > 40


def test_string_labels_come_back(model, rng):
    x, y = blobs(rng, spread=6)
    names = np.array(["rest", "open", "close"])[y]
    assert model.fit(x, names).predict(x).tolist() == names.tolist()


def test_confidence_is_higher_for_right_answers(model, rng):
    x, y = blobs(rng, rows=800, spread=0.7)
    model.fit(x[:400], y[:400])
    confidence, right = model.confidence(x[400:]), model.predict(x[400:]) == y[400:]
    assert 0 <= confidence.min() <= confidence.max() <= 1
    assert confidence[right].mean() > confidence[~right].mean() + 0.05


def test_plain_arrays_restore_the_model(model, rng):
    x, y = blobs(rng)
    expected = model.fit(x, y).confidence(x)
    rebuilt = clone(model)
    for name, value in vars(model).items():
        if name.endswith("_"):
            assert np.asarray(value).dtype.kind in "if"
            setattr(rebuilt, name, value)
    for copy in rebuilt, pickle.loads(pickle.dumps(model)):
        np.testing.assert_array_equal(copy.confidence(x), expected)


@pytest.mark.parametrize("in_place", [False, True])
def test_a_changed_attribute_takes_effect_as_in_a_pickle(model, in_place, rng):
    x, y = blobs(rng)
    model.fit(x, y)
    for name in {"intercept_", "coef_", "dual_coef_", "support_vectors_", "points_"} & {
        *vars(model)
    }:
        before = model.confidence(x)
        changed = getattr(model, name) + rng.normal(size=getattr(model, name).shape)
        if in_place:
            getattr(model, name)[...] = changed
        else:
            setattr(model, name, changed)
        assert (model.confidence(x) != before).any()
        np.testing.assert_array_equal(
            model.confidence(x), pickle.loads(pickle.dumps(model)).confidence(x)
        )


def test_a_large_attribute_can_be_replaced_but_not_changed_in_place(rng):
    x, y = blobs(rng, rows=3000, spread=6)
    model = KNN(1).fit(x, y)
    with pytest.raises(ValueError, match="read-only"):
        model.points_[0] = 0
    model.points_ = x[::-1].copy()
    np.testing.assert_array_equal(model.predict(x), y[::-1])


def test_a_second_fit_forgets_the_first(model, rng):
    model.fit(*blobs(rng, features=9, classes=4))
    x, y = blobs(rng)
    expected = clone(model).fit(x, y).confidence(x)
    np.testing.assert_array_equal(model.fit(x, y).confidence(x), expected)


def test_any_layout_gives_the_same_and_is_not_kept(model, rng):
    x, y = blobs(rng)
    expected = model.fit(x, y).confidence(x)
    for form in layouts(x).values():
        np.testing.assert_array_equal(model.fit(form, y).confidence(form), expected)
    assert not any(np.shares_memory(v, x) for v in vars(model.fit(x, y)).values() if np.ndim(v))
    assert model.predict(x[:0]).shape == (0,)


def test_an_offset_changes_nothing(model, rng):
    x, y = blobs(rng)
    expected = model.fit(x, y).confidence(x)
    np.testing.assert_allclose(model.fit(x + 1e6, y).confidence(x + 1e6), expected, atol=1e-6)


def test_nan_and_masked_values_are_named(model, rng):
    x, y = blobs(rng)
    holed = x.copy()
    holed[[17, 30], 2] = np.nan
    for bad in holed, np.ma.array(x, mask=np.isnan(holed)):
        with pytest.raises(ValueError, match=r"X\[17, 2\] is NaN"):
            model.fit(x, y).predict(bad)
        with pytest.raises(ValueError, match=r"X\[17, 2\] is NaN"):
            model.fit(bad, y)
        with pytest.raises(NotFittedError):
            model.predict(x)


def test_knn_agrees_with_scikit_learn_where_votes_are_not_tied(rng):
    x, y = blobs(rng, rows=600, classes=5)
    ours, theirs = (m(5).fit(x[:400], y[:400]) for m in (KNN, KNeighborsClassifier))
    shares = theirs.predict_proba(x[400:])
    np.testing.assert_allclose(ours.predict_proba(x[400:]), shares)
    clear = (shares == shares.max(axis=1, keepdims=True)).sum(axis=1) == 1
    assert 100 < clear.sum() < 200
    np.testing.assert_array_equal(ours.predict(x[400:])[clear], theirs.predict(x[400:])[clear])
    np.testing.assert_array_equal(ours.predict_proba(x).argmax(axis=1), ours.predict(x))


@pytest.mark.kernel
def test_a_tied_vote_goes_to_the_nearest_neighbours_class():
    line = np.arange(5.0)[:, None]
    assert KNN(3).fit(line[:3], list("bca")).predict([[-1], [1.1], [9]]).tolist() == list("bca")
    # The nearest of all is outvoted, and of the two tied classes "z" is nearer.
    model = KNN(5).fit(line, list("mzaaz"))
    assert (model.predict([[0]])[0], model.confidence([[0]])[0]) == ("z", 0.4)


def test_knn_explains_a_bad_k():
    with pytest.raises(ValueError, match="n_neighbors=5 is more than the 4 sample"):
        KNN(5).fit(np.eye(4), [0, 0, 1, 1])
    with pytest.raises(ValueError, match="n_neighbors must be at least 1"):
        KNN(0).fit(np.eye(4), [0, 0, 1, 1])
