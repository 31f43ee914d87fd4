"""Everything that applies a model or joins recordings conforms its input to one montage."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler

import myokern as mk
from entrance_support import MODEL_USES, PROMPTED_USES, TYPES, as_type
from myokern._recording.signal import as_signal
from myokern.stream import Stream

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
NAMES = ["FCR", "ECU", "FDS", "EDC"]
PERSON = dataclasses.replace(
    mk.datasets.simulate(repetitions=2, duration=1), channels=NAMES, units="uV"
)
PROMPTED = dataclasses.replace(
    mk.datasets.simulate(repetitions=2, duration=1, rest=1.0), channels=NAMES, units="uV"
)
SOS = mk.preprocess.bandpass_sos(1000)
VARIANTS = {
    "reordered": PERSON.pick(2, 3, 0, 1),
    "in mV": dataclasses.replace(PERSON, data=PERSON.data / 1000, units="Millivolts"),
    "another rate": dataclasses.replace(PERSON, fs=1024),
}


@pytest.fixture(scope="module")
def uses(tmp_path_factory):
    """Each way to apply a model that was fitted on PERSON, as a function of a recording."""
    w, labels, _ = PERSON.windows(200, 50)
    folder = tmp_path_factory.mktemp("models")
    lda = mk.recipes.hudgins_lda(1000).fit(w[::2], labels[::2])
    robust = mk.recipes.robust(1000).fit(w, labels)
    force = mk.recipes.proportional(1000).fit(w, labels * 1.0)
    filtered = mk.learn.Filtered(mk.recipes.hudgins_lda(1000), SOS, size="200ms").fit(PERSON)
    mk.save(lda, folder / "new.mkm")
    mk.save(filtered, folder / "filtered.mkm")
    # As `myokern train` 1.1.0 wrote it.
    facts = {"fs": 1000.0, "hop": 64, "channels": NAMES, "units": ["uV"] * 4}
    mk.save(
        mk.recipes.hudgins_lda(1000).fit(np.array(w), labels), folder / "old.mkm", metadata=facts
    )

    hand = mk.recipes.control(1000).fit(PROMPTED)
    mk.tiny.export(lda, folder / "new.mkt", hop=100, weights="float32")
    screen = mk.recipes.screening(1000, points=500, smoothing=20)
    screen.fit([PERSON.crop(i, i + 4) for i in range(5)])

    def cut(x):
        return mk.windows(x, 200, 100)

    def encoded(x):
        encoder = mk.codec.Encoder(NAMES, np.float64, fs=1000, units=["uV"] * 4)
        decoded = mk.codec.decode(encoder.push(x) + encoder.finish())
        return decoded if len(decoded) == 4 else decoded.T

    return {
        "predict": lambda x: lda.decision_function(cut(x)),
        "pickled": lambda x: pickle.loads(pickle.dumps(lda)).decision_function(cut(x)),
        "loaded": lambda x: mk.load(folder / "new.mkm").decision_function(cut(x)),
        "loaded from 1.1.0": lambda x: mk.load(folder / "old.mkm").decision_function(cut(x)),
        "regressor": lambda x: force.predict(cut(x)),
        "robust": lambda x: robust.confidence(cut(x)),
        "adapt": lambda x: robust.adapt(cut(x)).confidence(w[::9]),
        "stream.Stream.push": lambda x: Stream(lda).push(x, return_confidence=True),
        "Stream of a file": lambda x: Stream(folder / "filtered.mkm").push(x),
        "Stream from 1.1.0": lambda x: Stream(folder / "old.mkm").push(x),
        "learn.Filtered.predict": filtered.predict,
        "learn.Filtered.filter": mk.load(folder / "filtered.mkm").filter,
        "learn.Filtered.score": lambda x: filtered.score(x, PERSON.labels),
        "dask.predict": lambda x: mk.dask.predict(force, x, hop="100ms").compute(),
        "dask of a Filtered": lambda x: mk.dask.predict(filtered, x).compute(),
        "codec.Encoder.push": encoded,
        "learn.Controller.predict": hand.predict,
        "tiny.Stream.push": lambda x: mk.tiny.Stream(folder / "new.mkt").push(x),
        "tiny.Stream.decide": lambda x: mk.tiny.Stream(folder / "new.mkt").decide(x).outputs,
        "tiny.export": lambda x: (
            mk.tiny.export(lda, folder / "x.mkt", 100, recordings=[x]).decisions
        ),
        "screening": lambda x: screen.decision_function([as_signal(x).cropped(0, 4000)]),
        "joined windows": lambda x: np.concatenate([w[:1], cut(x)]),
        "metrics": lambda x: mk.metrics.max_error(PERSON, x),
    }


def test_every_use_is_tried(uses):
    assert list(uses) == MODEL_USES


@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.parametrize("use", MODEL_USES)
def test_order_and_units_are_put_right_and_another_rate_is_refused(uses, use, kind):
    if "dask" in use:
        pytest.importorskip("dask.array")
    expected = uses[use](PERSON)
    # A polars table has nowhere to say its units.
    for variant in ["reordered", "in mV"][: 1 if kind == "polars" else 2]:
        assert_allclose(uses[use](as_type(VARIANTS[variant], kind)), expected, 1e-4, 1e-4)
    with pytest.raises(ValueError, match="recorded at 1024 Hz"):
        uses[use](as_type(VARIANTS["another rate"], kind))


@pytest.mark.parametrize("use", PROMPTED_USES)
def test_prompted_recordings_are_conformed_too(use):
    hand = mk.recipes.control(1000, compact=True).fit(PROMPTED)
    call = {
        "learn.Controller.fit": lambda x: clone(hand).fit([PROMPTED, x]).patterns_,
        "learn.Controller.adapt": lambda x: hand.adapt(x).patterns_,
        "evaluate.continuous": lambda x: mk.evaluate.continuous(hand, x).clean,
        "evaluate.split_prompted": lambda x: (
            mk.evaluate.split_prompted([PROMPTED, x])[1][-1].labels
        ),
        "preprocess.align_labels": lambda x: mk.preprocess.align_labels(x).labels,
    }[use]
    other = dataclasses.replace(PROMPTED, data=PROMPTED.data / 1000, units="mV").pick(3, 1, 0, 2)
    assert_allclose(call(as_type(other, "xarray, time first")), call(PROMPTED), 1e-6)
    if not use.endswith(("align_labels", "split_prompted")):
        with pytest.raises(ValueError, match="recorded at 1024 Hz"):
            call(dataclasses.replace(PROMPTED, fs=1024))


def conformed(have, want, have_units=None, want_units=None):
    x = mk.Recording(np.arange(len(have))[:, None] * np.ones(3), 1000, have, have_units)
    return mk.Montage(1000, want, want_units).conform(x).data[:, 0].tolist()


@pytest.mark.parametrize(
    ("have", "want", "rows"),
    [
        ("ch3 ch4 ch1 ch2", "ch1 ch2 ch3 ch4", [2, 3, 0, 1]),
        ("ch1 ch2 force", "ch1 ch2", [0, 1]),
        ("ch1 ch2 ch3", "ch3 ch2", [2, 1]),
        ("ch1 ch2", "TA GM", [0, 1]),
        ("TA GM", "ch1 ch2", [0, 1]),
        ("gm ta", "TA GM", [1, 0]),
        ("a A", "A a", [1, 0]),
        ("EMG EMG", "EMG EMG", [0, 1]),
    ],
)
def test_names_are_matched(have, want, rows):
    assert conformed(have.split(), want.split()) == rows


@pytest.mark.parametrize(
    ("have", "want", "message"),
    [
        ("ch1 ch2 ch3", "ch1 ch2", "has 3 channels, but the montage has 2"),
        ("TA VL RF", "TA GM", "it lacks GM"),
        ("GM VL", "TA GM", "it lacks TA.*rename"),
        ("ch2 ch3", "ch1 ch2", "rename"),
    ],
)
def test_names_that_cannot_be_matched_are_refused(have, want, message):
    with pytest.raises(ValueError, match=message):
        conformed(have.split(), want.split())


def test_other_names_are_taken_in_order_with_a_warning():
    with pytest.warns(UserWarning, match="taken in order"):
        assert conformed(["TA", "VL"], ["TA", "GM"]) == [0, 1]


@pytest.mark.parametrize(
    ("have", "want", "factor"),
    [("Volts", "V", 1), ("mV", "µV", 1e3), ("UV", "microvolt", 1), ("kN", "N", 1e3),
     ("mV²", "V^2", 1e-6), ("counts", "Count", 1), ("", "mV", 1), ("a.u.", "AU", 1)],
)  # fmt: skip
def test_units(have, want, factor):
    assert conformed(["a", "b"], ["a", "b"], have, want)[1] == pytest.approx(factor)


def test_units_of_another_kind_are_refused():
    with pytest.raises(ValueError, match="'a' of it is in counts, but in mV"):
        conformed(["a"], ["a"], "counts", "mV")


def test_windows_keep_their_montage_only_while_it_is_true():
    w, labels, _ = PERSON.windows(200, 100)
    montage = mk.Montage.of(PERSON)
    kept = [w[labels > 0], w[::2, ...], w.copy(), w.astype("f4"), copy.deepcopy(w)]
    assert all(mk.Montage.of(x) == montage for x in [*kept, pickle.loads(pickle.dumps(w))])
    scaled, written = w.copy(), w.copy()
    scaled *= 1000
    written[:] = w[:, ::-1]
    dropped = [w * 1000, w[:, ::-1], w[:, [1, 0, 2, 3]], w.swapaxes(1, 2), np.roll(w, 1, 1), w[0]]
    assert not any(mk.Montage.of(x).channels for x in [*dropped, scaled, written])
    folds = cross_validate(mk.recipes.hudgins_lda(1000), w, labels, cv=2, return_estimator=True)
    assert mk.Montage.of(folds["estimator"][0]) == montage


@pytest.fixture(scope="module")
def lda():
    return mk.recipes.hudgins_lda(1000).fit(*PERSON.windows(200, 100)[:2])


def test_a_stream_is_told_once_what_its_chunks_will_be(lda):
    expected = Stream(lda, 50).push(PERSON.data)
    frames = np.vstack([PERSON.data[::-1] / 1000, PERSON.labels]).T
    told = {"time_axis": 0, "channels": [*NAMES[::-1], "marker"], "units": "mV", "fs": 1000}
    stream = Stream(lda, "50ms", **told)
    # Square chunks, lists and single frames, as a device's poll gives them.
    chunks = [frames[:5], [], frames[5], frames[6:9].tolist(), frames[9:9], frames[9:]]
    assert_array_equal(np.concatenate([stream.push(chunk) for chunk in chunks]), expected)
    with pytest.raises(ValueError, match=r"must be \[samples, 5\]"):
        stream.push(PERSON.data)
    for wrong, message in [
        ({"fs": 200}, "recorded at 200 Hz"),
        ({"channels": NAMES[:3]}, "it lacks EDC"),
        ({"units": "N"}, "is in N, but in uV"),
        ({"units": ["V", "V"]}, "4 channels, but 2 units"),
    ]:
        with pytest.raises(ValueError, match=message):
            Stream(lda, **wrong)


@pytest.mark.parametrize("library", ["pandas", "polars"])
@pytest.mark.parametrize("rows", [1, 3, 4])
def test_short_tables_are_put_in_order_too(lda, library, rows):
    x = PERSON.data[:, 1900:2200]
    table = pytest.importorskip(library).DataFrame(dict(zip(NAMES[::-1], x[::-1], strict=True)))
    stream = Stream(lda, 10)
    got = [stream.push(table[i : i + rows], return_confidence=True)[1] for i in range(0, 300, rows)]
    assert_array_equal(np.concatenate(got), Stream(lda, 10).push(x, return_confidence=True)[1])


@pytest.mark.parametrize("empty", [[], np.empty(0), np.empty((0, 4)), np.empty((4, 0))])
def test_an_empty_chunk_gives_no_decisions(lda, empty):
    assert Stream(lda).push(empty).shape == (0,)


def test_the_default_hop_warns_of_the_models_own():
    short = mk.recipes.hudgins_lda(1000).fit(*PERSON.windows(51, 51)[:2])
    filtered = mk.learn.Filtered(mk.recipes.hudgins_lda(1000), SOS, hop=20).fit(PERSON)
    for model, own in [(short, "hop=51"), (filtered, "hop=20")]:
        with pytest.warns(UserWarning, match=own):
            assert Stream(model).hop == 64
        assert Stream(model, 64).hop == 64


def test_a_filtered_model_is_scored_and_evaluated():
    model = mk.learn.Filtered(mk.recipes.hudgins_lda(1000), SOS, size=200, hop=100)
    cut = mk.preprocess.apply_sos(PERSON, SOS, causal=True).windows(200, 100)
    for protocol in (mk.evaluate.holdout, mk.evaluate.leave_one_repetition_out):
        expected = protocol(model.model, *cut).confusions
        assert_array_equal(protocol(model, PERSON).confusions, expected)
        assert_array_equal(protocol(model, PERSON.data, PERSON.labels).confusions, expected)
    assert model.fit(PERSON).score(PERSON) == model.model.score(*cut[:2])
    force = mk.learn.Filtered(mk.recipes.proportional(1000), SOS, size=200, hop=100)
    assert mk.evaluate.holdout(force, PERSON, PERSON.labels * 1.0).r2 > 0.5


@pytest.mark.parametrize("chunk", [300, 3000, 9000])
def test_dask_filters_across_its_chunks(chunk):
    da = pytest.importorskip("dask.array")
    model = mk.learn.Filtered(mk.recipes.proportional(1000), SOS).fit(PERSON, PERSON.labels * 1.0)
    x = PERSON.data + 3000
    lazy = mk.dask.predict(model, da.from_array(x, (2, chunk)))
    assert_allclose(lazy.compute(), model.predict(x), atol=1e-9)


def test_dask_keeps_a_rejection_among_boolean_labels():
    da = pytest.importorskip("dask.array")
    w, labels, _ = PERSON.windows(200, 100)
    model, x = mk.recipes.robust(1000).fit(w, labels > 1), PERSON.data.copy()
    x[:, 4000:5000] = 0
    expected = model.predict(mk.windows(x, 200, 100))
    assert set(expected) == {-1, 0, 1}
    assert_array_equal(mk.dask.predict(model, da.from_array(x, (4, 999)), hop=100), expected)


@pytest.mark.parametrize("scaler", [StandardScaler, MinMaxScaler])
def test_a_loaded_scaler_goes_on_learning(scaler, rng, tmp_path):
    first, second = rng.normal(size=(2, 20, 3))
    mk.save(saved := scaler().fit(first), tmp_path / "scaler.mkm")
    loaded = mk.load(tmp_path / "scaler.mkm").partial_fit(second)
    assert_allclose(loaded.transform(first), saved.partial_fit(second).transform(first))


def test_a_loaded_pipeline_keeps_its_choice_of_output(tmp_path):
    pytest.importorskip("pandas")
    w, labels, _ = PERSON.windows(200, 100)
    model = make_pipeline(mk.learn.Features(), StandardScaler(), mk.learn.LDA())
    mk.save(model.set_output(transform="pandas").fit(w, labels), tmp_path / "model.mkm")
    loaded = mk.load(tmp_path / "model.mkm")
    assert_array_equal(loaded.predict(w), model.predict(w))
    assert loaded[:-1].transform(w).equals(model[:-1].transform(w))


def test_the_montage_outlasts_what_users_do_on_the_way(lda):
    other = dataclasses.replace(VARIANTS["in mV"].pick(3, 2, 1, 0), units="mV")
    w, wo = (mk.windows(x, 200, 100) for x in (PERSON, other))
    notched = (lda.decision_function(mk.preprocess.notch(x)) for x in (wo, w))
    assert_allclose(*notched, 1e-6, 1e-6)
    for joined in (np.concatenate([w, wo], 0), np.concatenate([w, wo], dtype="f4")):
        assert_allclose(joined[len(w) :], w, 1e-6)
    expected = Stream(lda).push(PERSON)
    told = Stream(lda, channels=other.channels, units="mV")
    assert_array_equal(told.push(mk.Recording(other.data, 1000)), expected)
    pytest.importorskip("xarray")
    assert_array_equal(Stream(lda).push(other.to_frame().rename(columns=str.lower)), expected)
    one = mk.Recording.of(other.to_xarray().sel(channel="FDS"))
    assert (one.channels, one.units) == (["FDS"], ["mV"])


def test_the_labels_of_a_frame_are_no_channel():
    pytest.importorskip("pandas")
    frame = PERSON.to_frame(labels=True)
    back = mk.Recording.of(frame)
    assert back.channels == NAMES
    assert_array_equal([back.labels, back.repetitions], [PERSON.labels, PERSON.repetitions])
    with pytest.warns(mk.LayoutWarning, match="'label', 'repetition'. of x are taken for channels"):
        mk.preprocess.bandpass(frame)
