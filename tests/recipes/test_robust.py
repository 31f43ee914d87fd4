import pickle

import numpy as np
import pytest
from sklearn import config_context
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.exceptions import NotFittedError
from sklearn.metrics import roc_auc_score

import myokern as mk
from myokern.stream import Stream

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

NAMES = np.array(["rest", "open", "close", "flex", "extend"])


def sitting(number, repetitions=1, **options):
    options = {"channels": 8, "classes": 5, "duration": 1.5} | options
    return mk.datasets.simulate(sitting=number, repetitions=repetitions, **options)


def examples(*args, **options):
    w, labels, _ = sitting(*args, **options).windows(200, 100)
    return w, NAMES[labels]


@pytest.fixture(scope="module")
def model():
    return mk.recipes.robust(1000).fit(*examples(0, 4))


@pytest.fixture(scope="module")
def later():
    return examples(1, 2)


@pytest.fixture(scope="module")
def turned():
    """A round to adapt from, and two to test on."""
    return examples(2, turn=2.5), examples(3, 2, turn=2.5)


@pytest.mark.parametrize("fault", ["flat", "saturating", "hum", "loose", "knocks"])
@pytest.mark.parametrize("channels", [[3], [0, 5]])
def test_bad_channels_are_named_and_left_out(model, fault, channels):
    w, labels = examples(1, faults=dict.fromkeys(channels, fault))
    shares = model.bad_channels(w).mean(axis=0)
    assert shares[channels].min() > 0.8
    assert np.delete(shares, channels).max() < 0.1
    assert model.score(w, labels) > 0.95


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e300, np.ma.masked])
def test_one_spoilt_sample_costs_its_channel_alone(model, later, value):
    w = np.ma.array(later[0], copy=True)
    w[:, 6, 17] = value
    assert model.bad_channels(w)[:, 6].all()
    flat = later[0].copy()
    flat[:, 6] = 0
    np.testing.assert_array_equal(model.confidence(w), model.confidence(flat))


def test_too_few_good_channels_are_rejected(model, later, rng):
    w = later[0][:4].copy()
    w[1, :4], w[2, :5], w[3] = 0, np.nan, rng.normal(0, 3000, w[3].shape)
    assert (model.predict(w) == model.reject_).tolist() == [False, False, True, True]
    assert (model.reject_, model.confidence(w)[2]) == ("", 0)
    assert model.predict(w[:0]).shape == (0,)


def test_evaluation_counts_rejections_as_errors():
    w, labels, repetitions = sitting(0, 4, channels=4).windows(200, 200)
    w[(repetitions == 3) & (labels == 1), :2] = 0
    result = mk.evaluate.holdout(mk.recipes.robust(1000, min_channels=3), w, labels, repetitions)
    assert result.rejections.tolist() == [[0, 7, 0, 0, 0]]
    assert (result.per_class[1], result.tested.sum()) == (0.5, 70)
    assert "rejected" in str(result)


@pytest.mark.kernel
@pytest.mark.parametrize("adapted", [False, True])
def test_the_stream_from_a_file_equals_predict(model, turned, adapted, tmp_path, rng):
    model = model.adapt(turned[0][0]) if adapted else model
    x = sitting(4, turn=2.5 * adapted, faults={1: "knocks"}).data
    x[4, 1000:2500], x[6, 2000], x[2:7, 4000:4600] = 0, np.nan, 7
    x[7, 6000:] += 600 * np.sin(np.arange(1500) * 0.377)
    mk.save(model, tmp_path / "m")
    stream, w = Stream(tmp_path / "m", 50), mk.windows(x, 200, 50)
    stream.push(x[:, :150])
    labels, confidences, bad = [], [], []
    for chunk in np.split(x[:, 150:], len(w), axis=1):
        label, confidence = stream.push(chunk, return_confidence=True)
        labels, confidences = [*labels, *label], [*confidences, *confidence]
        bad.append(stream.bad_channels())
    assert labels == model.predict(w).tolist() == mk.load(tmp_path / "m").predict(w).tolist()
    np.testing.assert_allclose(confidences, model.confidence(w), atol=1e-4)
    np.testing.assert_array_equal(bad, model.bad_channels(w))
    assert {1, 2, 3} <= set(np.sum(bad, axis=1))
    assert stream.reject in labels


