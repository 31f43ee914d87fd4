"""Whole jobs, as a user times them: from a recording to features, and from a file to decisions.

Each side band-passes 20 to 450 Hz and notches 50 Hz without delay, and takes Hudgins' features of
windows of 200 samples every 100.
"""

import os
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from scipy.signal import sosfiltfilt

import myokern as mk
from bench.baselines.libemg_peer import feature_module, filter_module, utils_module
from bench.job import Call, Job, Peer, Signal

FS, CHANNELS, SAMPLES, HOP, CLASSES = 1000, 10, 200_000, 100, 5
SOS = np.vstack([mk.preprocess.bandpass_sos(FS), mk.preprocess.notch_sos(FS)])
# LibEMG pads the ends for each filter apart, and the notch remembers that for so many windows.
SETTLING = 50


def our_features(x: np.ndarray, workers: int = 1) -> np.ndarray:
    clean = mk.preprocess.apply_sos(x, SOS, workers=workers)
    return mk.features.extract(mk.windows(clean, 2 * HOP, HOP), "hudgins", workers=workers)


def lean_features(x: np.ndarray) -> np.ndarray:
    """Each sample's terms are worked out once, and each half of a window is summed once."""
    y = np.ascontiguousarray(sosfiltfilt(SOS, x)[:, : x.shape[1] // HOP * HOP])
    step = np.diff(y)
    negative, falling = y < 0, step < 0
    terms = [
        np.abs(y, out=y),
        negative[:, 1:] != negative[:, :-1],
        falling[:, 1:] != falling[:, :-1],
        np.abs(step, out=step),
    ]
    columns = []
    for term in terms:
        short, starts = y.shape[1] - term.shape[1], np.arange(0, y.shape[1], HOP)
        halves = np.add.reduceat(term, starts, 1, np.int16 if term.dtype == bool else None)
        sums = halves[:, :-1] + halves[:, 1:]
        for k in range(1, short + 1):  # These terms reach into the next window.
            sums[:, :-1] -= term[:, 2 * HOP - k :: HOP]
        columns.append(sums)
    columns[0] /= 2 * HOP
    return np.concatenate(columns).T


def libemg_features() -> Callable[[np.ndarray], np.ndarray]:
    """From `[samples, channels]`, as LibEMG has it."""
    filters = filter_module().Filter(FS)
    filters.install_filters({"name": "bandpass", "cutoff": [20, 450], "order": 4})
    filters.install_filters({"name": "notch", "cutoff": 50, "bandwidth": 50 / 30})
    extract = feature_module().FeatureExtractor().extract_feature_group
    cut = utils_module().get_windows
    return lambda x: extract("HTD", cut(filters.filter(x), 2 * HOP, HOP), array=True)


def same_features(ours: np.ndarray, theirs: np.ndarray, ends: int = 0) -> None:
    assert ours.shape == theirs.shape
    inside = slice(ends, len(ours) - ends)
    np.testing.assert_allclose(ours[inside], theirs[inside], rtol=1e-7)


def counts(signal: Signal, share: float) -> np.ndarray:
    return signal(CHANNELS, round(SAMPLES * share)).astype(np.int16)


class Session:
    """A CSV of counts in which each class has its own gains, and an LDA for its features."""

    def __init__(self, signal: Signal, share: float) -> None:
        x = counts(signal, share)
        labels = np.arange(x.shape[1]) // (2 * FS) % CLASSES
        x = (x * np.random.default_rng(0).uniform(0.2, 1, (CHANNELS, CLASSES))[:, labels]).round()
        self._folder = tempfile.TemporaryDirectory()
        self.path = Path(self._folder.name) / "session.csv"
        header = ",".join(f"EMG {channel + 1}" for channel in range(CHANNELS))
        np.savetxt(self.path, x.T, "%d", ",", header=header, comments="")
        features = our_features(x)
        self.model = mk.learn.LDA().fit(features, labels[HOP::HOP][: len(features)])

    def ours(self, workers: int) -> np.ndarray:
        return self.model.predict(our_features(mk.read(self.path, fs=FS).data, workers))

    def decide(self, features: np.ndarray) -> np.ndarray:
        return (features @ self.model.coef_.T + self.model.intercept_).argmax(1)

    def table(self) -> np.ndarray:
        return np.loadtxt(self.path, np.int32, delimiter=",", skiprows=1)


def lean_decisions(session: Session) -> Call:
    return lambda: session.decide(lean_features(np.ascontiguousarray(session.table().T)))


def polars_decisions(session: Session) -> Call:
    os.environ.setdefault("POLARS_MAX_THREADS", "1")
    import polars

    return lambda: session.decide(lean_features(polars.read_csv(session.path).to_numpy().T))


def libemg_decisions(session: Session) -> Call:
    """With `loadtxt` and a matrix product, which are quicker than its own reader and classifier."""
    features = libemg_features()
    return lambda: session.decide(features(session.table()))


def same_decisions(ours: np.ndarray, theirs: np.ndarray, ends: int = 0) -> None:
    assert len(set(ours)) == CLASSES
    same_features(ours, theirs, ends)


JOBS = [
    Job(
        "whole-features",
        f"From int16 to filtered Hudgins features, {CHANNELS}×{SAMPLES}",
        make=counts,
        ours=lambda x, workers: partial(our_features, x, workers),
        reference=lambda x: partial(lean_features, x),
        floors={"baseline": 1.2, "avx2": 2.2, "avx512": 2.2},
        gate_size=0.25,
        counted=0,  # Its parts are counted.
        peers=(
            Peer("SciPy and NumPy", lambda x: partial(lean_features, x), same_features),
            Peer(
                "LibEMG",
                lambda x: partial(libemg_features(), x.T),
                partial(same_features, ends=SETTLING),
                env="libemg",
            ),
        ),
        linear=True,
        parallel=True,
    ),
    Job(
        "whole-decisions",
        f"From a CSV to decisions, {CHANNELS}×{SAMPLES}",
        make=Session,
        ours=lambda session, workers: partial(session.ours, workers),
        reference=lean_decisions,
        floors={"baseline": 0.65, "avx2": 0.7, "avx512": 0.7},
        gate_size=0.2,
        counted=0,  # Its parts are counted.
        peers=(
            Peer("SciPy and NumPy", lean_decisions, same_decisions),
            Peer("polars, SciPy and NumPy", polars_decisions, same_decisions),
            Peer("LibEMG", libemg_decisions, partial(same_decisions, ends=SETTLING), env="libemg"),
        ),
        linear=True,
    ),
]
