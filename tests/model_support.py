"""Small fitted models, and the frozen ones."""

from functools import cache

import numpy as np
from sklearn.decomposition import PCA
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MaxAbsScaler, MinMaxScaler, RobustScaler, StandardScaler

import myokern as mk
from myokern.learn import KNN, LDA, LSSVM, Features, ForwardSelector, PCAMonitor
from support import ROOT

SIZE = 128
FROZEN = ROOT / "tests" / "stream" / "frozen"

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
}


@cache
def recording():
    return mk.datasets.simulate(classes=3, channels=3, repetitions=2, duration=1, dtype=np.int16)


@cache
def fitted(name):
    windows, labels, _ = recording().windows(SIZE, SIZE)
    return RECIPES[name]().fit(windows, labels)


def frozen_models():
    """Each frozen model's path, a signal, and the labels that it gave at hop 32."""
    paths = sorted(FROZEN.glob("v*/*.mkm"))
    assert paths
    for path in paths:
        with np.load(path.with_name("expected.npz")) as expected:
            yield path, expected["signal"], expected[path.stem]
