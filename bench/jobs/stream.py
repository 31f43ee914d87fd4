"""One streamed decision from Python. The hop is a whole window, the stream's worst case."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

import myokern as mk
from job import Call, Job, Limit, Machine, Peer, Signal, windows
from libemg_peer import feature_module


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
    lda, extract = data.model[-1], mk.reference.features.extract
    return lambda: np.argmax(
        lda.coef_ @ extract(data.windows[5], "hudgins", remove_mean=True) + lda.intercept_
    )


def libemg(data: Trained) -> Call:
    """Its extractor, then the scikit-learn LDA that its classifier wraps."""
    extract = partial(feature_module().FeatureExtractor().extract_feature_group, "HTD", array=True)
    lda = LinearDiscriminantAnalysis().fit(extract(data.windows), data.labels)
    return lambda: lda.predict(extract(data.windows[5:6]))


def hudgins_limit(data: Trained, machine: Machine) -> Limit:
    return Limit(18 * data.windows[0].size / machine.fma, "18 vector slots a sample")


def accurate_limit(data: Trained, machine: Machine) -> Limit:
    weights = data.model[1].components_, data.model[2].support_vectors_, data.model[2].dual_coef_
    return Limit(sum(w.nbytes for w in weights) / machine.cache, "reading the model from cache")


JOBS = [
    Job(
        "stream-hudgins",
        "One streamed decision, Hudgins + LDA, 8×200",
        make=partial(train, "hudgins_lda", 8, 200),
        ours=ours,
        reference=numpy,
        floors={"baseline": 14, "avx2": 19, "avx512": 19},
        peers=(Peer("LibEMG", libemg, np.testing.assert_array_equal, 30, "libemg"),),
        limit=hudgins_limit,
    ),
    Job(
        "stream-accurate",
        "One streamed decision, `accurate`, 10×256",
        make=partial(train, "accurate", 10, 256),
        ours=ours,
        peers=(Peer("LibEMG's Hudgins + LDA", libemg, np.testing.assert_array_equal, 1, "libemg"),),
        limit=accurate_limit,
    ),
]
