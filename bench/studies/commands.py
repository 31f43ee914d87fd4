"""Print the tables of continuous control in docs/control.md.

Usage: python -m bench.studies.commands [DATA] [--only TABLE...], where DATA (or MYOKERN_DATA) is
the folder of recordings.
"""

import dataclasses
import time
import warnings
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

import myokern as mk
from bench.studies.results import _files, _table, print_tables

FS = 200.0
Rounds = list[list[mk.Recording]]  # [repetition][gesture]
Train = Callable[[list[mk.Recording]], Any]
ACTIVITIES = ("walk", "type", "write", "phone", "other")


@cache
def sittings(path: Path) -> list[Rounds]:
    """Each sitting's trials: about 2 s of rest, a gesture of 5 s, and its release.

    Each gesture was recorded by itself, and the file interleaves those takes. So a gesture's
    release lies in the rest before its next repetition, of which it gets 60 %. The last has none.
    """
    with np.load(path) as arrays:
        emg, labels, numbers = arrays["emg"], arrays["label"].astype(int), arrays["session"]
    found = []
    for number in np.unique(numbers):
        own = np.flatnonzero(numbers == number)
        runs = np.split(own, np.flatnonzero(np.diff(labels[own])) + 1)
        takes: dict[int, list[np.ndarray]] = {}
        for rest, hold in zip(runs[::2], runs[1::2], strict=False):
            release, lead = np.split(rest, [int(0.6 * len(rest))])
            if trials := takes.setdefault(labels[hold[0]], []):
                trials[-1] = np.r_[trials[-1], release]
            trials.append(np.r_[lead, hold])
        rounds = zip(*takes.values(), strict=False)
        found.append([[mk.Recording(emg[:, i], FS, labels=labels[i]) for i in r] for r in rounds])
    return found


def control(trials: list[mk.Recording], idle: Any = None, **options: Any) -> Any:
    return mk.recipes.control(FS, **options).fit(trials, idle)


def accurate(trials: list[mk.Recording], idle: Any = None) -> Any:
    """Fitted to the prompts as they are. It has no use for `idle`."""
    parts = [t.windows(50, 25 if t.duration > 3 else 10)[:2] for t in trials]
    return mk.recipes.accurate(FS).fit(*map(np.concatenate, zip(*parts, strict=True)))


def _joined(rounds: Rounds) -> list[mk.Recording]:
    return [trial for trials in rounds for trial in trials]


@cache
def _model(train: Train, path: Path, sitting: int, repetitions: int) -> Any:
    return train(_joined(sittings(path)[sitting][:repetitions]))


def _spoilt(trials: list[mk.Recording], fault: str, levels: np.ndarray) -> Iterator[mk.Recording]:
    """Each trial with another channel flat, or loose: noise of ten times its RMS in training."""
    rng = np.random.default_rng(0)
    for i, trial in enumerate(trials):
        x, c = trial.data.astype(float), i % len(levels)
        x[c] = rng.normal(0, 10 * levels[c], x.shape[1]) if fault == "loose" else 0
        yield dataclasses.replace(trial, data=x)


def gestures(
    data: Path,
    train: Train = control,
    *,
    repetitions: int = 2,
    later: str | None = None,
    fault: str | None = None,
    every: int = 1,
    **options: Any,
) -> mk.evaluate.ContinuousResult:
    """Train on a sitting's first `repetitions`, and run its last three; for one in `every` person.

    With `later`, the first sitting's model runs the others: "as it is", or "adapted" to their first
    round.
    """
    results = []
    for path in _files(data / "sessions" / "continuous", "*.npz")[::every]:
        for sitting, rounds in list(enumerate(sittings(path)))[bool(later) :]:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)  # A few gestures are very weak.
                model = _model(train, path, 0 if later else sitting, repetitions)
                model = model.adapt(rounds[0]) if later == "adapted" else model
                tests = _joined(rounds[2:])
                if fault:
                    levels = np.hstack([t.data for t in _joined(rounds[:2])]).std(axis=1)
                    tests = list(_spoilt(tests, fault, levels))
                results.append(mk.evaluate.continuous(model, tests, **options))
    return mk.evaluate.ContinuousResult(
        tuple(gesture for result in results for gesture in result.gestures),
        float(np.mean([result.false_per_minute for result in results])),
        np.nan,
        float(np.median([result.switch for result in results])),
        (),
    )


def _brief(x: np.ndarray, label: int) -> mk.Recording:
    """The file has no times, so a command is where the level is 40 % of the way up to its peak."""
    level = np.convolve(np.abs(x).mean(axis=0), np.full(20, 0.05), "same")
    quiet, labels = np.percentile(level, 10), np.zeros(len(level), int)
    loud = np.flatnonzero(level > 0.6 * quiet + 0.4 * level.max())
    labels[loud[0] : loud[-1] + 1] = label
    return mk.Recording(x, FS, labels=labels)


