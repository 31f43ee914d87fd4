"""The time of one streamed decision, from C and from Python, for each recipe.

Both push the same chunks in one process, and all rows take turns in short rounds, so that a drift
in the machine's speed touches every figure alike.

Usage: python -m bench.studies.latency [PATTERN], where PATTERN picks rows by their titles.
"""

import ctypes
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.io

import myokern as mk
from bench.signals import DATA

ROUNDS, DECISIONS = 10, 1000  # decisions a round
WARM_UP = 50  # pushes that fill the window and the caches


class Row(NamedTuple):
    title: str
    fit: Callable[[], Any]
    x: np.ndarray
    hop: int = 64
    with_confidence: bool = False


def rows() -> Iterator[Row]:
    person = mk.datasets.load(DATA / "gestures" / "3dc" / "s01.npz")
    windows, labels, _ = person.windows(256, 128)
    x = person.data.astype(float)

    @cache
    def fitted(name: str) -> Any:
        return getattr(mk.recipes, name)(person.fs).fit(windows, labels)

    def filtered() -> Any:
        design = mk.preprocess
        sos = np.vstack([design.bandpass_sos(person.fs), design.notch_sos(person.fs)])
        return mk.learn.Filtered(mk.recipes.hudgins_lda(person.fs), sos).fit(person)

    def recipe(name: str, remark: str = "", signal: np.ndarray = x, **options: Any) -> Row:
        return Row(f"`{name}`{remark}", partial(fitted, name), signal, **options)

    yield recipe("hudgins_lda")
    yield Row("`hudgins_lda`, band-pass and notch", filtered, x)
    impulses = np.where(np.arange(x.shape[1]) % 20_000, 0, x)
    yield Row("`hudgins_lda`, the same in silence", filtered, impulses)
    yield from map(recipe, ("hos_knn", "ninapro_lda", "ninapro_lssvm", "accurate"))
    yield recipe("accurate", ", with its confidence", with_confidence=True)
    yield recipe("robust")
    yield recipe("robust", ", one channel flat", np.where(np.arange(len(x))[:, None] == 3, 0, x))

    grid = mk.datasets.simulate(channels=64, classes=11, repetitions=2, duration=2)
    fit_grid = partial(mk.recipes.accurate(grid.fs).fit, *grid.windows(256, 128)[:2])
    yield Row("`accurate`, a simulated grid", fit_grid, grid.data.astype(float))

    with np.load(min((DATA / "grip").glob("*.npz"))) as grip:
        emg, force, fs = np.atleast_2d(grip["emg"]), grip["target"], float(grip["fs"])
    fit_grip = partial(mk.recipes.proportional(fs).fit, mk.windows(emg, 500, 50), force[499::50])
    yield Row("`proportional`, grip force", fit_grip, emg.astype(float), 50)

    path = min((DATA / "ninapro_db1").glob("*.mat"))
    hand, glove = mk.datasets.ninapro(path), scipy.io.loadmat(path)["glove"]
    model = mk.recipes.proportional(hand.fs, rectified=True)
    fit_glove = partial(model.fit, mk.windows(hand.data, 50, 20), glove[49::20])
    yield Row("`proportional`, 22 joint angles", fit_glove, hand.data.astype(float), 5)
    fit_online = partial(mk.recipes.ninapro_online().fit, *hand.windows(20, 10, ignore=0)[:2])
    yield Row("`ninapro_online`", fit_online, hand.data.astype(float), 5)


def from_python(path: Path, row: Row, chunks: np.ndarray) -> np.ndarray:
    push, clock, took = mk.stream.Stream(path, row.hop).push, time.perf_counter_ns, []
    with_confidence = row.with_confidence
    for chunk in list(chunks):
        start = clock()
        push(chunk, return_confidence=with_confidence)
        took.append(clock() - start)
    return np.array(took)


def from_c(library: ctypes.CDLL, path: Path, row: Row, chunks: np.ndarray) -> np.ndarray:
    file, took, size = path.read_bytes(), np.zeros(len(chunks), np.int64), ctypes.c_size_t
    status = library.time_pushes(
        file,
        size(len(file)),
        chunks.ctypes,
        size(len(chunks)),
        size(row.hop),
        row.with_confidence,
        took.ctypes,
    )
    if status:
        raise RuntimeError(f"{row.title}: status {status} from C")
    return took


def compiled(folder: str) -> ctypes.CDLL:
    library, lib = Path(folder, "latency.so"), mk.get_library_dir()
    flags = [f"-I{mk.get_include()}", f"-L{lib}", f"-Wl,-rpath,{lib}", "-lmyokern"]
    source = Path(__file__).with_suffix(".c")
    subprocess.check_call(["cc", "-O2", "-shared", "-fPIC", source, "-o", library, *flags])
    return ctypes.CDLL(str(library))


def percentiles(nanoseconds: list[np.ndarray]) -> str:
    return " / ".join(f"{t:.1f}" for t in np.percentile(nanoseconds, [50, 99, 99.9]) / 1000)


def main(pattern: str = "") -> None:
    chosen = [row for row in rows() if re.search(pattern, row.title)]
    with tempfile.TemporaryDirectory() as folder:
        callers = partial(from_c, compiled(folder)), from_python
        paths = [Path(folder, f"{i}.mkm") for i in range(len(chosen))]
        for row, path in zip(chosen, paths, strict=True):
            mk.save(row.fit(), path)
        took: list[list[list[np.ndarray]]] = [[[] for _ in callers] for _ in chosen]
        for turn in range(ROUNDS):
            for row, path, times in zip(chosen, paths, took, strict=True):
                order = turn * DECISIONS + np.arange(WARM_UP + DECISIONS)
                pieces = mk.windows(row.x, row.hop, row.hop)
                chunks = np.ascontiguousarray(pieces[order % len(pieces)])
                for caller, results in zip(callers, times, strict=True):
                    results.append(caller(path, row, chunks)[WARM_UP:])
        print("| Recipe | Window | From C, µs: p50 / p99 / p99.9 | From Python |")
        print("| --- | --- | --- | --- |")
        for row, path, times in zip(chosen, paths, took, strict=True):
            info = mk.model_info(path)
            cells = " | ".join(map(percentiles, times))
            print(f"| {row.title} | {info.channels}×{info.size} | {cells} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
