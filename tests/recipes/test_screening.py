"""Screening, on what real recordings hold."""

import pickle

import numpy as np
import pytest

import myokern as mk
from myokern import recipes


def strides(rng, count, samples=3500):
    shape = 0.05 + np.sin(np.linspace(0, 3 * np.pi, samples)) ** 2
    return [shape * rng.normal(size=(2, samples)) for _ in range(count)]


@pytest.mark.parametrize("baseline", [3, 5, 20])
@pytest.mark.parametrize("level", [0, 512])
def test_a_flat_channel_is_flagged(rng, baseline, level):
    model = recipes.screening(1000).fit(strides(rng, baseline))
    none, one = strides(rng, 2)
    none[:], one[1] = level, level
    with pytest.warns(UserWarning, match="is flat"):
        assert model.predict([none, one]).tolist() == [-1, -1]


def test_a_channel_that_the_baseline_lacks_too_raises_no_flag(rng):
    healthy = [x * [[1], [0]] for x in strides(rng, 15)]
    with pytest.warns(UserWarning, match="channel 1 .* is flat"):
        scores = recipes.screening(1000).fit(healthy[:10]).decision_function(healthy[10:])
    alone = [x[0] for x in healthy]
    expected = recipes.screening(1000).fit(alone[:10]).decision_function(alone[10:])
    np.testing.assert_allclose(scores, expected, atol=1e-6)


def test_a_dropout_or_another_length_gets_a_warning(rng):
    model = recipes.screening(1000).fit(strides(rng, 5))
    assert model.n_features_in_ == 2
    for samples in (10_500, 1200):
        with pytest.warns(UserWarning, match=f"length of {samples} samples"):
            model.predict(strides(rng, 1, samples))
    (x,) = strides(rng, 1)
    x[0, 1000:1600] = 0
    with pytest.warns(UserWarning, match="holds one value for 0.6 s"):
        model.predict([x])


def test_thresholds_make_the_counts_vary(rng):
    healthy = strides(rng, 5)
    plain = recipes.screening(1000).fit(healthy)
    tuned = recipes.screening(1000, thresholds={"MYOP": 0.1, "wamp": 1e-4}).fit(healthy)
    names = plain.get_feature_names_out()
    before, after = plain.transform(healthy), tuned.transform(healthy)
    changed = (before != after).any(0)
    assert names[changed].tolist() == ["MYOP:0", "MYOP:1", "WAMP:0", "WAMP:1"]
    assert np.ptp(after[:, changed], axis=0).min() > 0
    with pytest.raises(ValueError, match="not MAV"):
        recipes.screening(1000, thresholds={"MAV": 1}).fit(healthy)


def test_a_model_pickled_without_the_newer_attributes_still_decides(rng):
    model, new = recipes.screening(1000).fit(strides(rng, 5)), strides(rng, 3)
    expected = model.decision_function(new)
    del model.thresholds, model.lengths_, model.flat_
    old = pickle.loads(pickle.dumps(model))
    np.testing.assert_array_equal(old.decision_function(new), expected)
    assert old.get_params()["thresholds"] is None


def test_muscles_are_matched_by_name_after_saving_too(rng, tmp_path):
    def named(x, names=("VM", "RF"), unit="uV", fs=1000):
        return mk.Recording(x, fs, names, unit)

    *healthy, new = (x * [np.ones(3500), np.linspace(0, 1, 3500)] for x in strides(rng, 9))
    expected = recipes.screening(1000).fit(healthy).decision_function([new])
    baseline = [*map(named, healthy[:-1]), named(healthy[-1][::-1], ["RF", "VM"])]
    model = recipes.screening(1000).fit(baseline)
    mk.save(model, tmp_path / "m.mkm")
    assert mk.model_info(tmp_path / "m.mkm").version == 1
    for same in (model, mk.load(tmp_path / "m.mkm")):
        swapped = named(new[::-1] / 1000, ["rf", "VM"], "mV")
        np.testing.assert_allclose(
            same.decision_function([swapped, new]), [*expected] * 2, rtol=1e-4
        )
        with pytest.raises(ValueError, match="2000 Hz"):
            same.predict([named(new, fs=2000)])
        with pytest.raises(ValueError, match="lacks RF"):
            same.predict([named(new, ["TA", "VM"])])
