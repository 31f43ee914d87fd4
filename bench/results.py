"""Print the accuracy tables of docs/recognition.md and docs/screening.md.

Usage: python bench/results.py [DATA], where DATA (or MYOKERN_DATA) is the folder of recordings.
"""

import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np

import myokern as mk
from signals import DATA

GESTURES = {"3dc": 256, "unb50": 256, "unb20": 256, "grasps": 128}  # samples a window
TASKS = ("gait", "standing", "seated")
LIMITS = ("calibrated", "jackson-mudholkar")


def _files(folder: Path, pattern: str) -> list[Path]:
    files = sorted(folder.glob(pattern))
    if not files:
        raise FileNotFoundError(f"no {pattern} in {folder}: pass the folder of recordings")
    return files


def gestures(data: Path, name: str, recipe: Callable[[float], Any]) -> float:
    """Mean accuracy over people in %, trained on the first half of each one's repetitions."""
    scores = []
    for path in _files(data / "gestures" / name, "*.npz"):
        person = mk.datasets.load(path)
        result = mk.evaluate.holdout(recipe(person.fs), *person.windows(GESTURES[name], 128))
        scores.append(result.accuracy)
    return 100 * float(np.mean(scores))


def ninapro(data: Path, model: Any, windowing: str = "middle") -> float:
    """Mean accuracy over people in %, with one repetition of exercise 1 left out at a time."""
    scores = []
    for path in _files(data / "ninapro_db1", "*_E1.mat"):
        trials = mk.recipes.ninapro_trials(mk.datasets.ninapro(path), windowing=windowing)
        scores.append(mk.evaluate.leave_one_repetition_out(model, *trials).accuracy)
    return 100 * float(np.mean(scores))


def screening(data: Path, *, per_muscle: bool) -> dict[str, np.ndarray]:
    """For each limit: healthy flagged in %, patients flagged in % and AUC, over all models."""
    figures: dict[str, list[Any]] = {limit: [] for limit in LIMITS}
    for task in TASKS:
        healthy, patients = (
            [_task(path, task) for path in _files(data / "screening", f"{group}_*.npz")]
            for group in ("healthy", "knee")
        )
        # A recording's features depend on no other, so they are taken once for all folds.
        model = mk.recipes.screening(1000).fit(healthy)
        rows = model.transform(healthy), model.transform(patients)
        step = model.n_channels_ if per_muscle else 1
        for muscle in range(step):
            for limit in LIMITS:
                monitor = mk.learn.PCAMonitor(limit=limit)
                result = mk.evaluate.screening(monitor, *(r[:, muscle::step] for r in rows))
                figures[limit].append(
                    (100 * result.false_alarms, 100 * result.sensitivity, result.auc)
                )
    return {limit: np.mean(values, axis=0) for limit, values in figures.items()}


def _task(path: Path, task: str) -> np.ndarray:
    with np.load(path) as arrays:
        return arrays[task]


def _table(header: list[str], rows: Iterable[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def gestures_table(data: Path) -> str:
    recipes = {
        "`hos_knn(fs)`": mk.recipes.hos_knn,
        "`hos_knn(fs, scale_free=True)`": lambda fs: mk.recipes.hos_knn(fs, scale_free=True),
        "`hudgins_lda(fs)`": mk.recipes.hudgins_lda,
        "`accurate(fs)`": mk.recipes.accurate,
    }
    rows = (
        [title, *(f"{gestures(data, name, recipe):.1f}" for name in GESTURES)]
        for title, recipe in recipes.items()
    )
    return _table(["Accuracy, %", *GESTURES], rows)


def ninapro_table(data: Path) -> str:
    rows = [["`ninapro_lda()`", f"{ninapro(data, mk.recipes.ninapro_lda()):.1f}", "undefined"]]
    for title, model in {
        '`ninapro_lda(features="RMS")`': mk.recipes.ninapro_lda(features="RMS"),
        "`ninapro_lssvm()`": mk.recipes.ninapro_lssvm(),
    }.items():
        rows.append([title, *(f"{ninapro(data, model, w):.1f}" for w in ("middle", "threshold"))])
    return _table(["Accuracy, %", "Middle third", "Above threshold"], rows)


def screening_table(data: Path) -> str:
    rows = (
        [title, limit, f"{healthy:.1f}", f"{patients:.1f}", f"{auc:.2f}"]
        for title, per_muscle in (("One muscle", True), ("All four muscles", False))
        for limit, (healthy, patients, auc) in screening(data, per_muscle=per_muscle).items()
    )
    return _table(["Model of", "Limit", "Healthy flagged, %", "Patients flagged, %", "AUC"], rows)


def main() -> None:
    data = Path(sys.argv[1]) if sys.argv[1:] else DATA
    try:
        for table in (gestures_table, ninapro_table, screening_table):
            print(table(data), end="\n\n", flush=True)
    except FileNotFoundError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    main()
