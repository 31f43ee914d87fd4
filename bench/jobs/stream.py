"""One streamed decision from Python. The hop is a whole window, the stream's worst case."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

import myokern as mk
from bench.baselines.libemg_peer import feature_module
from bench.job import Call, Job, Limit, Machine, Peer, Signal, windows


class Trained(NamedTuple):
    windows: np.ndarray
    labels: np.ndarray
    model: Any


def train(recipe: str, channels: int, size: int, signal: Signal, _: float) -> Trained:
    # As many windows and classes as one person of 3DC. Each class has its own channel gains.
    labels = np.arange(1700) % 11
    gains = np.exp(np.random.default_rng(0).normal(0, 2, (11, channels, 1)))
    w = windows(signal, len(labels), channels, size)
    w *= gains[labels] / w.std(axis=2, keepdims=True)
    return Trained(w, labels, getattr(mk.recipes, recipe)(1000).fit(w, labels))


def ours(data: Trained, _: int) -> Call:
    return partial(mk.stream.Stream(data.model, hop=data.windows.shape[2]).push, data.windows[5])


def numpy(data: Trained) -> Call:
    lda, window = data.model[-1], data.windows[5]

    def scores() -> np.ndarray:
        x = window - window.mean(axis=1, keepdims=True)
        steps = x[:, 1:] - x[:, :-1]
        signs = [(s[:, 1:] * s[:, :-1] < 0).sum(axis=1) for s in (x, steps)]
        row = np.concatenate([abs(x).mean(axis=1), *signs, abs(steps).sum(axis=1)])
        return lda.coef_ @ row + lda.intercept_

    np.testing.assert_allclose(scores(), data.model.decision_function(window[None])[0], 1e-6)
    return lambda: scores().argmax()


def batch(count: int, data: Trained) -> tuple[Call, int]:
    return partial(data.model.predict, data.windows[:count]), count


def libemg(data: Trained) -> Call:
    """Its extractor, then the scikit-learn LDA that its classifier wraps."""
    extract = partial(feature_module().FeatureExtractor().extract_feature_group, "HTD", array=True)
    lda = LinearDiscriminantAnalysis().fit(extract(data.windows), data.labels)
    return lambda: lda.predict(extract(data.windows[5:6]))


def hudgins_limit(data: Trained, machine: Machine) -> Limit:
    return Limit(18 * data.windows[0].size / machine.fma, "18 vector slots a sample")


def accurate_limit(data: Trained, machine: Machine) -> Limit:
    _, projection, svm = data.model
    size = 4 * (projection.components_.size + svm.dual_coef_.size) + 2 * svm.support_vectors_.size
    return Limit(size / machine.cache, "reading the narrowed weights from cache")


JOBS = [
    Job(
        "stream-hudgins",
        "One streamed decision, Hudgins + LDA, 8×200",
        make=partial(train, "hudgins_lda", 8, 200),
        ours=ours,
        reference=numpy,
        batch=partial(batch, 1700),
        floors={"baseline": 0.28, "avx2": 0.23, "avx512": 0.23},
        peers=(Peer("LibEMG", libemg, np.testing.assert_array_equal, 30, "libemg"),),
        limit=hudgins_limit,
    ),
    Job(
        "stream-accurate",
        "One streamed decision, `accurate`, 10×256",
        make=partial(train, "accurate", 10, 256),
        ours=ours,
        batch=partial(batch, 200),
        floors={"baseline": 0.5, "avx2": 0.45, "avx512": 0.45},
        limit=accurate_limit,
    ),
]
