"""Recipes for a control loop. docs/control.md has their results."""

from sklearn.pipeline import Pipeline

from .._checks.numbers import positive
from ..learn import KernelRegressor, Levels, RobustClassifier


def robust(fs: float, *, ring: bool = True, min_channels: int | None = None) -> RobustClassifier:
    """A classifier that decides without its bad channels, and adapts to a band put on again.

    Parameters
    ----------
    fs
        The sampling rate in Hz.
    ring
        Whether the channels lie in order, evenly spaced, round the limb. Only `adapt` uses this.
    min_channels
        A window with fewer good channels is rejected. By default that is half of them.

    Returns
    -------
    learn.RobustClassifier
        Unfitted, for windows `[windows, channels, samples]`.

    Examples
    --------
    >>> w, labels, _ = mk.datasets.simulate(channels=8).windows(256, 128)
    >>> model = mk.recipes.robust(1000).fit(w, labels)
    >>> w[:, 5] = 0
    >>> np.flatnonzero(model.bad_channels(w)[0]).tolist(), model.score(w, labels) > 0.95
    ([5], True)
    """
    return RobustClassifier(positive(fs, "fs"), ring=ring, min_channels=min_channels)


def proportional(fs: float, rectified: bool = False) -> Pipeline:
    """A regressor from windows to a force, or to the angles of many joints.

    The fourth roots of each channel's level over the whole window and over its last 60, 30 and
    10 % go into `learn.KernelRegressor`. Half a second is a good window.

    Parameters
    ----------
    fs
        The sampling rate in Hz.
    rectified
        Whether the samples are an envelope already.

    Returns
    -------
    Pipeline
        Unfitted, for windows `[windows, channels, samples]` and the targets at their last samples,
        `[windows]` or `[windows, outputs]`.

    Examples
    --------
    >>> force = np.linspace(1, 5, 100)
    >>> w = force[:, None, None] * np.random.default_rng(0).normal(size=(100, 2, 500))
    >>> mk.recipes.proportional(1000).fit(w[::2], force[::2]).score(w[1::2], force[1::2]) > 0.95
    True
    """
    levels = Levels(rectified=bool(rectified), fs=positive(fs, "fs"))
    return Pipeline([("features", levels), ("regress", KernelRegressor())])
