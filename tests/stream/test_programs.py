"""Each operation against its formula, and the estimators that lower to them."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter, sosfilt
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.pipeline import make_pipeline

import myokern as mk
from model_support import (
    SIZE,
    SOS,
    checked_program,
    fit,
    fitted,
    mlp,
    program_file,
    recording,
    scaled,
)
from myokern._model import operations as op
from myokern._model import schema
from myokern.learn import LDA, Features, Filtered
from myokern.stream import Stream

pytestmark = pytest.mark.kernel
START = op.Window(3, SIZE), op.Features(["MAV(log=1)"])


@pytest.fixture
def x():
    return recording().data.astype(float)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.mkm"


@pytest.fixture
def stream_of(path):
    def make(*program):
        path.write_bytes(program_file(*program))
        return Stream(path, SIZE)

    return make


@pytest.mark.parametrize(
    ("operation", "formula"),
    [
        (
            op.Affine(*np.arange(1, 13).reshape(4, 3)),
            lambda r: (r - [1, 2, 3]) / [4, 5, 6] * [7, 8, 9] + [10, 11, 12],
        ),
        (op.Clip(high=4), lambda r: np.minimum(r, 4)),
        (op.Select(np.array([2, 2, 0])), lambda r: r[:, [2, 2, 0]]),
        (op.Activation("exp"), np.exp),
        (op.Activation("log"), np.log),
        (op.Activation("abs"), np.abs),
        (op.Power(0.25), lambda r: r**0.25),
        (
            op.Rbf(np.eye(2, 3) + 3, 0.1, np.array([[2.0, -1]]), np.array([5.0])),
            lambda r: (
                np.exp(-0.1 * ((r[:, None] - np.eye(2, 3) - 3) ** 2).sum(2)) @ [[2], [-1]] + 5
            ),
        ),
    ],
)
def test_an_operation_follows_its_formula(operation, formula, stream_of, x):
    rows = mk.features.extract(mk.windows(x, SIZE, SIZE), "MAV(log=1)")
    assert_allclose(stream_of(*START, operation).push(x), formula(rows), rtol=1e-12)


def test_features_of_several_spans_are_joined(stream_of, x):
    w = mk.windows(x, SIZE, SIZE)
    expected = np.hstack(
        [mk.features.extract(w, "MAV(log=1)"), mk.features.extract(w[..., -9:], "WL")]
    )
    assert_array_equal(stream_of(*START, op.Features(["WL"], last=9)).push(x), expected)


@pytest.mark.parametrize(
    ("program", "message"),
    [
        (START[1:], "start with a window"),
        (START[:1], "no features"),
        ([*START, op.Features(["WL"], last=SIZE + 1)], "more than its window"),
        ([*START, *START[1:] * 16], "16 spans"),
        ([*START, *[op.Power(1)] * 1025], "over 1024"),
        ([*START, op.Filter(SOS)], "out of place"),
        ([*START, op.Decide(np.arange(3), "margin")], "out of place"),
        ([*START, op.Output(False), op.Power(2)], "after a classifier or a regressor"),
        ([*START, op.Output(True)], "3 outputs"),
        ([*START, op.Select(np.array([3]))], "does not have"),
        ([*START, op.Activation("gelu")], "unknown activation"),
        ([*START, op.Affine(np.full(3, np.nan))], "finite"),
        ([op.Filter(np.array([[1, 0, 0, 1, -2, 1]])), *START], "unstable"),
    ],
)
def test_an_unsound_program_is_refused(program, message, stream_of):
    with pytest.raises(ValueError, match=message):
        stream_of(*program)


def test_every_axis_of_every_array_is_checked(stream_of, x):
    programs = [schema.lower(fitted(name)) for name in ("accurate", "nested", "monitor", "mlp")]
    tried = 0
    for program in [*programs, checked_program(x)]:
        for i, operation in enumerate(program):
            for name, array in vars(operation).items():
                for axis in range(array.ndim if isinstance(array, np.ndarray) else 0):
                    if (name, axis) == ("factors", 1):  # No other array has this axis.
                        continue
                    cut = dataclasses.replace(operation, **{name: np.delete(array, 0, axis)})
                    with pytest.raises(ValueError, match="do not fit|should be|not one of"):
                        stream_of(*program[:i], cut, *program[i + 1 :])
                    tried += 1
    assert tried > 50


def examples():
    return recording().windows(SIZE, SIZE)[:2]


@pytest.mark.parametrize("activation", ["relu", "tanh", "logistic", "identity"])
@pytest.mark.parametrize("names", [["rest", "open", "fist"], [7, 7, 3]])
def test_an_mlp_classifier_streams_its_labels_and_probability(activation, names, path, x):
    windows, labels = examples()
    model = fit(
        scaled(mlp(MLPClassifier, activation=activation)),
        windows,
        np.take(names, labels, mode="wrap"),
    )
    mk.save(model, path)
    w = mk.windows(x, SIZE, 64)
    decided, confidence = Stream(path).push(x, return_confidence=True)
    assert len(set(decided)) > 1
    assert_array_equal(decided, model.predict(w), strict=True)
    assert_array_equal(mk.load(path).predict(w), decided, strict=True)
    assert_allclose(confidence, model.predict_proba(w).max(axis=1))


def test_a_multilabel_mlp_saves_but_does_not_stream(path):
    windows, labels = examples()
    model = fit(scaled(mlp(MLPClassifier)), windows, np.column_stack([labels > 0, labels > 1]))
    mk.save(model, path)
    assert_array_equal(mk.load(path).predict(windows), model.predict(windows))
    with pytest.raises(ValueError, match="picks one of"):
        Stream(path)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.DataConversionWarning")
@pytest.mark.parametrize("shape", [(), (1,), (9,)])
@pytest.mark.parametrize("last", [Ridge(), LinearRegression(), mlp(MLPRegressor)], ids=type)
def test_outputs_have_the_shape_that_predict_gives(last, shape, path, rng, x):
    windows, labels = examples()
    model = fit(scaled(last), windows, np.multiply.outer(labels, rng.normal(size=shape)))
    mk.save(model, path)
    expected, got = model.predict(mk.windows(x, SIZE, 64)), Stream(path).push(x)
    assert got.shape == expected.shape
    assert_allclose(got, expected, atol=1e-12)


def test_smoothing_is_a_first_order_filter_that_passes_over_bad_windows(x):
    x[1, 1000] = np.nan
    raw, stream = Stream(fitted("ridge")).push(x), Stream(fitted("ridge"), smoothing=0.8)
    sound = ~np.isnan(raw).all(axis=1)
    assert (~sound).sum() == 2
    expected = raw.copy()
    expected[sound] = lfilter([0.2], [1, -0.8], raw[sound] - raw[0], axis=0) + raw[0]
    for _ in range(2):
        assert_allclose(stream.push(x), expected, atol=1e-12)
        stream.reset()


def test_a_model_carries_its_filters(path, x):
    model = fitted("filtered")
    mk.save(model, path)
    info = mk.model_info(path)
    assert (info.steps, info.channels, info.size, info.fs) == (
        ("Filtered", "Features", "LDA"),
        3,
        SIZE,
        1000,
    )
    assert_array_equal(info.sos, SOS)
    assert_allclose(model.filter(x), sosfilt(SOS, x), atol=1e-9)
    hum = x + 3000 * np.sin(2 * np.pi * 50 * np.arange(x.shape[1]) / 1000)
    decided = Stream(path, 32).push(hum)
    assert_array_equal(decided, mk.load(path).predict(hum))
    assert (
        np.mean(decided == model.predict(x))
        > 0.8
        > np.mean(decided == Stream(model.model, 32).push(hum))
    )


def test_a_filtered_model_adapts_and_outlives_nan_in_a_channel(x):
    model = Filtered(mk.recipes.robust(1000), SOS, size=SIZE).fit(recording())
    adapted = model.adapt(x, recording().labels)
    assert adapted.model is not model.model
    x[1, 1000:2000] = np.nan
    stream = Stream(adapted)
    first = stream.push(x[:, :1900])
    assert stream.bad_channels().tolist() == [False, True, False]
    assert_array_equal(np.append(first, stream.push(x[:, 1900:])), adapted.predict(x))
    assert not stream.bad_channels().any()


def test_a_filtered_regressor_learns_each_windows_last_target(x):
    target = np.convolve(abs(sosfilt(SOS, x[0])), np.ones(SIZE) / SIZE)[: x.shape[1]]
    model = Filtered(make_pipeline(Features("MAV"), LinearRegression()), SOS, size=SIZE)
    assert_allclose(Stream(model.fit(x, target)).push(x), target[SIZE - 1 :: 64])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m, x: Stream(m, sos=SOS), "leave sos out"),
        (lambda m, x: m.predict(mk.windows(x, SIZE)), "a whole recording"),
        (lambda m, x: m.predict(mk.Recording(x, 500, [], [])), "recorded at 500 Hz"),
        (lambda m, x: Stream(Filtered(m.model, SOS)), "windows of 128"),
        (lambda m, x: Stream(Filtered(m, SOS)), "takes windows"),
        (lambda m, x: Stream(Filtered(mk.recipes.hudgins_lda(1000), SOS)), "call fit first"),
        (lambda m, x: Filtered(scaled(Ridge()), SOS).fit(x, [1, 2]), "a target for each"),
    ],
)
def test_filters_are_not_misapplied(call, message, x):
    with pytest.raises(ValueError, match=message):
        call(fitted("filtered"), x)


def test_an_estimator_added_as_the_manual_says_saves_and_streams(monkeypatch, path, x):
    schema.schema_named("")  # Every built-in class registers before the table is swapped.
    monkeypatch.setattr(schema, "_SCHEMAS", dict(schema._SCHEMAS))

    @schema.stored(level_="features")
    class LogRatio(TransformerMixin, BaseEstimator):
        def fit(self, X, y=None):
            self.level_ = np.mean(X, axis=0)
            return self

        def transform(self, X):
            return np.log(X / self.level_)

        def _lower(self):
            return [op.Affine(divide=self.level_), op.Activation("log")]

    model = make_pipeline(Features("MAV WL"), LogRatio(), LDA()).fit(*examples())
    mk.save(model, path)
    expected = model.predict(mk.windows(x, SIZE, 64))
    assert_array_equal(Stream(path).push(x), expected)
    assert_array_equal(mk.load(path).predict(mk.windows(x, SIZE, 64)), expected)
