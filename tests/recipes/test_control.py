"""The control recipe, on simulated people."""

import pickle
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

import myokern as mk
from model_support import fitted, prompted
from myokern.reference import control as reference
from myokern.stream import Stream

later = cache(partial(prompted, repetitions=1, sitting=1))


@pytest.fixture
def model():
    return fitted("control")


def commands(model, x, **options):
    stream = Stream(model, **options)
    stream.push(x)
    return [event.label for event in stream.events() if event.kind == "start"]


def changed(recording, data):
    return replace(recording, data=data)


def test_each_gesture_gives_one_command_soon(model):
    result = mk.evaluate.continuous(model, later())
    assert (result.clean, result.false_per_minute) == (1, 0)
    assert max(result.delay, result.release) < 0.25


@pytest.mark.kernel
def test_the_stream_computes_what_numpy_does(model):
    x, spans, scorer = later().data, model._spans, model.scorer_
    filtered = model._filtered(x)
    windows = mk.windows(np.hstack([filtered[:, np.arange(-150, 0) % 50], filtered]), 200, 10)
    bad = model.check_.find(spans.rows(windows, np.zeros((1, 8), bool))[:, spans.descriptors])
    rows = model.imputer_.bounded(model.imputer_.transform(spans.rows(windows, bad), bad))
    parts = zip(
        scorer.projections_, scorer.classifiers_, (rows, rows[:, scorer.levels_]), strict=True
    )
    joined = np.hstack([svm.decision_function(pca.transform(own)) for pca, svm, own in parts])
    margins = dict(zip(("start", "release", "change", "slack"), model.margins_, strict=True))
    expected = reference.decision_filter(joined @ scorer.weights_.T + scorer.bias_, 0.05, **margins)
    assert_array_equal(model.predict(x), expected)

    stream, last = Stream(model), np.flatnonzero((expected == 2) & ~bad.any(axis=1))[10]
    stream.push(x[:, : 50 + 10 * last])
    wanted = reference.strength(windows[last, :, -50:], model.patterns_[2], model.noise_)
    assert stream.strength == pytest.approx(wanted)


def test_it_decides_from_a_quarter_of_a_second_even_within_a_gesture(model):
    stream, x = Stream(model), later().crop(2.2, 3).data + 2048
    assert (stream.hop, stream.rest, len(stream.push(x[:, :49]))) == (10, 0, 0)
    assert len(stream.push(x[:, 49:50])) == 1
    assert stream.push(x[:, 50:70])[-1] == 1


@pytest.mark.parametrize(("scale", "offset"), [(1e-6, 0), (1, 30000)])
def test_units_and_offset_do_not_matter(model, scale, offset):
    own = mk.recipes.control(200).fit(changed(prompted(), prompted().data * scale + offset))
    assert_array_equal(own.predict(later().data * scale - offset), model.predict(later()))


def test_another_rate_text_labels_a_list_and_the_compact_size():
    names = np.array(["relax", "fist", "open", ""])
    made = (prompted(fs=1925.926, channels=3, repetitions=1, sitting=s) for s in range(2))
    train, test = (replace(r, labels=names[r.labels]) for r in made)
    model = mk.recipes.control(1925.926, "relax", compact=True, notch=50)
    model.fit([train.crop(0, 4.2), train.crop(4.2)])
    assert model.classes_.tolist() == ["fist", "open", "relax"]
    assert model.first_ / 1925.926 == pytest.approx(0.25, abs=1e-3)
    assert mk.evaluate.continuous(model, test.crop(0, 7.4)).clean == 1


def test_strength_follows_the_effort(model):
    def strength(gain):
        stream = Stream(model)
        stream.push(later().crop(0, 4.5).data * gain)
        return stream.events()[-1].strength

    assert 0.7 < strength(1) < 1.3
    assert_allclose([strength(0.7), strength(1.5)], np.array([0.7, 1.5]) * strength(1), rtol=0.1)


@pytest.mark.parametrize("fault", ["flat", "loose", "hum", "saturating", "nan"])
def test_a_bad_channel_is_left_out(model, fault):
    x = prompted(repetitions=1, sitting=1, faults={2: fault.replace("nan", "flat")}).data
    x[2] += np.nan if fault == "nan" else 0
    assert commands(model, x) == [1, 2, 3]


def test_a_channel_that_was_dead_in_training_is_never_used():
    with pytest.warns(UserWarning, match=r"channels \[5\] are flat"):
        model = mk.recipes.control(200).fit(prompted(faults={5: "flat"}))
    assert commands(model, later()) == [1, 2, 3]


def test_idle_activity_commands_nothing(model):
    def activity(sitting):
        return mk.datasets.simulate(
            classes=7, channels=8, fs=200, repetitions=4, duration=0.7, seed=5, sitting=sitting
        )

    calm = mk.recipes.control(200).fit(prompted(), idle=activity(0).data)
    without, result = (mk.evaluate.continuous(m, later(), idle=activity(1)) for m in (model, calm))
    assert result.clean == 1
    assert result.idle_per_minute < without.idle_per_minute / 4


