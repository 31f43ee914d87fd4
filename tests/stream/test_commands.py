"""Steady commands and their events, for any classifier that has scores."""

import copy
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import sosfilt, sosfilt_zi
from scipy.special import softmax

import myokern as mk
from model_support import SIZE, SOS, fitted, program_file, recording
from myokern._model import _tree
from myokern._model import operations as op
from myokern.reference import control as reference
from myokern.stream import Stream

HOP = 50


@pytest.fixture
def x():
    """Rest, 1, 2 and again, a second each."""
    return recording().data.astype(float)


def runs(labels):
    return labels[np.r_[True, labels[1:] != labels[:-1]]].tolist()


def relabelled(names, recipe=mk.recipes.hudgins_lda):
    windows, labels, _ = recording().windows(SIZE, SIZE)
    return recipe(1000).fit(windows, np.array(names)[labels])


def streamed(tmp_path, *program, **options):
    (tmp_path / "program.mkm").write_bytes(program_file(*program))
    return Stream(tmp_path / "program.mkm", **options)


@pytest.mark.kernel
@pytest.mark.parametrize("steadiness", [0.3, 1, 4])
@pytest.mark.parametrize("name", ["accurate", "hudgins_lda", "hos_knn"])
def test_the_filter_is_that_of_the_reference(name, steadiness, x):
    # Noise makes the windows disagree, so that the filter has work to do.
    x += np.random.default_rng(0).normal(0, 0.7 * x.std(), x.shape)
    model, windows = fitted(name), mk.windows(x, SIZE, 20)
    scores = model.predict_proba(windows) if name == "hos_knn" else model.decision_function(windows)
    scores = softmax(scores, axis=1) if name == "hudgins_lda" else scores
    expected = reference.decision_filter(scores, 0.02, rest=1, steadiness=steadiness)
    stream = Stream(model, 20, steadiness=steadiness, rest=1)
    assert_array_equal(np.concatenate([*map(stream.push, np.array_split(x, 97, 1))]), expected)
    assert (expected != scores.argmax(axis=1)).any()


def test_more_steadiness_is_later_and_alike_at_any_hop(x):
    def delay(steadiness, hop):
        stream = Stream(fitted("accurate"), hop, steadiness=steadiness)
        stream.push(x[:, :2000])
        return stream.events()[0].sample - 1000

    assert 0 < delay(0.2, 5) < delay(1, 5) < delay(4, 5) < 500
    assert np.ptp([delay(4, hop) for hop in (2, 10, 25, 50)]) <= 50