@pytest.mark.parametrize("labelled", [False, True])
def test_adapting_finds_the_turn_and_leaves_the_old_model(model, turned, labelled):
    (w, labels), test = turned
    before = pickle.dumps(model)
    today = model.adapt(w, labels if labelled else None)
    assert pickle.dumps(model) == before
    assert (today.adapted_, today.turn_) == (True, pytest.approx(2.5, abs=0.25))
    assert model.score(*test) < 0.5 < 0.95 < today.score(*test)
    assert today.bad_channels(test[0]).mean() < 0.02


@pytest.mark.parametrize("order", [[4, 3, 2, 1, 0], [2, 0, 4, 1, 3], [0, 3, 0, 1, 0, 4, 0, 2]])
def test_the_order_and_shares_of_the_classes_do_not_matter(model, turned, order):
    (w, labels), test = turned
    assert model.adapt(np.concatenate([w[labels == NAMES[i]] for i in order])).score(*test) > 0.95


def test_channels_that_form_no_ring_are_not_turned(model, turned):
    (w, labels), test = turned
    today = model.adapt(w, labels, ring=False)
    assert today.turn_ == 0
    assert today.score(*test) > 0.8
    assert clone(model).set_params(ring=False).fit(*examples(0, 2)).adapt(w, labels).turn_ == 0


@pytest.mark.parametrize("kind", ["no movement", "one movement"])
def test_weak_evidence_changes_nothing(model, later, kind, rng):
    w, labels = later
    mixed = np.stack([rng.permutation(channel) for channel in w.swapaxes(0, 1)], axis=1)
    weak = mixed if kind == "no movement" else w[labels == "flex"]
    with pytest.warns(UserWarning, match="kept as it was"):
        today = model.adapt(weak)
    assert today is not model
    assert not today.adapted_
    np.testing.assert_array_equal(today.confidence(w), model.confidence(w))


def test_adapting_with_a_bad_channel(model, turned):
    with pytest.warns(UserWarning, match=r"channels \[2\] are bad"):
        today = model.adapt(examples(2, turn=2.5, faults={2: "flat"})[0])
    assert today.score(*turned[1]) > 0.9


def test_day_after_day_the_file_does_not_grow(model, tmp_path):
    path = tmp_path / "m"
    mk.save(model, path)
    size = path.stat().st_size
    for day, turn in enumerate([1.5, -0.75, 3.25, 0.5, -2.5, 2.0], start=5):
        w, labels = examples(day, turn=turn)
        mk.save(mk.load(path).adapt(w, None if day % 3 else labels), path)
        assert path.stat().st_size <= size
    assert mk.load(path).score(*examples(20, 2, turn=2.0)) > 0.95


def test_a_channel_that_is_dead_in_training_is_never_used(later):
    w, labels = examples(0, 3, faults={3: "flat"})
    w[5, 0, 9] = np.nan
    with pytest.warns(UserWarning, match=r"channels \[3\] are flat|1 training windows") as caught:
        model = mk.recipes.robust(1000).fit(w, labels)
    assert len(caught) == 2
    assert model.bad_channels(later[0])[:, 3].all()
    assert model.score(*later) > 0.95
    assert model.adapt(examples(2, turn=1)[0]).score(*examples(3, turn=1)) > 0.9


@pytest.mark.parametrize(("fs", "size", "channels"), [(200, 40, 8), (4000, 600, 2), (1000, 200, 1)])
def test_other_rates_and_shapes(fs, size, channels):
    person = mk.datasets.simulate(classes=2, channels=channels, fs=fs, dtype=np.int16)
    w, labels, repetitions = person.windows(size, size)
    model = mk.recipes.robust(fs).fit(w[repetitions < 4], labels[repetitions < 4])
    assert model.adapt(w[repetitions == 4], labels[repetitions == 4]).score(w, labels) > 0.9


