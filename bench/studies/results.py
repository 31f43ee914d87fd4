"""Print the accuracy tables of docs/recognition.md, control.md, screening.md and cumulants.md.

Usage: python -m bench.studies.results [DATA] [--only TABLE...], where DATA (or MYOKERN_DATA) is
the folder of recordings.
"""

import argparse
import sys
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import myokern as mk
from bench.signals import DATA
from bench.studies import control_protocols as control
from bench.studies import cumulant_paper

GESTURES = {"3dc": 256, "unb50": 256, "unb20": 256, "grasps": 128}  # samples a window
SITTINGS = ("continuous", "days", "rotation", "shift")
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


def people(
    data: Path, folder: str, protocol: Callable[..., Any], recipe: Any, **options: Any
) -> list[Any]:
    """Each person's result by one of the protocols in control_protocols.py."""
    pattern = "*_E1.mat" if folder == "ninapro_db1" else "*.npz"
    return [protocol(recipe, path, **options) for path in _files(data / folder, pattern)]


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
        with warnings.catch_warnings():  # docs/screening.md reports that the lengths differ.
            warnings.filterwarnings("ignore", ".* has a length of")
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
        "`robust(fs)`": mk.recipes.robust,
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


def electrodes_table(data: Path) -> str:
    names = ("hudgins_lda", "accurate", "robust")
    columns = [
        people(data, "gestures/3dc", control.bad_electrodes, getattr(mk.recipes, name))
        for name in names
    ]
    titles = {name: name for name in ("clean", *control.FAULTS)}
    titles |= {"named": "Faults found, %", "flagged": "Clean windows flagged, %"}
    rows = (
        [title, *(f"{np.mean([p[key] for p in c]):.1f}" if key in c[0] else "" for c in columns)]
        for key, title in titles.items()
    )
    return _table(["Accuracy, %", *(f"`{name}`" for name in names)], rows)


def adapting_table(data: Path) -> str:
    rows = []
    for name in ("hudgins_lda", "accurate", "robust"):
        recipe = getattr(mk.recipes, name)
        sets = [
            np.array(people(data, f"sessions/{folder}", control.band_put_on_again, recipe))
            for folder in SITTINGS
        ]
        for way in range(sets[0].shape[1]):
            title = ("not adapted", "without labels", "with labels")[way]
            rows.append([f"`{name}`, {title}", *(f"{s[:, way].mean():.1f}" for s in sets)])
    least = (f"{np.min(s[:, 1] - s[:, 0]):+.1f}" for s in sets)
    rows.append(["The least gain of any person, without labels", *least])
    return _table(["Balanced accuracy, %", *SITTINGS], rows)


def _hudgins_ridge(fs: float, rectified: bool) -> Any:
    features = mk.learn.Features("hudgins", fs=fs, remove_mean=not rectified)
    return make_pipeline(features, StandardScaler(), Ridge())


def proportional_table(data: Path) -> str:
    recipes = {
        "Hudgins' features, ridge": _hudgins_ridge,
        "`proportional`": mk.recipes.proportional,
    }
    rows = (
        [
            title,
            *(
                f"{np.mean(people(data, name, control.regression, recipe)):.3f}"
                for name in ("grip", "ninapro_db1")
            ),
        ]
        for title, recipe in recipes.items()
    )
    return _table(["R²", "Grip force", "22 glove sensors"], rows)


def online_table(data: Path) -> str:
    rows = []
    for name in ("ninapro_lda", "accurate", "ninapro_online"):
        scores = people(data, "ninapro_db1", control.online, getattr(mk.recipes, name))
        rows.append([f"`{name}`", f"{np.mean(scores):.1f}"])
    return _table(["From 200 ms", "Accuracy, %"], rows)


TABLES = {
    "gestures": gestures_table,
    "ninapro": ninapro_table,
    "online": online_table,
    "electrodes": electrodes_table,
    "adapting": adapting_table,
    "proportional": proportional_table,
    "screening": screening_table,
    "cumulants": cumulant_paper.table,
}


def print_tables(tables: dict[str, Callable[[Path], str]], description: str) -> None:
    """Print those that the command line names."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", nargs="?", type=Path, default=DATA)
    parser.add_argument("--only", nargs="+", choices=tables, default=list(tables))
    args = parser.parse_args()
    try:
        for name in args.only:
            print(tables[name](args.data), end="\n\n", flush=True)
    except FileNotFoundError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    print_tables(TABLES, "Print the accuracy tables of the docs.")
