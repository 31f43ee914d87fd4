"""Recognition on NinaPro DB1, an envelope: Nazemi and Maleki's of whole trials, and online."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from .._checks.numbers import positive
from ..learn import LDA, LSSVM, DiscriminantPCA, Features, Levels

if TYPE_CHECKING:
    from ..preprocess import Labelled


def ninapro_trials(
    dataset: Any, *, windowing: Literal["middle", "threshold"] = "middle", share: float = 0.1
) -> "Labelled":
    """One window for each trial, for `ninapro_lda` and `ninapro_lssvm`.

    The envelope is low-passed at 5 Hz with no delay and cut by label, and rest (0) is left out.

    Parameters
    ----------
    dataset
        A `datasets.Dataset`, or a `Recording` with labels.
    windowing, share
        "middle" keeps each trial's middle third; "threshold" keeps, in each channel, the samples
        above `share` of its peak in that trial.

    Returns
    -------
    Labelled
        `windows`, a list of `[channels, samples]`, with their `labels` and `repetitions`.
    """
    from .. import preprocess  # SciPy's filters are slow to import.

    if windowing not in ("middle", "threshold"):
        raise ValueError(f'windowing must be "middle" or "threshold", not {windowing!r}')
    if getattr(dataset, "labels", None) is None:
        raise ValueError("dataset has no labels: pass what mk.datasets.ninapro gives")
    smooth = preprocess.lowpass(dataset.data, dataset.fs, 5.0, order=2)
    trials = preprocess.cut(smooth, dataset.labels, dataset.repetitions, ignore=0)
    if windowing == "middle":
        return trials._replace(windows=[preprocess.middle_third(x) for x in trials.windows])
    return trials._replace(windows=[preprocess.above_threshold(x, share) for x in trials.windows])


def ninapro_lda(fs: float = 100.0, *, features: str | Sequence[str] = ("MAV", "CCC")) -> Pipeline:
    """LDA on each channel's mean level and each pair's concordance, for `ninapro_trials`.

    Parameters
    ----------
    fs
        The sampling rate in Hz.
    features
        Others to use instead.

    Returns
    -------
    Pipeline
        Unfitted.
    """
    return Pipeline([("features", Features(features, fs=positive(fs, "fs"))), ("classify", LDA())])


def ninapro_lssvm(
    fs: float = 100.0, *, features: str | Sequence[str] = ("IAV", "MAV", "RMS", "WL")
) -> Pipeline:
    """An RBF LS-SVM on four amplitude features, for `ninapro_trials`.

    Its two parameters are tuned by leave-one-out error on the training trials.

    Parameters
    ----------
    fs
        The sampling rate in Hz.
    features
        Others to use instead.

    Returns
    -------
    Pipeline
        Unfitted.
    """
    return Pipeline(
        [
            ("features", Features(features, fs=positive(fs, "fs"))),
            ("scale", StandardScaler()),
            ("classify", LSSVM(C="auto", gamma="auto")),
        ]
    )


def ninapro_online(fs: float = 100.0) -> Pipeline:
    """Decides from the latest 200 ms of an envelope, such as DB1's, and so can stream.

    The fourth roots of each channel's mean over the whole window and over its last 15 %, and of its
    roughness, go through `DiscriminantPCA` into an RBF `LSSVM`.

    Parameters
    ----------
    fs
        The sampling rate in Hz.

    Returns
    -------
    Pipeline
        Unfitted, for windows `[windows, channels, samples]`; DB1 has 20 samples in 200 ms.

    Examples
    --------
    >>> w, labels, repetitions = mk.datasets.simulate(fs=500).windows(100, 50)
    >>> model = mk.recipes.ninapro_online(500)
    >>> mk.evaluate.holdout(model, abs(w), labels, repetitions).accuracy > 0.9
    True
    """
    return Pipeline(
        [
            ("features", Levels((1.0, 0.15), rectified=True, fs=positive(fs, "fs"))),
            ("project", DiscriminantPCA(discriminant_share=0.6, ridge=0.005)),
            ("classify", LSSVM(C=10.0, gamma=0.6, max_support=1024)),
        ]
    )
