import signal
import threading

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import sosfilt
from sklearn.base import clone
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import myokern as mk
from model_support import RECIPES, SIZE, SOS, fitted, recording
from myokern.learn import LDA, Features
from myokern.stream import Stream
from support import layouts

pytestmark = pytest.mark.kernel


@pytest.fixture
def x():
    return recording().data.astype(float)


def pushed(stream, x, chunk):
    return np.concatenate([stream.push(x[:, i : i + chunk]) for i in range(0, x.shape[1], chunk)])


@pytest.mark.parametrize("name", RECIPES)
def test_decisions_equal_the_pipelines(name, x):
    expected = fitted(name).predict(mk.windows(x, SIZE, 24))
    assert len(set(expected)) > 1
    for chunk in (1, 7, 92, x.shape[1]):
        assert_array_equal(pushed(Stream(fitted(name), 24), x, chunk), expected, strict=True)


@pytest.mark.parametrize("name", ["hos_knn", "hudgins_lda", "accurate", "linear_lssvm", "nested"])
def test_rows_and_confidence_equal_the_pipelines(name, x):
    front, last = fitted(name)[:-1], fitted(name)[-1]
    rows = front.transform(mk.windows(x, SIZE, 50))
    assert_allclose(Stream(front, 50).push(x), rows, rtol=1e-9, atol=1e-9)
    confidence = Stream(fitted(name), 50).push(x, return_confidence=True)[1]
    assert_allclose(confidence, last.confidence(rows), atol=1e-9)


@given(st.integers(2, 40), st.integers(1, 90), st.lists(st.integers(0, 400)), st.booleans())
def test_any_chunking_gives_the_batch_features(size, hop, cuts, filtered):
    x = recording().data[:, :400]
    stream = Stream.of_features("hudgins RMS", 3, size, hop, sos=SOS if filtered else None)
    rows = np.concatenate([stream.push(part) for part in np.split(x, sorted(cuts), axis=1)])
    signal = sosfilt(SOS, x.astype(float)) if filtered else x
    assert_allclose(rows, mk.features.extract(mk.windows(signal, size, hop), "hudgins RMS"), 1e-10)


@pytest.mark.parametrize("dtype", ["i2", "i4", "f4", "f8"])
def test_every_layout_gives_the_same(dtype, x):
    expected = Stream(fitted("hudgins_lda")).push(x)
    for name, form in layouts(x.astype(dtype)).items():
        assert_array_equal(Stream(fitted("hudgins_lda")).push(form), expected, name)


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e9, 1e308])
def test_a_bad_sample_is_forgotten_once_it_has_left(bad, x):
    clean = Stream.of_features("td-fd-27", 3, SIZE, 16, fs=1000).push(x)
    x[1, 1000] = bad
    rows = Stream.of_features("td-fd-27", 3, SIZE, 16, fs=1000).push(x)
    starts = 16 * np.arange(len(rows))
    assert_array_equal((rows != clean).any(axis=1), (starts <= 1000) & (starts + SIZE > 1000))


@pytest.mark.parametrize("bad", [np.nan, -np.inf, 1e9, 1e308])
def test_a_filter_recovers(bad, x):
    clean = Stream.of_features("RMS", 3, SIZE, sos=SOS[:-1]).push(x)
    x[1, 1000:1050] = bad
    rows = Stream.of_features("RMS", 3, SIZE, sos=SOS[:-1]).push(x)
    assert_array_equal(rows[:, ::2], clean[:, ::2])
    assert not rows[15, 1] < 1e6
    assert_allclose(rows[40:], clean[40:], rtol=1e-9)


@pytest.mark.parametrize("name", RECIPES)
def test_a_window_with_nan_is_rejected_and_silence_is_survived(name, x):
    clean = Stream(fitted(name), SIZE).push(x)
    x[2, 3 * SIZE] = np.nan
    x[:, 5 * SIZE : 7 * SIZE] = 0
    stream = Stream(fitted(name), SIZE)
    labels = stream.push(x)
    assert labels[3] == stream.reject
    assert stream.reject not in stream.classes
    assert_array_equal(np.delete(labels, [3, 5, 6]), np.delete(clean, [3, 5, 6]))


def test_nothing_drifts_over_a_hundred_million_samples(rng):
    x = rng.normal(1e3, 1, 10**6)
    stream = Stream.of_features("hudgins cumulants", 1, 200, 10**4)
    first = stream.push(x)
    for _ in range(99):
        last = stream.push(x)
    assert_array_equal(last, first)


def test_silence_leaves_no_subnormals_and_the_float_mode_as_it_was():
    x = np.zeros((1, 40_000))
    x[0, 0] = 1
    rows = Stream.of_features("IEMG", 1, 1, 1, sos=SOS[:-1]).push(x)
    tiny = np.finfo(float).tiny
    assert not ((rows > 0) & (rows < tiny)).any()
    assert tiny / np.float64(4) > 0


@pytest.mark.parametrize("vote", [1, 2, 7])
@pytest.mark.parametrize("least", [0, 0.9])
def test_rejection_and_the_vote(vote, least, x):
    model = fitted("ninapro_lssvm")
    labels, confidence = Stream(model, 16).push(x, return_confidence=True)
    ballots = np.where(confidence < least, -1, labels).tolist()
    assert (-1 in ballots) == (least > 0)
    latest_first = [ballots[: i + 1][::-1][:vote] for i in range(len(ballots))]
    expected = [max(window, key=window.count) for window in latest_first]
    assert pushed(Stream(model, 16, vote=vote, min_confidence=least), x, 92).tolist() == expected