@cache
def _daily_model(train: Any, path: Path) -> tuple[Any, dict[Any, np.ndarray], list[np.ndarray]]:
    with np.load(path) as file:
        arrays = {name: file[name].astype(float) for name in file}
    keys = np.c_[arrays["repetition"], arrays["command"]].astype(int)
    trials = {(r, c): arrays["emg"][:, (keys == (r, c)).all(1)] for r, c in np.unique(keys, axis=0)}
    model = train([_brief(x, c) for (r, c), x in trials.items() if r < 5], arrays["idle"])
    return model, trials, [arrays[name] for name in ACTIVITIES]


def daily_life(data: Path, train: Any = control, *, every: int = 1, **options: Any) -> np.ndarray:
    """The % of brief commands whose first event is right, and false commands a minute of life."""
    figures = []
    for path in _files(data / "daily", "*.npz")[::every]:
        model, trials, life = _daily_model(train, path)
        stream = mk.stream.Stream(model, "50ms", rest=0, **options)

        def starts(x: np.ndarray, stream: mk.stream.Stream = stream) -> list[int]:
            stream.reset()
            stream.push(x)
            return [event.label for event in stream.events() if event.kind == "start"]

        hits = [
            starts(np.hstack([trials[r, 0][:, -100:], x]))[:1] == [c]
            for (r, c), x in trials.items()
            if r >= 5 and c
        ]
        minutes = sum(x.shape[1] for x in life) / FS / 60
        figures.append((100 * np.mean(hits), sum(len(starts(x)) for x in life) / minutes))
    return np.mean(figures, axis=0)


def gestures_table(data: Path) -> str:
    runs: dict[str, dict[str, Any]] = {
        "`accurate`": {"train": accurate},
        "`accurate`, `vote=5`": {"train": accurate, "vote": 5},
        "`accurate`, `min_confidence=0.9`": {"train": accurate, "min_confidence": 0.9},
        "`accurate`, `steadiness=1`": {"train": accurate, "steadiness": 1},
        "`control`": {},
        "`steadiness=0.5`": {"steadiness": 0.5},
        "`steadiness=2`": {"steadiness": 2},
        "`compact=True`": {"train": partial(control, compact=True)},
        "From one repetition": {"repetitions": 1},
        "One channel flat": {"fault": "flat"},
        "One channel loose": {"fault": "loose"},
        "Later sittings, not adapted": {"later": "as it is"},
        "Later sittings, after `adapt`": {"later": "adapted"},
    }
    rows = []
    for title, options in runs.items():
        r = gestures(data, **options)
        times = (f"{1000 * t:.0f}" if t < np.inf else "" for t in (r.delay, r.release, r.switch))
        rows.append(
            [title, f"{100 * r.clean:.1f}", f"{100 * r.missed:.1f}", f"{r.extra:.2f}", *times]
        )
    heads = "Clean, %", "Missed, %", "Extra commands", "Delay, ms", "Let-go, ms", "Switch, ms"
    return _table(["", *heads], rows)


def daily_table(data: Path) -> str:
    runs = {
        "`accurate`, `vote=5`": daily_life(data, accurate, vote=5),
        "`control` with `idle`, `steadiness=0.5`": daily_life(data, steadiness=0.5),
        "`control` with `idle`": daily_life(data),
    }
    rows = ([title, f"{hits:.1f}", f"{false:.2f}"] for title, (hits, false) in runs.items())
    return _table(["", "Hits, %", "False commands per minute"], rows)


def time_table(data: Path) -> str:
    """Each recipe streams the same recording in turn, and keeps its best time."""
    rounds = sittings(_files(data / "sessions" / "continuous", "*.npz")[0])[0]
    person = mk.datasets.simulate(classes=7, channels=8, repetitions=2, duration=5, rest=4)
    cases = {
        "8 channels, 200 Hz": (control(first := _joined(rounds[:2])), accurate(first), first[0]),
        "8 channels, 1 kHz, simulated": (
            mk.recipes.control(person.fs).fit(person),
            mk.recipes.accurate(person.fs).fit(*person.windows(250, 125)[:2]),
            person.crop(0, 20),
        ),
    }
    rows = []
    for title, (*models, recording) in cases.items():
        streams, best = [mk.stream.Stream(model, "50ms") for model in models], np.full(2, np.inf)
        for turn in range(60):
            start = time.perf_counter()
            count = len(streams[turn % 2].push(recording.data))
            best[turn % 2] = min(best[turn % 2], 1e6 * (time.perf_counter() - start) / count)
        rows.append([title, f"{best[0]:.1f}", f"{best[1]:.1f}", f"{best[0] / best[1]:.2f}"])
    return _table(["A decision", "`control`, µs", "`accurate`, µs", "Ratio"], rows)


TABLES = {"gestures": gestures_table, "daily": daily_table, "time": time_table}


if __name__ == "__main__":
    print_tables(TABLES, "Print the tables of continuous control.")
