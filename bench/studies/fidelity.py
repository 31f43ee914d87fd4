"""Print what each lossy setting keeps: the tables of docs/compression.md.

Usage: python -m bench.studies.fidelity [analyses] [spectrum] [recognition]
The recordings are at MYOKERN_DATA.
"""

import sys
import warnings
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import myokern as mk
from bench.signals import DATA

RATE = 2.032  # bits per sample: CF 87.3, at which the published spectral errors are given
SEGMENT = 1024
OFFSETS = (0, 137, 400)  # samples by which the epochs start later than the encoder's segments
ONSET_TOLERANCE = 0.01  # seconds
COLUMNS = (slice(12, 25), slice(25, 38), slice(38, 51))  # of the grid: 13 channels, 8 mm apart
WINDOW, HOP = 256, 128
Options = dict[str, Any]
COMPARED: list[Options] = [{}, {"effort": "fast"}, {"preserve": "spectrum"}]
TARGETS: list[Options] = [{"bits_per_sample": RATE}, {"bits_per_sample": 4}, {"prd": 5}]


def row(*cells: Any) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def head(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def spelt(options: Options) -> str:
    given = ", ".join(f"{name}={value!r}" for name, value in options.items()).replace("'", '"')
    return f"`{given}`" if given else "default"


def coded(x: np.ndarray, options: Options) -> tuple[np.ndarray, float]:
    """What a decoder gets, and the bits per sample that it took."""
    data = mk.codec.encode(x, **options)
    return mk.codec.decode(data), mk.metrics.bits_per_sample(x, data)


def recordings(data: Path = DATA) -> Iterator[tuple[np.ndarray, float]]:
    for path in sorted(data.glob("codec/*/*.npz")):
        with np.load(path) as file:
            yield file["emg"], float(file["fs"])


def change(before: np.ndarray, after: np.ndarray) -> float:
    known = (before > 0) & np.isfinite(after)
    return float(100 * np.mean(abs(after[known] / before[known] - 1)))


def readings(x: np.ndarray, fs: float) -> dict[str, np.ndarray]:
    with warnings.catch_warnings(action="ignore"):  # Some channels hold only noise.
        courses = [mk.fatigue.course(x[:, offset:], fs) for offset in OFFSETS]
    length = round(0.05 * fs)
    return {
        "Mean frequency": np.hstack([course.mnf for course in courses]),
        "Median frequency": np.hstack([course.mdf for course in courses]),
        "Envelope": x[:, : x.shape[1] // length * length].reshape(len(x), -1, length).std(-1),
    }


def losses(x: np.ndarray, y: np.ndarray, fs: float) -> dict[str, float]:
    """The mean change of each reading in %, and the PRD of the whole file."""
    before, after = readings(x, fs), readings(y, fs)
    return {name: change(before[name], after[name]) for name in before} | {
        "PRD": mk.metrics.prd(x, y)
    }


def combined(rows: list[dict[str, float]]) -> dict[str, float]:
    """The median over files, but for the PRD, whose geometric mean the benchmark gives too."""
    medians = {name: float(np.median([row[name] for row in rows])) for name in rows[0]}
    return medians | {"PRD": geometric_mean(row["PRD"] for row in rows)}


def onsets_kept(x: np.ndarray, y: np.ndarray, fs: float) -> list[bool]:
    with warnings.catch_warnings(action="ignore"):
        pairs = zip(mk.preprocess.bursts(x, fs), mk.preprocess.bursts(y, fs), strict=True)
    return [
        bool((abs(after[:, 0] - onset) <= ONSET_TOLERANCE * fs).any())
        for before, after in pairs
        for onset in before[:, 0]
    ]


def velocities(grid: np.ndarray, fs: float) -> np.ndarray:
    options = {"differences": 2, "window": 0.5, "hop": 0.125}
    found = [mk.fatigue.conduction_velocity(grid[c], fs, 0.008, **options) for c in COLUMNS]
    return np.hstack([column.velocity for column in found])


def analyses() -> None:
    names = ("Mean frequency", "Median frequency", "Envelope")
    head("Setting", *names, "Onsets moved", "Velocity", "PRD")
    for options in COMPARED:
        rows, kept, velocity = [], [], np.nan
        for x, fs in recordings():
            y = coded(x, {"bits_per_sample": RATE} | options)[0]
            rows.append(losses(x, y, fs))
            kept += onsets_kept(x, y, fs)
            if len(x) == 64:
                velocity = change(velocities(x, fs), velocities(y, fs))
        found = combined(rows)
        cells = [*(found[name] for name in names), 100 - 100 * np.mean(kept), velocity]
        row(spelt(options), *(f"{cell:.2g}" for cell in cells), f"{found['PRD']:.2f}")


def changes(x: np.ndarray, y: np.ndarray, segment: int | None) -> list[float]:
    """Means, but for the skewness, which can be near zero."""
    *others, skewness = mk.metrics.spectral_errors(x, y, segment=segment)
    return [*(float(np.mean(e)) for e in others), float(np.median(skewness))]


def spectrum() -> None:
    cuts = [x[:8, :32768] for x, _ in recordings()]
    cuts = [x[:, : x.shape[1] // SEGMENT * SEGMENT] for x in cuts]
    head("Setting", "Whole channel", f"{SEGMENT} samples")
    for options in COMPARED:
        errors = []
        for x in cuts:
            y, bits = coded(x, {"bits_per_sample": RATE} | options)
            assert bits <= RATE
            errors.append([changes(x, y, None), changes(x, y, SEGMENT)])
        cells = [", ".join(f"{e:.2g}" for e in four) for four in np.median(errors, axis=0)]
        row(spelt(options), *cells)
    row("Published, on other data", "0.083, 0.011, 0.031, 0.315", "")


def window_starts(trials: np.ndarray) -> np.ndarray:
    edges = np.flatnonzero(np.diff(trials, prepend=-1, append=-1))
    runs = pairwise(edges)
    return np.concatenate([np.arange(start, stop - WINDOW + 1, HOP) for start, stop in runs])


def windows(x: np.ndarray, starts: np.ndarray) -> np.ndarray:
    return sliding_window_view(x, WINDOW, axis=1)[:, starts].swapaxes(0, 1)


def scores(name: str, settings: list[Options]) -> Iterator[list[tuple[float, float]]]:
    """For each person and setting: `accurate` on the coded later repetitions, and their rate."""
    for path in sorted(DATA.glob(f"gestures/{name}/*.npz")):
        person = dict(np.load(path))
        x, labels, repetitions = person["emg"], person["label"], person["repetition"]
        starts = window_starts(
            np.unique([repetitions, labels], axis=1, return_inverse=True)[1].ravel()
        )
        later = repetitions >= (repetitions.max() + 1) // 2
        train, test = starts[~later[starts]], starts[later[starts]]
        model = mk.recipes.accurate(float(person["fs"])).fit(windows(x, train), labels[train])
        found = []
        for options in settings:
            y = x.copy()
            y[:, later], bits = coded(x[:, later], options)
            found.append((100 * model.score(windows(y, test), labels[test]), bits))
        yield found


def recognition() -> None:
    settings = [{}, {"max_error": 1}, {"max_error": 4}]
    settings += [target | options for target in TARGETS for options in COMPARED]
    names = ("3dc", "unb50")
    means = [np.mean(list(scores(name, settings)), axis=0) for name in names]
    head("Setting", *(cell for name in names for cell in (f"{name}, %", "bits")))
    for options, *results in zip(settings, *means, strict=True):
        cells = [f"{value:.1f}" for result in results for value in result]
        row(spelt(options) if options else "lossless", *cells)


if __name__ == "__main__":
    for table in (analyses, spectrum, recognition):
        if table.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            table()
