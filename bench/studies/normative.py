"""Print the table of docs/screening.md: how well `recipes.normative` tells others from controls.

Usage: python -m bench.studies.normative [DATA], where DATA (or MYOKERN_DATA) is the folder of
recordings. Nobody is judged by a model that was fitted on them.
"""

import sys
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

import myokern as mk
from bench.signals import DATA

ALPHA = 0.1
TASKS = ("toes", "step_up", "backwards")


class Figures(NamedTuple):
    auc: float
    found: float  # % of the others, at ALPHA
    false_alarms: float  # % of the controls


def left_out(
    controls: np.ndarray,
    others: list[np.ndarray],
    scale: Literal["level", "shape"],
    *,
    pooled: bool,
) -> Figures:
    """Each control in turn, and with them `others[i]`, is scored against the remaining controls.

    The AUC compares scores within each model, or if `pooled` across all of them.
    """
    scores, p_values = [], []
    for i, tested in enumerate(others):
        norm = mk.recipes.normative(scale, alpha=ALPHA).fit(np.delete(controls, i, 0))
        people = [controls[i], *tested]
        scores.append(norm.decision_function(people))
        p_values.append(norm.p_value(people))
    healthy = np.array([own[0] for own in scores])
    pairs = [own[1:, None] < (healthy if pooled else own[:1]) for own in scores]
    flagged = [p <= ALPHA for p in p_values]
    return Figures(
        float(np.concatenate(pairs).mean()),
        100 * float(np.concatenate([own[1:] for own in flagged]).mean()),
        100 * float(np.mean([own[0] for own in flagged])),
    )


def shoulder(data: Path, scale: Literal["level", "shape"]) -> Figures:
    """20 patients before a shoulder replacement, against 20 controls."""
    file = np.load(data / "norms" / "shoulder.npz")
    controls = file["controls"]
    return left_out(controls, [file["patients"]] * len(controls), scale, pooled=False)


def strides(data: Path) -> list[dict[str, np.ndarray]]:
    """For each person, the profile of one stride of each task."""
    people = []
    for path in sorted((data / "norms" / "gait").glob("*.npz")):
        file, own = np.load(path), {}
        for task in {"level", *TASKS} & file.keys():
            raw = mk.Recording(file[task].astype(float), float(file["fs"]))
            envelope = mk.preprocess.linear_envelope(mk.preprocess.bandpass(raw, low=20, high=390))
            own[task] = mk.preprocess.normalize_time(envelope).data
        people.append(own | {"backwards": own["level"][:, ::-1]})
    return people


def gait(
    people: list[dict[str, np.ndarray]], task: str, scale: Literal["level", "shape"]
) -> Figures:
    """A stride of another task, against the other people's level walking."""
    others = [np.array([own[task]] if task in own else []) for own in people]
    return left_out(np.array([own["level"] for own in people]), others, scale, pooled=True)


def main(data: Path) -> None:
    people = strides(data)
    print("| AUC; found and false alarms, % | Shoulder | Toes | Step up | Backwards |")
    print("| --- " * 5 + "|")
    for scale in ("level", "shape"):
        row = [shoulder(data, scale), *(gait(people, task, scale) for task in TASKS)]
        cells = ("{:.3f}; {:.0f}, {:.0f}".format(*figures) for figures in row)
        print(f'| `"{scale}"` |', " | ".join(cells), "|")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else DATA)
