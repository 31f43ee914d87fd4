import numpy as np
import pytest
from sklearn import config_context
from sklearn.linear_model import Ridge
from sklearn.metrics import confusion_matrix, r2_score, roc_auc_score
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


def test_screening_takes_rows_as_a_frame(rng):
    pd = pytest.importorskip("pandas")
    rows = rng.normal(size=(8, 5))
    a, b = (evaluate.screening(PCAMonitor(2), x, x) for x in (rows, pd.DataFrame(rows)))
    np.testing.assert_allclose(a.patients, b.patients)
    with pytest.raises(ValueError, match=r"groups\[1\] is nan"):
        evaluate.screening(PCAMonitor(2), rows, groups=["a", np.nan, *"bbccdd"])


PROTOCOLS = [
    evaluate.holdout,
    evaluate.leave_one_repetition_out,
    lambda *examples: evaluate.repeated_splits(*examples, splits=3),
]


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("dtype", [str, object, bytes])
def test_named_repetitions_split_as_their_numbers_do(rng, protocol, dtype):
    X, y, numbers = rng.normal(size=(220, 3)), np.arange(220) % 2, np.arange(220) // 20 + 1
    names = np.array([f"rep{n}" for n in numbers], dtype)
    a, b = (protocol(LDA(), X, y, repetitions) for repetitions in (numbers, names))
    np.testing.assert_array_equal(a.confusions, b.confusions)


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("missing", [np.nan, None])
@pytest.mark.parametrize("form", [list, lambda items: np.array(items, object)])
def test_a_missing_value_among_text_is_named(rng, protocol, missing, form):
    X, sound = rng.normal(size=(8, 2)), list("abababab")
    spoilt = form([*sound[:5], missing, *sound[6:]])
    with pytest.raises(ValueError, match=r"labels\[5\] is .*NaN"):
        protocol(LDA(), X, spoilt, list("xxxxyyyy"))
    with pytest.raises(ValueError, match=r"repetitions\[5\] is .*NaN"):
        protocol(LDA(), X, sound, spoilt)


@pytest.mark.parametrize(("repetition", "side"), [(0, "test"), (3, "training")])
def test_a_class_on_one_side_of_the_split_is_named(labelled, repetition, side):
    w, labels, repetitions = labelled
    repetitions = np.where(labels == "open", repetition, repetitions)
    with pytest.warns(UserWarning, match=rf"\['open'\] have no {side} window"):
        evaluate.holdout(mk.recipes.hudgins_lda(1000), w, labels, repetitions)


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize("recipe", ["hudgins_lda", "hos_knn", "accurate"])
def test_pandas_output_changes_nothing(labelled, protocol, recipe):
    pytest.importorskip("pandas")
    model = getattr(mk.recipes, recipe)(1000)
    expected = protocol(model, *labelled)
    with config_context(transform_output="pandas"):
        np.testing.assert_array_equal(protocol(model, *labelled).confusions, expected.confusions)


@pytest.mark.parametrize("outputs", [(), (1,), (3,)])
def test_regression_matches_scikit_learn(rng, outputs):
    X, repetitions = rng.normal(size=(120, 4)), np.arange(120) // 30
    y = X @ rng.normal(size=(4, *outputs)) + rng.normal(size=(120, *outputs))
    result = evaluate.leave_one_repetition_out(Ridge(), X, y, repetitions)
    predicted = cross_val_predict(Ridge(), X, y, groups=repetitions, cv=LeaveOneGroupOut())
    truth, predicted = y.reshape(4, 30, -1), predicted.reshape(4, 30, -1)
    for figure, weighting, over in [
        (result.r2s, "variance_weighted", ()),
        (result.per_output, "raw_values", 0),
    ]:
        scores = [
            r2_score(*pair, multioutput=weighting) for pair in zip(truth, predicted, strict=True)
        ]
        np.testing.assert_allclose(figure, np.mean(scores, axis=over))
    np.testing.assert_allclose(result.rmse, np.sqrt(np.mean((truth - predicted) ** 2, axis=(0, 1))))
    assert f"{result.r2:.3f} ± {result.sd:.3f}" in str(result)
    assert evaluate.holdout(Ridge(), X, y, repetitions, test=3).r2 == pytest.approx(result.r2s[3])
    drawn = evaluate.repeated_splits(Ridge(), X, y, repetitions, splits=5)
    assert np.isclose(drawn.r2s[:, None], result.r2s).any(axis=1).all()


def test_regression_on_bad_targets_and_in_a_sweep(labelled):
    w, _, repetitions = labelled
    y = np.abs(w[:, 0]).mean(axis=1)
    assert next(
        iter(evaluate.sweep(["ZC", "MAV"], w, y, repetitions, classifier=Ridge(), sizes=[1]))
    ) == ("MAV",)
    model = make_pipeline(Features("MAV"), Ridge())
    assert np.isnan(evaluate.holdout(model, w, np.full(len(w), 0.1), repetitions).r2)
    with pytest.raises(ValueError, match="whole repetitions"):
        evaluate.repeated_splits(model, w, y)
    y[7] = np.nan
    with pytest.raises(ValueError, match=r"targets\[7\] is nan"):
        evaluate.holdout(model, w, y, repetitions)
