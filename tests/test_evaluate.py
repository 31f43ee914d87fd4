import numpy as np
import pytest
from sklearn.metrics import confusion_matrix, roc_auc_score
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
from sklearn.pipeline import make_pipeline

import myokern as mk
from myokern import evaluate
from myokern.learn import KNN, LDA, Features, ForwardSelector, PCAMonitor


@pytest.fixture(scope="module")
def labelled():
    person = mk.datasets.simulate(channels=2, repetitions=4, duration=0.6, noise=60)
    w, labels, repetitions = person.windows(64, 32)
    return w, np.array(["open", "close", "flex", "extend"])[labels], repetitions


def test_split_by_repetition():
    repetitions = [5, 1, 3, 5, 1]
    assert [s.tolist() for s in evaluate.split_by_repetition(repetitions)] == [[1, 2, 4], [0, 3]]
    assert evaluate.split_by_repetition(repetitions, test=[1])[1].tolist() == [1, 4]
    for test in ([2], [1, 3, 5], []):
        with pytest.raises(ValueError, match="some, but not all"):
            evaluate.split_by_repetition(repetitions, test=test)
    with pytest.raises(ValueError, match="at least 2 repetitions"):
        evaluate.split_by_repetition([0, 0])


def test_no_sample_is_in_both_training_and_test():
    sample = np.arange(1200)
    w, _, repetitions = mk.preprocess.labelled_windows(sample, sample // 100 % 3, size=40, hop=3)
    train, test = evaluate.split_by_repetition(repetitions)
    assert len(train) == len(test) > 0
    assert np.intersect1d(w[train], w[test]).size == 0


def test_protocols_match_scikit_learn(labelled):
    w, labels, repetitions = labelled
    model = mk.recipes.hos_knn(1000)
    result = evaluate.leave_one_repetition_out(model, *labelled)
    predicted = cross_val_predict(model, w, labels, groups=repetitions, cv=LeaveOneGroupOut())
    np.testing.assert_array_equal(result.confusion, confusion_matrix(labels, predicted))
    assert 0.25 < result.accuracy < 1
    assert not hasattr(model[0], "n_channels_")
    early = repetitions < 2
    expected = model.fit(w[early], labels[early]).score(w[~early], labels[~early])
    assert evaluate.holdout(model, *labelled).accuracy == pytest.approx(expected)


def test_result_by_hand():
    counts = [[[2, 0, 0], [1, 1, 0], [0, 0, 0]], [[1, 0, 3], [0, 0, 0], [0, 0, 0]]]
    result = evaluate.Result(np.array(["a", "b", "c"]), np.array(counts))
    assert (result.accuracy, result.sd) == pytest.approx((0.5, 0.125**0.5))
    np.testing.assert_allclose(result.per_class, [0.625, 0.5, np.nan])
    np.testing.assert_allclose(result.per_class_sd, [0.75 / 2**0.5, 0, np.nan])
    assert str(result).splitlines()[1].split() == ["a", "62.5", "±", "53.0", "3", "0", "3"]


def test_repeated_splits_are_stratified_seeded_and_select_within_the_fold(rng):
    X, y = rng.normal(size=(40, 400)), np.arange(40) % 2
    model = make_pipeline(ForwardSelector(4), LDA())
    a, b = (evaluate.repeated_splits(model, X, y, splits=12) for _ in range(2))
    np.testing.assert_array_equal(a.confusions, b.confusions)
    assert (a.confusions.sum(2) == 5).all()
    chosen_on_all = ForwardSelector(4).fit_transform(X, y)
    assert a.accuracy < 0.7 < evaluate.repeated_splits(LDA(), chosen_on_all, y, splits=12).accuracy


def test_random_splits_never_share_samples(rng):
    sample = np.arange(8000)
    x = rng.normal(size=(2, 8000)) * rng.uniform(1, 100, (2, 40)).repeat(200, axis=1)
    model = make_pipeline(Features("MAV"), KNN(n_neighbors=1))
    w, y, repetitions = mk.preprocess.labelled_windows(x, sample // 200 % 2, size=100, hop=5)
    with pytest.raises(ValueError, match="overlap"):
        evaluate.repeated_splits(model, w, y)
    # The labels are unrelated to the levels, so only a leak could score well.
    assert evaluate.repeated_splits(model, w, y, repetitions, splits=20).accuracy < 0.7
    w, y, _ = mk.preprocess.labelled_windows(x, sample // 200 % 2, size=100, hop=100)
    assert len(evaluate.repeated_splits(model, w, y, splits=2).accuracies) == 2


def test_sweep(labelled):
    results = evaluate.sweep(["MAV", "ZC", "WL"], *labelled)
    assert len(results) == 7
    accuracies = [result.accuracy for result in results.values()]
    assert accuracies == sorted(accuracies, reverse=True)
    alone = evaluate.leave_one_repetition_out(
        make_pipeline(Features(["MAV", "WL"]), LDA()), *labelled
    )
    np.testing.assert_array_equal(results["MAV", "WL"].confusions, alone.confusions)
    assert set(evaluate.sweep(["MAV", "ZC"], *labelled, sizes=[1])) == {("MAV",), ("ZC",)}
    with pytest.raises(ValueError, match="134217727 combinations"):
        evaluate.sweep(mk.features.expand("td-fd-27"), *labelled)


def test_bad_windows_are_named(labelled):
    w, labels, repetitions = labelled
    model = mk.recipes.hudgins_lda(1000)
    with pytest.raises(ValueError, match="labels must hold one value for each"):
        evaluate.holdout(model, w, labels[1:], repetitions)
    w = w.copy()
    w[200, 1, 5] = np.nan
    with pytest.raises(ValueError, match=r"\[200, 1\] is nan"):
        evaluate.holdout(model, w, labels, repetitions)


def test_screening_leaves_subjects_out(rng):
    healthy, patients = rng.normal(size=(12, 5)), 2 * rng.normal(size=(7, 5))
    groups = np.arange(12) // 2
    result = evaluate.screening(PCAMonitor(2), healthy, patients, groups=groups)
    areas = []
    for fold in range(6):
        out = groups == fold
        monitor = PCAMonitor(2).fit(healthy[~out], groups=groups[~out])
        scores = monitor.decision_function(np.vstack([healthy[out], patients]))
        np.testing.assert_allclose([*result.healthy[out], *result.patients[fold]], scores)
        areas.append(roc_auc_score([1] * 2 + [0] * 7, scores))
    assert result.auc == pytest.approx(np.mean(areas))
    assert result.sensitivity > result.false_alarms
    assert np.isnan(evaluate.screening(PCAMonitor(2), healthy).auc)
