"""The protocols of docs/control.md. Each takes a recipe and one person's file."""

import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

import myokern as mk

Recipe = Callable[..., Any]

FAULTS = ("flat", "saturating", "hum", "loose", "60 Hz hum", "knock", "rail", "NaN", "two channels")


def _balanced(model: Any, w: np.ndarray, labels: np.ndarray) -> float:
    right = model.predict(w) == labels
    return 100 * float(np.mean([right[labels == label].mean() for label in np.unique(labels)]))


def band_put_on_again(recipe: Recipe, path: Path, every: int = 1) -> np.ndarray:
    """Balanced accuracy in %: not adapted and, if the recipe can, without and with labels.

    It is the mean over the later sittings, or over one in `every` of them.
    """
    person = mk.datasets.load(path)
    with np.load(path) as arrays:
        sittings = arrays["session"]

    def windows(sitting: int) -> mk.preprocess.Labelled:
        part = sittings == sitting
        marks = person.labels[part], person.repetitions[part]
        return mk.preprocess.labelled_windows(person.data[:, part], *marks, size=50, hop=25)

    model, scores = recipe(person.fs).fit(*windows(0)[:2]), []
    for sitting in np.unique(sittings)[1::every]:
        w, labels, repetitions = windows(sitting)
        first, models = np.flatnonzero(repetitions == 0), [model]
        trials = np.split(first, np.flatnonzero(np.diff(labels[first])) + 1)
        order = np.random.default_rng(sitting).permutation(len(trials))
        first = np.concatenate([trials[i] for i in order])
        if hasattr(model, "adapt"):
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "these windows do not match")
                models += [model.adapt(w[first]), model.adapt(w[first], labels[first])]
        scores.append([_balanced(m, w[repetitions > 0], labels[repetitions > 0]) for m in models])
    return np.mean(scores, axis=0)


def _spoilt(x: np.ndarray, fault: str, fs: float, rng: np.random.Generator) -> np.ndarray:
    """One channel's windows with a fault, in units of its RMS in training."""
    phase, noise = rng.uniform(0, 7, (len(x), 1)), rng.normal(size=x.shape)
    t = np.arange(x.shape[1]) / fs
    since = t - phase / 7 * t[-1]  # a random moment in the window
    match fault:
        case "saturating":
            return np.clip(60 * np.sin(2 * np.pi * 7 * t + phase), -30, 30)
        case "hum" | "60 Hz hum":
            return x + 3 * np.sin(2 * np.pi * (50 if fault == "hum" else 60) * t + phase)
        case "loose":
            return 10 * noise
        case "knock":
            return x + 20 * (since >= 0) * np.exp(-np.abs(since) / 0.01)
        case "rail":
            return np.where(since >= 0, 30, x)
    return np.full(x.shape, {"flat": 0.0, "NaN": np.nan}[fault])


def bad_electrodes(
    recipe: Recipe, path: Path, channels: Iterable[int] = (0, 3, 6), every: int = 1
) -> dict[str, float]:
    """Accuracy in % on clean windows, and with each fault on each of `channels` in turn.

    The faults are tried on one in `every` test windows. "flagged" is the share of clean windows
    with a channel taken for bad, and "named" that of spoilt windows whose fault was found.
    """
    person = mk.datasets.load(path)
    w, labels, repetitions = person.windows(256, 128)
    train, test = mk.evaluate.split_by_repetition(repetitions)
    model, rng = recipe(person.fs).fit(w[train], labels[train]), np.random.default_rng(0)
    levels, checks = np.sqrt(w[train].var(axis=2).mean(axis=0)), hasattr(model, "bad_channels")
    scores = {"clean": [model.score(w[test], labels[test])]}
    if checks:
        scores["flagged"] = [model.bad_channels(w[test]).any(axis=1).mean()]
    clean, truth = w[test[::every]].astype(float), labels[test[::every]]
    for fault in (fault for fault in FAULTS if checks or fault != "NaN"):
        for channel in channels:
            x = clean.copy()
            two = {channel: "loose", channel + 1: "hum"}
            for c, kind in (two if fault == "two channels" else {channel: fault}).items():
                x[:, c] = levels[c] * _spoilt(x[:, c] / levels[c], kind, person.fs, rng)
            scores.setdefault(fault, []).append(model.score(x, truth))
            if checks:
                scores.setdefault("named", []).append(model.bad_channels(x)[:, channel].mean())
    return {name: 100 * float(np.mean(values)) for name, values in scores.items()}


def regression(recipe: Recipe, path: Path) -> float:
    """R² over all outputs on the later repetitions of a grip file, or of NinaPro's glove."""
    if path.suffix == ".mat":
        person = mk.datasets.ninapro(path)
        model, glove = recipe(person.fs, rectified=True), loadmat(path)["glove"]
        later = (person.repetitions > 5).astype(int)
        examples = mk.datasets.target_windows(person.data, glove, later, size=50, hop=10)
    else:
        with np.load(path) as arrays:
            model = recipe(float(arrays["fs"]), rectified=False)
            parts = (arrays[name] for name in ("emg", "target", "repetition"))
            examples = mk.datasets.target_windows(*parts, size=500, hop=50)
    return float(mk.evaluate.holdout(model, *examples).r2)


def online(recipe: Recipe, path: Path) -> float:
    """Accuracy in % on 200 ms windows within DB1's movements, on repetitions 2, 5 and 7."""
    person = mk.datasets.ninapro(path, relabelled=True)
    examples = person.windows(20, 5, ignore=0)
    return 100 * float(mk.evaluate.holdout(recipe(person.fs), *examples, test=[2, 5, 7]).accuracy)