@pytest.mark.parametrize("options", [{"steadiness": 1}, {"rest": 0, "vote": 3}])
def test_events_are_the_changes_of_label(options, x):
    stream = Stream(fitted("accurate"), HOP, **options)
    assert (stream.status, stream.strength, stream.events(), stream.rest) == ("starting", 0, [], 0)
    labels, strengths, events = [], [], []
    for chunk in np.array_split(x, range(SIZE, 3990, HOP), axis=1)[:-1]:
        labels += stream.push(chunk).tolist()
        strengths.append(stream.strength)
        events += stream.events()
    assert [e[:2] for e in events] == [("start", 1), ("end", 1), ("start", 2), ("end", 2)]
    for start, end in zip(events[::2], events[1::2], strict=True):
        a, b = ((event.sample - SIZE) // HOP for event in (start, end))
        assert labels[a - 1] != start.label != labels[b]
        assert {*labels[a:b]} == {start.label}
        window = x[:, start.sample - SIZE : start.sample]
        assert start.strength == strengths[a] == pytest.approx(reference.strength(window))
        assert end.strength == pytest.approx(np.mean(strengths[a:b]))
    assert {e.reason for e in events} == {"ok"}
    assert strengths[-1] == 0


@pytest.mark.parametrize("sos", [None, SOS])
@pytest.mark.parametrize(("value", "why"), [(0, "flat"), (2048, "flat"), (np.nan, "not_finite")])
def test_a_dead_input_falls_to_rest_and_says_why(value, why, sos, x):
    stream = Stream(fitted("hudgins_lda"), HOP, steadiness=1, sos=sos)
    assert stream.push(x[:, 1000:1800])[-1] == 1
    assert (stream.push(np.full((3, 1000), value))[1:] == 0).all()
    end = stream.events()[-1]
    assert (end.kind, end.reason, stream.status, stream.strength) == ("end", why, why, 0)
    assert end.sample <= 800 + SIZE // 4 + HOP
    assert (stream.push(x[:, 2000:3000])[-1], stream.status) == (2, "ok")


def test_one_live_channel_is_not_a_flat_input(x):
    for live in range(3):
        stream = Stream(fitted("hudgins_lda"), HOP, steadiness=1)
        stream.push(x[:, :500] * (np.arange(3) == live)[:, None])
        assert stream.status == "ok"


def test_too_few_good_channels_and_doubt_fall_to_rest(x):
    stream = Stream(fitted("robust"), HOP, steadiness=1)
    assert stream.push(x[:, 1000:1800])[-1] == 1
    assert stream.push(x[:, 1000:1400] * [[1], [0], [0]])[-1] == 0
    assert stream.status == "bad_channels"
    unsure = Stream(fitted("ninapro_lssvm"), HOP, steadiness=1, min_confidence=0.5)
    assert unsure.push(x[:, 1000:1800])[-1] == 1
    assert (unsure.push(x[:, 1000:1600] * 100)[-1], unsure.status) == (0, "unsure")
    assert unsure.events()[-1].reason == "unsure"


@pytest.mark.parametrize(
    ("names", "rest"), [(["rest", "a", "b"], None), (["x", "a", "b"], "x"), ([2.0, 0, 1], 2)]
)
def test_labels_of_any_kind(names, rest, x):
    stream = Stream(relabelled(names), HOP, steadiness=1, rest=rest)
    assert runs(stream.push(x[:, :3000])) == names
    assert (stream.rest, stream.events()[0].label) == (names[0], names[1])


def test_reset_forgets_commands_and_events(x):
    stream = Stream(fitted("accurate"), HOP, steadiness=1)
    first = stream.push(x[:, :2500]), stream.events()
    stream.push(x[:, :1500])
    stream.reset()
    assert (stream.events(), stream.status, stream.strength) == ([], "starting", 0)
    assert_array_equal(stream.push(x[:, :2500]), first[0])
    assert stream.events() == first[1]


def test_unread_events_are_bounded_and_their_loss_is_told(tmp_path):
    sign = op.Linear(np.array([[-1.0], [1.0]]), np.zeros(2)), op.Decide(np.arange(2), "margin")
    stream = streamed(tmp_path, op.Window(1, 1), op.Features(["MEAN"]), *sign, hop=1, rest=0)
    stream.push(np.tile([1.0, -1.0], 2**15 + 3))
    with pytest.warns(UserWarning, match="oldest 6 events"):
        events = stream.events()
    assert (len(events), events[0].sample, events[-1].sample) == (2**16, 7, 2**16 + 6)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("accurate", {"steadiness": 1, "vote": 5}, "steadiness and vote"),
        ("accurate", {"steadiness": -1}, "at least 0"),
        ("accurate", {"steadiness": np.nan}, "finite"),
        ("accurate", {"steadiness": "1"}, "must be a number"),
        ("accurate", {"rest": "0"}, r"one of the model's classes, \[0, 1, 2\]"),
        ("accurate", {"settled": True}, "given as sos"),
        ("monitor", {"steadiness": 1, "rest": 1}, "has scores"),
        ("ridge", {"steadiness": 1}, "ends in a classifier"),
    ],
)
def test_bad_options(name, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        Stream(fitted(name), HOP, **options)


def test_commands_need_a_rest():
    with pytest.raises(ValueError, match="class for rest.*1, 2, 3"):
        Stream(relabelled([1, 2, 3]), HOP, steadiness=1)
    with pytest.raises(ValueError, match="pass it steadiness"):
        Stream(fitted("accurate"), HOP).events()


@pytest.mark.parametrize("options", [{"steadiness": 2}, {"vote": 5}])
@pytest.mark.parametrize("name", ["accurate", "filtered", "robust"])
def test_swapping_in_the_same_model_changes_nothing(name, options, x):
    stream, labels = Stream(fitted(name), HOP, **options), []
    for chunk in np.array_split(x, 47, axis=1):
        labels += stream.push(chunk).tolist()
        stream.swap(fitted(name))
    assert labels == Stream(fitted(name), HOP, **options).push(x).tolist()


def test_a_swapped_model_sees_the_window_and_filters_of_the_old(x):
    stream = Stream(fitted("hudgins_lda"), HOP, sos=SOS)
    done = len(stream.push(x[:, :1111] + 500))
    stream.swap(fitted("accurate"))
    expected = Stream(fitted("accurate"), HOP, sos=SOS).push(x + 500, return_confidence=True)
    assert_allclose(
        stream.push(x[:, 1111:] + 500, return_confidence=True), np.array(expected)[:, done:]
    )


def test_a_swap_keeps_the_command_unless_it_is_gone(x):
    stream = Stream(relabelled(["rest", "b", "c"]), HOP, steadiness=1)
    stream.push(x[:, 1000:1400])
    stream.swap(relabelled(["rest", "b", "a"]))
    assert {*stream.push(x[:, 1400:1700])} == {"b"}
    stream.swap(relabelled(["rest", "z", "a"]))
    stream.push(x[:, 1700:2000])
    assert [e[:2] for e in stream.events()] == [("start", "b"), ("end", "b"), ("start", "z")]


def test_a_refused_swap_changes_nothing(x):
    def trained(fs=1000, size=SIZE, channels="abc", units="uV", shift=0):
        source = mk.Recording(x, fs, [*channels], units, labels=recording().labels + shift)
        return mk.recipes.hudgins_lda(fs).fit(*source.windows(size, size)[:2])

    stream = Stream(trained(), HOP, steadiness=1)
    labels = stream.push(x[:, :1500]).tolist()
    for model, message in [
        (trained(size=100), "windows of 3 by 100"),
        (trained(fs=500), "500 Hz"),
        (trained(channels="cba"), "order of the channels"),
        (trained(units="mV"), "other units"),
        (trained(shift=1), "class for rest"),
        (mk.learn.Filtered(trained(), SOS, size=SIZE), "other filters"),
        (mk.learn.Features("MAV").fit(mk.windows(x, SIZE)), "kind or number of outputs"),
    ]:
        with pytest.raises(ValueError, match=message):
            stream.swap(model)
    labels += stream.push(x[:, 1500:]).tolist()
    assert labels == Stream(trained(), HOP, steadiness=1).push(x).tolist()


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda s: pickle.loads(pickle.dumps(s))])
def test_an_unused_stream_pickles(copied, x):
    for stream in (
        Stream(fitted("filtered"), HOP, steadiness=2, rest=1, time_axis=1),
        Stream.of_features("RMS", 3, sos=SOS, settled=True, smoothing=0.5),
    ):
        twin = copied(stream)
        assert_array_equal(twin.push(x), stream.push(x))
        with pytest.raises(TypeError, match="call reset"):
            copied(stream)
        stream.reset()
        assert_array_equal(copied(stream).push(x), stream.push(x))


