"""The comparison of Nazarpour, Sharafat and Firoozabadi (2007), for docs/cumulants.md.

results.py prints it. The paper gives no settings for its baselines, so each person's are
chosen on that person's training repetitions alone.
"""

import warnings
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from sklearn.decomposition import PCA
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

import myokern as mk
from bench.timing import best_times

GESTURES = {"3dc": 256, "unb50": 256, "unb20": 256, "grasps": 128}  # samples a window
TIMED = "3dc"
BATCH = 16  # windows: enough to hide the call
COMPONENTS = (5, 10, 20, 40, 80)


class Trials(NamedTuple):
    windows: np.ndarray
    labels: np.ndarray
    repetitions: np.ndarray

    def halves(self) -> tuple["Trials", "Trials"]:
        """The earlier repetitions and the later."""
        earlier, later = mk.evaluate.split_by_repetition(self.repetitions)
        return Trials(*(a[earlier] for a in self)), Trials(*(a[later] for a in self))


class Method(NamedTuple):
    features: str
    classifier: str
    model: Pipeline  # fitted
    requests: list[str]  # the features that its decisions use


def tilings(size: int, log: bool) -> dict[str, list[str]]:
    """For each transform: a level for each band, and the magnitude of each coefficient."""
    requests = {
        "STFT": ["STFT(1,16", f"STFT({size // 32 - 1},32"],
        "Wavelets": ["DWT(coif4,4,1", f"DWT(coif4,4,{size // 16},dyadic=1"],
        "Wavelet packets": ["WPT(sym5,4,1", f"WPT(sym5,4,{size // 16}"],
    }
    return {name: [f"{text},log={log})" for text in texts] for name, texts in requests.items()}


def _standardised(request: str) -> Pipeline:
    return make_pipeline(mk.learn.Features(request, remove_mean=True), StandardScaler())


def _pca(count: int, rows: np.ndarray) -> PCA:
    return PCA(min(count, *rows.shape), random_state=0)


def _chosen(requests: list[str], train: Trials) -> tuple[str, int]:
    """The request and number of components with which LDA does best within the training set."""
    earlier, later = train.halves()
    scores = {}
    for request in requests:
        front = _standardised(request)
        rows = front.fit_transform(earlier.windows)
        pca = _pca(max(COMPONENTS), rows).fit(rows)
        known, new = pca.transform(rows), pca.transform(front.transform(later.windows))
        for count in COMPONENTS:
            lda = mk.learn.LDA().fit(known[:, :count], earlier.labels)
            scores[request, count] = lda.score(new[:, :count], later.labels)
    return max(scores, key=scores.__getitem__)


def _classified(title: str, request: str, count: int | None, train: Trials) -> Iterator[Method]:
    front = _standardised(request)
    rows, steps = front.fit_transform(train.windows), [step for _, step in front.steps]
    if count:
        reduce = make_pipeline(_pca(count, rows), StandardScaler())
        rows = reduce.fit_transform(rows)
        steps += [step for _, step in reduce.steps]
    mlp = MLPClassifier((32,), solver="lbfgs", alpha=1.0, max_iter=100, random_state=0)
    for name, classifier in {"LDA": mk.learn.LDA(), "MLP": mlp}.items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # max_iter stops it early.
            classifier.fit(rows, train.labels)
        yield Method(title, name, make_pipeline(*steps, classifier), [request])


def methods(train: Trials, fs: float) -> Iterator[Method]:
    """The paper's methods, and then the same on a logarithmic scale."""
    for log in (False, True):
        model = mk.recipes.hos_knn(fs, scale_free=log).fit(train.windows, train.labels)
        kept = [model["features"].requests_[i] for i in model["select"].selected_]
        yield Method("Three cumulants" + ", scale-free" * log, "3-NN", model, kept)
        hudgins, scale = f"MAV(log={log}) ZC SSC WL(log={log})", ", log" * log
        yield from _classified(f"Hudgins{scale}", hudgins, None, train)
        for name, requests in {
            "Hudgins": [hudgins],
            **tilings(train.windows.shape[2], log),
        }.items():
            yield from _classified(f"{name}{scale}, PCA", *_chosen(requests, train), train)


def _microseconds(method: Method, window: np.ndarray) -> list[float]:
    """For a window's features within a batch, and for a streamed decision on a new window."""
    batch = window[None].repeat(BATCH, 0)
    features = partial(mk.features.extract, batch, method.requests, remove_mean=True)
    decision = partial(mk.stream.Stream(method.model, hop=window.shape[1]).push, window)
    many, one = best_times([features, decision], seconds=0.02)
    return [1e6 * many / BATCH, 1e6 * one]


def table(data: Path) -> str:
    """Mean accuracy over people in %, and the median time over those of `TIMED`."""
    scores: dict[tuple[str, str], dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    times: dict[tuple[str, str], list[list[float]]] = defaultdict(list)
    for name, size in GESTURES.items():
        paths = sorted((data / "gestures" / name).glob("*.npz"))
        if not paths:
            raise FileNotFoundError(f"no gestures/{name} in {data}: pass the folder of recordings")
        for person in map(mk.datasets.load, paths):
            train, test = Trials(*person.windows(size, 128)).halves()
            for method in methods(train, person.fs):
                row = method.features, method.classifier
                scores[row][name].append(100 * method.model.score(test.windows, test.labels))
                if name == TIMED:
                    times[row].append(_microseconds(method, test.windows[0]))
    header = ["Features", "Classifier", *GESTURES, "Mean", "Features, µs", "Decision, µs"]
    lines = [header, ["---"] * len(header)]
    for row, by_set in scores.items():
        means = [np.mean(by_set[name]) for name in GESTURES]
        figures = [*means, np.mean(means), *np.median(times[row], axis=0)]
        lines.append([*row, *(f"{figure:.1f}" for figure in figures)])
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
