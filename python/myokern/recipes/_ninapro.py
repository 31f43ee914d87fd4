"""Nazemi and Maleki's recognition of whole trials of NinaPro DB1, a rectified envelope."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from .._checks.numbers import positive
from ..learn import LDA, LSSVM, Features

if TYPE_CHECKING:
    from ..preprocess import Labelled


def ninapro_trials(
    dataset: Any, *, windowing: Literal["middle", "threshold"] = "middle", share: float = 0.1
) -> "Labelled":
    """One window for each trial of a `datasets.Dataset`, as (windows, labels, repetitions).

    The envelope is low-passed at 5 Hz with no delay and cut by label, and rest (0) is left out.
    "middle" keeps each trial's middle third; "threshold" keeps, in each channel, the samples above
    `share` of its peak in that trial.
    """
    from .. import preprocess  # SciPy's filters are slow to import.

    if windowing not in ("middle", "threshold"):
        raise ValueError(f'windowing must be "middle" or "threshold", not {windowing!r}')
    smooth = preprocess.lowpass(dataset.data, dataset.fs, 5.0, order=2)
    trials = preprocess.cut(smooth, dataset.labels, dataset.repetitions, ignore=0)
    if windowing == "middle":
        return trials._replace(windows=[preprocess.middle_third(x) for x in trials.windows])
    return trials._replace(windows=[preprocess.above_threshold(x, share) for x in trials.windows])


def ninapro_lda(fs: float = 100.0, *, features: str | Sequence[str] = ("MAV", "CCC")) -> Pipeline:
    """LDA on each channel's mean level and each pair's concordance, for `ninapro_trials`."""
    return Pipeline([("features", Features(features, fs=positive(fs, "fs"))), ("classify", LDA())])


def ninapro_lssvm(
    fs: float = 100.0, *, features: str | Sequence[str] = ("IAV", "MAV", "RMS", "WL")
) -> Pipeline:
    """An RBF LS-SVM on four amplitude features, for `ninapro_trials`.

    Its two parameters are tuned by leave-one-out error on the training trials.
    """
    return Pipeline(
        [
            ("features", Features(features, fs=positive(fs, "fs"))),
            ("scale", StandardScaler()),
            ("classify", LSSVM(C="auto", gamma="auto")),
        ]
    )