def test_it_saves_pickles_and_keeps_its_montage(model, tmp_path):
    named = replace(prompted(), channels=[*"abcdefgh"], units=["uV"] * 8)
    mk.save(clone(model).fit(named), path := tmp_path / "hand.mkm")
    info, expected = mk.model_info(path), model.predict(later())
    assert (info.version, info.hop, info.fs, info.steps) == (3, 10, 200, ("Controller",))
    turned = mk.Recording(later().data[::-1] / 1000, 200, [*"hgfedcba"], "mV")
    for got in (
        Stream(path).push(turned),
        pickle.loads(pickle.dumps(mk.load(path))).predict(turned),
    ):
        assert_array_equal(got, expected)


def test_it_adapts_to_a_turned_band_and_is_swapped_in(model):
    round_, use = (prompted(repetitions=1, sitting=sitting, turn=2.5) for sitting in (2, 3))
    before, stream = model.predict(later()), Stream(model)
    today = model.adapt(round_)
    assert (today.adapted_, today.turn_) == (True, pytest.approx(2.5, abs=0.5))
    assert commands(model, use) != [1, 2, 3]
    stream.swap(today)
    assert mk.evaluate.continuous(stream, use).clean == 1
    assert_array_equal(model.predict(later()), before)


@pytest.mark.parametrize("wrong", ["exchanged", "shifted", "noise", "loud noise"])
def test_a_wrong_round_leaves_the_model_as_it_was(model, wrong, rng):
    labels, noise = later().labels, rng.normal(0, 5, later().data.shape)
    round_ = {
        "exchanged": replace(later(), labels=np.array([0, 2, 1, 3])[labels]),
        "shifted": replace(later(), labels=(labels + 1) % 4),
        "noise": changed(later(), noise),
        "loud noise": changed(later(), noise * np.where(labels, 10, 1)),
    }[wrong]
    with pytest.warns(UserWarning, match="kept as it was"):
        same = model.adapt(round_)
    assert not same.adapted_
    assert_array_equal(same.predict(later()), model.predict(later()))


def without(recording, *stretches):
    """Noise alone in these stretches of seconds."""
    x = recording.data.copy()
    for start, stop in (np.array(stretches) * 200).astype(int):
        x[:, start:stop] = np.random.default_rng(0).normal(0, 5, (8, stop - start))
    return changed(recording, x)


def test_gaps_in_the_training_signal_are_left_out():
    x = prompted().data + 1000
    x[1, 700:1300], x[4, 2000] = 1000, np.nan
    with pytest.warns(UserWarning, match="flat channel, or NaN, and are left out"):
        model = mk.recipes.control(200).fit(changed(prompted(), x))
    assert commands(model, later()) == [1, 2, 3]
    assert model.imputer_.scale_.max() < 1.2 * fitted("control").imputer_.scale_.max()


def test_a_skipped_gesture_is_left_out():
    with pytest.warns(UserWarning, match="no muscle moved in the gestures 2 at 4.5 s"):
        model = mk.recipes.control(200).fit(without(prompted(), (4, 7)))
    assert commands(model, later()) == [1, 2, 3]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m, r: clone(m).fit(replace(r, labels=r.labels + 1)), "no rest among the prompts"),
        (lambda m, r: clone(m).fit(replace(r, labels=r.labels * 0)), "only one class"),
        (lambda m, r: clone(m).fit(without(later(), (4, 7))), r"no muscle moved in.*\[2\]"),
        (lambda m, r: clone(m).fit(changed(r, 0 * r.data)), "no muscle moved"),
        (lambda m, r: clone(m).fit(*r.windows(50, 25)[:2]), "not windows"),
        (lambda m, r: clone(m).fit(mk.Recording(r.data, 200)), "a prompt for each sample"),
        (lambda m, r: clone(m).fit([]), "empty"),
        (lambda m, r: clone(m).fit([r, prompted(channels=3)]), "3 channels"),
        (lambda m, r: clone(m).fit(r, r.labels), "idle has 1 channels"),
        (lambda m, r: clone(m).fit(r, r.data[:, :20]), "idle is shorter"),
        (lambda m, r: mk.recipes.control(1000).fit(r), "200 Hz"),
        (lambda m, r: mk.recipes.control(50).fit(r), "100 Hz or more"),
        (lambda m, r: m.adapt(replace(r, labels=r.labels * 2)), r"never saw the labels \[4, 6\]"),
        (lambda m, r: m.predict(r.windows(50, 25).windows), "whole recording"),
        (lambda m, r: Stream(m, vote=5), "steadiness of its own"),
        (lambda m, r: Stream(m, rest=1), "rest is 0"),
    ],
)
def test_bad_input_is_named(model, call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(model, prompted())


def test_an_unfitted_model_says_so():
    with pytest.raises(NotFittedError):
        mk.recipes.control(200).predict(later())


def test_one_lost_sample_does_not_cost_its_hold(model):
    later = prompted()
    data = later.data.astype(float)
    data[0, np.flatnonzero(later.labels == 1)[::100]] = np.nan
    with pytest.warns(UserWarning, match="samples are not finite"):
        assert model.adapt(changed(later, data)).adapted_