@pytest.mark.kernel
def test_settled_filters_start_as_scipys_steady_state(x):
    sos = np.vstack([mk.preprocess.bandpass_sos(1000, None, 100), mk.preprocess.notch_sos(1000)])
    x = x[:, :300] + 2048
    expected = sosfilt(sos, x, zi=sosfilt_zi(sos)[:, None] * x[:, :1])[0]
    stream = Stream.of_features("MEAN", 3, 1, 1, sos=sos, settled=True)
    for _ in range(2):
        assert_allclose(stream.push(x).T, expected, rtol=1e-9)
        stream.reset()


@pytest.mark.parametrize("settled", [False, True])
def test_a_saved_model_keeps_how_its_filters_start(settled, tmp_path, x):
    model = mk.learn.Filtered(mk.recipes.hudgins_lda(1000), SOS, size=SIZE, settled=settled)
    mk.save(model.fit(recording()), path := tmp_path / "filtered.mkm")
    assert mk.model_info(path).version == (3 if settled else 2)
    assert_array_equal(Stream(path).push(x + 30000), mk.load(path).predict(x + 30000))
    assert np.allclose(model.filter(x + 30000), model.filter(x)) == settled


def test_a_window_that_starts_early_repeats_what_it_has(tmp_path, x):
    stream = streamed(tmp_path, op.Window(3, 100, 30), op.Features(["MEAN", "WL"]), hop=7)
    padded = np.hstack([x[:, np.arange(-70, 0) % 30], x[:, :500]])
    for _ in range(2):
        rows = np.vstack([*map(stream.push, np.array_split(x[:, :500], 31, axis=1))])
        assert_allclose(rows, mk.features.extract(mk.windows(padded, 100, 7), "MEAN WL"), atol=1e-9)
        stream.reset()


