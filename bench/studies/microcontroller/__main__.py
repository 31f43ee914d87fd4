"""Print the tables of docs/tiny.md: the tiny runtime on an emulated Cortex-M4F, beside CMSIS-DSP.

Usage: python -m bench.studies.microcontroller [ROW...]. It needs the recordings (MYOKERN_DATA), and
Debian's gcc-arm-none-eabi, libnewlib-arm-none-eabi and qemu-system-arm.
"""

import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import myokern as mk
from bench.signals import DATA
from bench.studies import commands

from . import cmsis, emulator

FOLDER = emulator.HERE.parents[2] / "build" / "microcontroller"
IMAGE = FOLDER / "model.mkt"
SIZE, HOP = 256, 64
COUNTED = 33  # windows of each person, from all classes, over which instructions are counted
SOS = np.vstack([mk.preprocess.bandpass_sos(1000, 20, 450), mk.preprocess.notch_sos(1000)])


def _mlp(fs: float) -> Any:
    features = mk.learn.Features("MAV(log=1) WL(log=1) ZC SSC AR", fs=fs, remove_mean=True)
    return make_pipeline(
        features,
        StandardScaler(),
        MLPClassifier(64, alpha=1, learning_rate_init=0.01, random_state=0),
    )


RECIPES: dict[str, Callable[[float], Any]] = {
    "hudgins_lda": lambda fs: mk.learn.Filtered(
        mk.recipes.hudgins_lda(fs), SOS, size=SIZE, hop=128
    ),
    "hos_knn": mk.recipes.hos_knn,
    "mlp": _mlp,
    "accurate": mk.recipes.accurate,
    "compact_accurate": lambda fs: mk.recipes.accurate(fs, compact=True),
    "compact_robust": lambda fs: mk.recipes.robust(fs, compact=True),
}


def _trained(name: str, path: Path) -> tuple[Any, tuple[np.ndarray, np.ndarray], np.ndarray]:
    """A model of the first half of the repetitions, and the others' samples and labels."""
    person = mk.datasets.load(path)
    later = person.repetitions > np.median(np.unique(person.repetitions))
    marks = person.labels[~later], person.repetitions[~later]
    model = RECIPES[name](person.fs)
    if isinstance(model, mk.learn.Filtered):
        model.fit(
            mk.Recording(person.data[:, ~later], person.fs, labels=marks[0], repetitions=marks[1])
        )
    else:
        model.fit(
            *mk.preprocess.labelled_windows(person.data[:, ~later], *marks, size=SIZE, hop=128)[:2]
        )
    # The recognition protocol's windows, by the sample at which each ends.
    times = np.arange(later.sum())[None]
    marks = person.labels[later], person.repetitions[later]
    spans, labels, _ = mk.preprocess.labelled_windows(times, *marks, size=SIZE, hop=128)
    x = person.data[:, later]
    return model, (x, spans[:, 0]), labels


def _cost(report: mk.tiny.Report, runs: list[emulator.Run]) -> dict[str, float]:
    """The first run is the usual case, and any others have flat channels."""
    return {
        "max image": report.flash,
        "max RAM": report.ram + runs[0].struct,
        "per hop": runs[0].hop.mean(),
        "max per hop": max(run.hop.max() for run in runs),
        "max stack": max(run.stack for run in runs),
        "max start": runs[0].start,
    }


