"""Print what each lossy setting keeps: the tables of docs/compression.md.

Usage: python -m bench.studies.fidelity [spectrum] [recognition], with the recordings at MYOKERN_DATA.
"""

import sys
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import myokern as mk
from bench.signals import DATA

RATE = 2.032  # bits a sample: CF 87.3, at which the published spectral errors are given
SEGMENT, SHIFT = 1024, 400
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
    """What a decoder gets, and the bits a sample that it took."""
    data = mk.codec.encode(x, **options)
    return mk.codec.decode(data), mk.metrics.bits_per_sample(x, data)


def changes(x: np.ndarray, y: np.ndarray, segment: int | None) -> list[float]:
    """Means, but for the skewness, which can be near zero."""
    *others, skewness = mk.metrics.spectral_errors(x, y, segment=segment)
    return [*(float(np.mean(e)) for e in others), float(np.median(skewness))]


def spectrum() -> None:
    cuts = [np.load(path)["emg"][:8, :32768] for path in sorted(DATA.glob("codec/*/*.npz"))]
    cuts = [x[:, : x.shape[1] // SEGMENT * SEGMENT] for x in cuts]
    head("Setting", "Whole channel", f"{SEGMENT} samples", f"The same, {SHIFT} later", "PRD")
    for options in COMPARED:
        errors, prds = [], []
        for x in cuts:
            y, bits = coded(x, {"bits_per_sample": RATE} | options)
            assert bits <= RATE
            shifted = changes(x[:, SHIFT:], y[:, SHIFT:], SEGMENT)
            errors.append([changes(x, y, None), changes(x, y, SEGMENT), shifted])
            prds.append(np.median(mk.metrics.prd(x, y, per_channel=True)))
        cells = [", ".join(f"{e:.2g}" for e in four) for four in np.median(errors, axis=0)]
        row(spelt(options), *cells, f"{np.median(prds):.1f}")
    row("Published, on other data", "0.083, 0.011, 0.031, 0.315", "", "", "")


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
    for table in (spectrum, recognition):
        if table.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            table()