@pytest.mark.kernel
def test_branches_join_their_results(tmp_path, x):
    weights = np.random.default_rng(0).normal(size=(11, 3))
    wide = [op.Linear(weights, np.ones(11)), op.Activation("abs"), op.Power(0.5)]
    program = (
        op.Window(3, SIZE),
        op.Features(["MAV"]),
        op.Branches([wide, [op.Select(np.array([2]))]]),
    )
    rows = mk.features.extract(mk.windows(x, SIZE, 64), "MAV")
    expected = np.c_[np.sqrt(np.abs(rows @ weights.T + 1)), rows[:, 2]]
    assert_allclose(streamed(tmp_path, *program).push(x), expected)


DECIDE = op.Linear(np.eye(3), np.zeros(3)), op.Decide(np.arange(3), "margin")
KEEP = op.Clip()


@pytest.mark.parametrize(
    ("rest", "message"),
    [
        ([op.Branches([])], "no operation"),
        ([op.Branches([[KEEP], []])], "no operation"),
        ([op.Branches([[op.Branches([[KEEP]])]])], "out of place"),
        ([op.Branches([[KEEP] * 1025])], "over 1024"),
        ([op.Branches([[KEEP], [KEEP]])] * 40, "raise the limit"),
        ([op.Steady(0, 1, 0, 0, 0, 0)], "out of place"),
        ([*DECIDE, op.Steady(3, 1, 0, 0, 0, 0)], "no rest"),
        ([*DECIDE, op.Steady(0, 1, 0, -1, 0, 0)], "below zero"),
        ([*DECIDE, op.Strength(SIZE + 1, np.ones(3), np.eye(3))], "more than its window"),
        ([*DECIDE, op.Strength(1, np.ones(2), np.eye(3))], "do not fit"),
        ([*DECIDE, op.Strength(1, np.ones(3), np.ones((2, 3)))], "do not fit"),
    ],
)
def test_unsound_programs_are_refused(rest, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        streamed(tmp_path, op.Window(3, SIZE), op.Features(["MAV"]), *rest)


def test_a_file_that_is_too_long_says_so(tmp_path):
    data = program_file(op.Window(3, SIZE), op.Features(["MAV"]))
    assert _tree.version_of(data) == 2
    (tmp_path / "padded.mkm").write_bytes(data + b"\xff" * 100)
    with pytest.raises(mk.CorruptStreamError, match=f"too long.*first {len(data)} bytes"):
        Stream(tmp_path / "padded.mkm")