def _person(name: str, path: Path, counter: Path) -> dict[str, float]:
    model, (x, spans), labels = _trained(name, path)
    if isinstance(model, mk.learn.Filtered):  # Its filters need the samples in their own order.
        hop, signal, wanted = 1, x, spans[:, -1] + 1 - SIZE
    else:
        hop, signal, wanted = SIZE, x[:, spans.ravel()], np.arange(len(labels))
    host, row = mk.stream.Stream(model, hop).push(signal)[wanted], {}
    for weights in ("float32", "int8"):
        mk.tiny.export(model, IMAGE, hop, weights)
        device = mk.tiny.Stream(IMAGE).push(signal)[wanted]
        row[f"same, {weights}"] = 100 * np.mean(device == host)
    row |= {"device": 100 * np.mean(device == labels), "host": 100 * np.mean(host == labels)}
    sample = x[:, spans[:: len(spans) // COUNTED].ravel()]
    trials = [sample]
    if hasattr(model, "bad_channels"):
        channels = np.arange(len(x))[:, None]
        flat = [mk.tiny.Stream(IMAGE).push(signal * (channels != c)) == labels for c in (0, 3, 6)]
        row["one flat"] = 100 * np.mean(flat)
        trials += [sample[:, : 20 * SIZE] * (channels >= dead) for dead in range(1, 6)]
    report = mk.tiny.export(model, IMAGE, HOP)
    runs = [emulator.count(counter, IMAGE, trial, HOP) for trial in trials]
    row |= _cost(report, runs)
    if name == "hudgins_lda":
        row["max per frame pushed"] = emulator.count(counter, IMAGE, sample, 1).push.max() / HOP
        ours = runs[0].decisions["label"]
        for peer, flags in {"CMSIS-DSP": [], "CMSIS-DSP fused": ["-DFUSED"]}.items():
            programs = (cmsis.build(FOLDER, model, HOP, *flags, *best) for best in cmsis.SETTINGS)
            theirs = [emulator.count(program, IMAGE, sample, HOP) for program in programs]
            if min(np.mean(run.decisions["label"] == ours) for run in theirs) < 0.99:
                raise RuntimeError(f"{peer} decides otherwise")
            row[peer] = min(run.hop.mean() for run in theirs)
    return row


def _control(path: Path, counter: Path) -> dict[str, float]:
    """The continuous protocol: each sitting's first two repetitions train, and the others test."""
    rows = []
    for rounds in commands.sittings(path):
        train, test = ([t for trials in part for t in trials] for part in (rounds[:2], rounds[2:]))
        model, row = commands.control(train, compact=True), {}
        for weights in ("float32", "int8"):
            report = mk.tiny.export(model, IMAGE, weights=weights, recordings=test)
            row[f"same, {weights}"] = 100 * report.agreement
        for name, stream in {"device": mk.tiny.Stream(IMAGE), "host": model}.items():
            row[name] = 100 * mk.evaluate.continuous(stream, test).clean
        x, channels = test[0].data, np.arange(model.n_channels_)[:, None]
        trials = [x, *(x[:, :600] * (channels >= dead) for dead in range(1, 5))]
        rows.append(
            row | _cost(report, [emulator.count(counter, IMAGE, t, report.hop) for t in trials])
        )
    return _combined(rows)


def _combined(rows: list[dict[str, float]]) -> dict[str, float]:
    return {k: (np.max if k.startswith("max") else np.mean)([r[k] for r in rows]) for k in rows[0]}


def main(names: list[str]) -> None:
    """Means over people, or for "max" their largest; sizes are in bytes, and shares in %."""
    paths = sorted((DATA / "gestures" / "3dc").glob("*.npz"))
    if not paths:
        raise SystemExit(f"no recordings in {DATA}: set MYOKERN_DATA")
    FOLDER.mkdir(parents=True, exist_ok=True)
    runtime = emulator.runtime(FOLDER)
    counter = emulator.link(FOLDER / "count.elf", emulator.HERE / "count.c", runtime)
    print(f"Code with every step: {emulator.sizes(runtime)[0]} bytes")
    warnings.simplefilter("ignore", UserWarning)  # A few of the continuous gestures are very weak.
    for name in names or [*RECIPES, "compact_control"]:
        if name == "compact_control":
            people = sorted((DATA / "sessions" / "continuous").glob("*.npz"))
            rows = [_control(path, counter) for path in people]
        else:
            rows = [_person(name, path, counter) for path in paths]
        print(name)
        for key, value in _combined(rows).items():
            print(f"  {key:22}{value:12.{2 if value <= 100 else 0}f}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