def test_units_offsets_and_pandas_output_change_nothing(model, later):
    pytest.importorskip("pandas")
    w, labels = examples(0, 4)
    with config_context(transform_output="pandas"):
        volts = clone(model).fit((w + 2000) * 1e-6, labels).confidence((later[0] + 2000) * 1e-6)
    np.testing.assert_allclose(volts, model.confidence(later[0]), atol=1e-4)


def test_bad_input_is_named(model, later):
    w, labels = later
    for call, message in [
        (lambda: model.adapt(w[:, :7]), "7 channels of 200 samples, but .* 8 channels"),
        (lambda: model.predict(w[..., :99]), "99 samples, but .* 200 samples"),
        (lambda: model.bad_channels(w[0]), "mk.windows"),
        (lambda: model.adapt(w, np.where(labels == "flex", "wave", labels)), r"never saw .*wave"),
        (lambda: model.adapt(w, labels[1:]), "one value for each"),
        (lambda: model.adapt(w[:14]), "too few windows.* at least 15"),
        (lambda: model.adapt(w[:0]), "too few windows"),
        (lambda: model.adapt(0 * w), "0 have enough good channels"),
        (lambda: clone(model).fit(0 * w, labels), "every channel"),
        (lambda: clone(model).fit(w[..., :8], labels), "16 samples or more"),
        (lambda: clone(model).fit(w[:9], labels[:9]), "at least 2 classes"),
        (lambda: mk.recipes.robust(1000, min_channels=9).fit(w, labels), "at most 8"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()
    with pytest.raises(NotFittedError):
        clone(model).adapt(w)


def test_a_file_whose_parts_disagree_is_refused(model, tmp_path):
    broken = pickle.loads(pickle.dumps(model))
    broken.memory_.codes_[0] = 99
    mk.save(broken, tmp_path / "m")
    with pytest.raises(mk.CorruptStreamError, match="do not fit together"):
        mk.load(tmp_path / "m")


@pytest.mark.parametrize("fault", ["off by one", "two swapped", "noise"])
@pytest.mark.parametrize("ring", [True, False])
def test_wrong_labels_leave_the_model_as_it_was(model, rng, fault, ring):
    w, labels = examples(1)
    number = (labels[:, None] == NAMES).argmax(axis=1)
    if fault == "noise":
        w = rng.normal(size=w.shape) * w.std()
    else:
        labels = (
            NAMES[(number + 1) % 5] if fault == "off by one" else NAMES[[0, 2, 1, 3, 4]][number]
        )
    with pytest.warns(UserWarning, match="check th") as warned:  # Noise also has bad channels.
        today = model.adapt(w, labels, ring=ring)
    assert "check that the labels are right" in str(warned[-1].message)
    assert not today.adapted_
    np.testing.assert_array_equal(today.confidence(w), model.confidence(w))


@pytest.mark.kernel
def test_the_program_scores_as_its_parts_do_in_numpy(model):
    w, _ = examples(1, faults={2: "flat", 5: "loose"})
    w = np.array(w)
    w[::7, :6] = np.nan
    bad = model.bad_channels(w)
    good = ~model.check_.rejects(bad)
    rows = model.imputer_.transform(model._extractor.rows(w, bad)[good], bad[good])
    expected = np.full((len(w), 5), -1.0)
    expected[good] = model.classifier_.decision_function(
        model.projection_.transform(model.imputer_.bounded(rows))
    )
    assert 0 < good.sum() < len(w)
    np.testing.assert_allclose(model.decision_function(w), expected, atol=1e-8)


def test_scores_serve_calibration_and_roc_curves():
    (w, labels), (later, truth) = examples(0, 3), examples(1)
    calibrated = CalibratedClassifierCV(mk.recipes.robust(1000), cv=2).fit(w, labels)
    assert calibrated.score(later, truth) > 0.9
    two = mk.recipes.robust(1000).fit(w, labels == "open")
    assert roc_auc_score(truth == "open", two.decision_function(later)) > 0.99