@pytest.mark.parametrize(
    ("classes", "given_reject", "reject"),
    [
        (np.array(["fist", "open", "rest"]), None, ""),
        (np.array(["a", "b", "c"]), "nothing", "nothing"),
        (np.array(["a", "b", "c"]), 0, 0),
        (np.array(["a", "b", "c"], object), None, ""),
        (np.array([1, 2, 200], "u1"), None, -1),
        (np.array([-1, 0, 1]), None, -2),
        (np.array([1.0, 2.0, 3.0]), None, -1),
        (np.array([False, True, True]), None, -1),
    ],
)
def test_labels_come_back_as_given(classes, given_reject, reject, x):
    windows, labels, _ = recording().windows(SIZE, SIZE)
    codes = np.unique(labels, return_inverse=True)[1]
    model = clone(fitted("hudgins_lda")).fit(windows, classes[codes])
    expected = model.predict(mk.windows(x, SIZE, 64)).tolist()
    x[0, 0] = np.nan
    assert Stream(model, reject=given_reject).push(x).tolist() == [reject, *expected[1:]]


def test_reset_starts_afresh(x):
    stream = Stream(fitted("hudgins_lda"), 40, sos=SOS, vote=9)
    first = stream.push(x[:, :5003], return_confidence=True)
    stream.reset()
    assert_array_equal(stream.push(x[:, :5003], return_confidence=True), first)


def test_sharing_between_threads_is_refused_and_loses_nothing(x):
    stream, counts, refusals = Stream(fitted("accurate"), 1), [], []
    stream.push(x[:, : SIZE - 1])

    def push():
        while len(counts) < 4 or (not refusals and len(counts) < 500):
            try:
                counts.append(len(stream.push(x[:, :2000])))
            except RuntimeError as error:
                refusals.append(str(error))

    threads = [threading.Thread(target=push) for _ in range(2)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert set(counts) == {2000}
    assert "another thread" in refusals[0]


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs POSIX timers")
def test_a_signal_handler_that_enters_a_busy_stream_gets_an_error(x):
    stream, long = Stream(fitted("accurate"), 1), np.tile(x, 100)
    previous = signal.signal(signal.SIGVTALRM, lambda *_: stream.reset())
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.02)
        with pytest.raises(RuntimeError, match="in the middle of a push"):
            stream.push(long)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
    stream.reset()
    assert len(stream.push(x[:, :SIZE])) == 1


def test_a_recording_is_taken_at_the_models_rate_only(x):
    model = fitted("hudgins_lda")
    expected = Stream(model).push(x)
    assert_array_equal(Stream(model).push(mk.Recording(x, 1000, [], [])), expected)
    with pytest.raises(ValueError, match="recorded at 2000 Hz, but the model is for 1000 Hz"):
        Stream(model).push(mk.Recording(x, 2000, [], []))


@pytest.mark.parametrize("length", [1, 2, 3, 50])
def test_a_dataframe_of_any_length_has_a_column_a_channel(length, x):
    pd = pytest.importorskip("pandas")
    x = x[:, :152]
    expected = Stream.of_features("MAV", 3, 20, 5).push(x)
    stream, frame = Stream.of_features("MAV", 3, 20, 5), pd.DataFrame(x.T, columns=list("abc"))
    rows = [stream.push(frame[i : i + length]) for i in range(0, len(frame), length)]
    assert_array_equal(np.concatenate(rows), expected)
    stream = Stream.of_features("MAV", 3, 20, 5)
    assert_array_equal(stream.push(pd.DataFrame(x)), expected)


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        ([Features(), FunctionTransformer(), LDA()], "cannot stream FunctionTransformer"),
        ([Features(), LinearDiscriminantAnalysis()], "cannot stream LinearDiscriminantAnalysis"),
    ],
)
def test_a_foreign_step_is_refused_by_name(steps, message):
    windows, labels, _ = recording().windows(SIZE, SIZE)
    with pytest.raises(ValueError, match=message):
        Stream(make_pipeline(*steps).fit(windows, labels))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: Stream(m[-1]), "starts with LDA"),
        (lambda m: Stream(Features().fit([np.ones((2, 9)), np.ones((2, 8))])), "differing lengths"),
        (lambda m: Stream(m, 0), "hop must be"),
        (lambda m: Stream(m, vote=10**9), "vote must be"),
        (lambda m: Stream(m, min_confidence=2), "min_confidence must be"),
        (lambda m: Stream(m[:-1], vote=3), "ends in a classifier"),
        (lambda m: Stream(m, smoothing=0.5), "with vote"),
        (lambda m: Stream(m[:-1], smoothing=1), "smoothing must be"),
        (lambda m: Stream(m).bad_channels(), "does not look for bad channels"),
        (lambda m: Stream(m, sos=[1, 2, 3]), r"\[sections, 6\]"),
        (lambda m: Stream(m, sos=[1, 0, 0, 1, -2, 1]), "unstable"),
        (lambda m: Stream(m, limit=100), "raise the limit"),
        (lambda m: Stream(m).push(np.zeros((50, 3))), "transpose"),
        (lambda m: Stream(m).push(np.zeros((4, 50))), "takes 3 channels"),
        (lambda m: Stream(m).push(np.zeros(3)), "channels, samples"),
        (lambda m: Stream(m).push(np.zeros((2, 3, 9))), "channels, samples"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call(fitted("hudgins_lda"))


def test_an_unfitted_model_is_refused():
    with pytest.raises(NotFittedError, match="call fit first"):
        Stream(mk.recipes.hudgins_lda(1000))
