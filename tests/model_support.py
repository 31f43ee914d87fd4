"""Small fitted models, and the frozen ones."""

import warnings
from functools import cache

import numpy as np
from sklearn.decomposition import PCA
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LinearRegression, Ridge
from sklearn.neural_network import MLPClassifier, MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MaxAbsScaler, MinMaxScaler, RobustScaler, StandardScaler

import myokern as mk
from myokern._model import _tree
from myokern._model import operations as op
from myokern._model._versions import version_for_program
from myokern.learn import KNN, LDA, LSSVM, Features, Filtered, ForwardSelector, PCAMonitor
from support import ROOT

SIZE = 128
FROZEN = ROOT / "tests" / "stream" / "frozen"

SOS = np.vstack([mk.preprocess.bandpass_sos(1000, 20, 450), mk.preprocess.notch_sos(1000)])


def scaled(*steps):
    return make_pipeline(Features("MAV(log=1) ZC", fs=1000), StandardScaler(), *steps)


def mlp(cls, **options):
    return cls(
        hidden_layer_sizes=(8, 5), max_iter=40, learning_rate_init=0.03, random_state=0, **options
    )


RECIPES = {
    "hos_knn": lambda: mk.recipes.hos_knn(1000),
    "hudgins_lda": lambda: mk.recipes.hudgins_lda(1000),
    "accurate": lambda: mk.recipes.accurate(1000),
    "ninapro_lda": lambda: mk.recipes.ninapro_lda(1000),
    "ninapro_lssvm": lambda: mk.recipes.ninapro_lssvm(1000),
    "linear_lssvm": lambda: make_pipeline(
        Features("td-fd-27", fs=1000), RobustScaler(), ForwardSelector(5), LSSVM(kernel="linear")
    ),
    "nested": lambda: make_pipeline(
        make_pipeline(Features("MAV WL AR"), MinMaxScaler((-1, 2), clip=True)),
        "passthrough",
        PCA(4, whiten=True),
        KNN(5),
    ),
    "uncentred": lambda: make_pipeline(
        Features("RMS ZC"), MaxAbsScaler(), StandardScaler(with_mean=False), PCA(3), LDA()
    ),
    "monitor": lambda: make_pipeline(Features(), PCAMonitor(confidence=0.7, statistic="both")),
    "mlp": lambda: scaled(PCA(5), mlp(MLPClassifier)),
}
CONTROL = ("robust", "proportional", "ninapro_online")
REGRESSORS = {
    "ridge": lambda: scaled(Ridge()),
    "least_squares": lambda: scaled(LinearRegression(fit_intercept=False)),
    "mlp_regressor": lambda: scaled(mlp(MLPRegressor, activation="tanh")),
}


@cache
def recording():
    return mk.datasets.simulate(classes=3, channels=3, repetitions=2, duration=1, dtype=np.int16)


def prompted(**options):
    usual = {"classes": 3, "channels": 8, "fs": 200, "repetitions": 2, "duration": 1.5, "rest": 1.5}
    return mk.datasets.simulate(**usual | options)


def fit(model, *data):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        return model.fit(*data)


@cache
def fitted(name):
    """One of the `RECIPES`, `REGRESSORS` or `CONTROL` recipes, "filtered" or "control"."""
    if name == "control":
        return mk.recipes.control(200).fit(prompted())
    windows, labels, _ = recording().windows(SIZE, SIZE)
    if name == "filtered":
        return Filtered(mk.recipes.hudgins_lda(1000), SOS, size=SIZE, hop=32).fit(recording())
    if name in CONTROL:
        return getattr(mk.recipes, name)(1000).fit(windows, labels)
    if name in REGRESSORS:
        return fit(REGRESSORS[name](), windows, np.column_stack([labels, labels == 1]))
    return fit(RECIPES[name](), windows, labels)


def program_file(*program):
    """The bytes of a file that holds these operations, and no estimator."""
    objects = [operation.as_object() for operation in program]
    return _tree.pack(
        {"metadata": {}, "model": _tree.Object("", {}), "program": objects},
        version_for_program(objects),
    )


def checked_program(x, *, limit=25.0, least_good=2):
    """Operations that check, impute and give the row, fitted to the recording `x`."""
    channels, names = len(x), ["DASDV(log=1)", "MOB(log=1)"]
    windows = mk.windows(x, SIZE, 32)
    rows = mk.features.extract(windows, names, remove_mean=True)
    rows = rows.reshape(len(rows), 2, channels).swapaxes(1, 2).reshape(len(rows), -1)
    mean = rows.mean(axis=0).reshape(channels, 2)
    precision = np.linalg.inv(np.cov(rows.T) + 1e-3 * np.eye(2 * channels))
    features = op.Features(["LOGCOV", "WL(log=1)"])
    rows = mk.features.extract(windows, features.requests)
    _, values, axes = np.linalg.svd((rows - rows.mean(0)) / rows.std(0), full_matrices=False)
    shift = np.random.default_rng(0).normal(0, 0.1, (channels, rows.shape[1]))
    return [
        op.Window(channels, SIZE),
        op.Check(names, mean, mean - 8, mean + 8, precision, limit, least_good),
        features,
        op.Impute(shift, rows.mean(0), rows.std(0), axes[:5].T * values[:5] / 5),
        op.Output(flat=False),
    ]


def frozen_models():
    """Each frozen model's path, a signal, and the labels or outputs that it gave at hop 32."""
    paths = sorted(FROZEN.glob("v*/*.mkm"))
    assert paths
    for path in paths:
        with np.load(path.with_name("expected.npz")) as expected:
            yield path, expected.get(f"{path.stem}_signal", expected["signal"]), expected[path.stem]
