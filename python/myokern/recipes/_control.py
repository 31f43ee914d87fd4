"""Recipes for a control loop. docs/control.md has their results."""

from typing import Any

from sklearn.pipeline import Pipeline

from .._checks.numbers import positive
from ..learn import Controller, KernelRegressor, Levels, RobustClassifier


def control(
    fs: float,
    rest: Any = 0,
    *,
    notch: float | None = None,
    ring: bool = True,
    compact: bool = False,
) -> Controller:
    """The recipe for a device: steady commands from raw EMG, learnt from prompted recordings.

    It moves the prompts to where the muscles followed them, learns onsets and releases as well as
    holds, decides without its bad channels, and brings its own filters, hop and decision filter.

    Parameters
    ----------
    fs
        The sampling rate in Hz, from about 200 up.
    rest
        The label that commands nothing.
    notch
        The mains frequency in Hz, if the signal hums.
    ring
        Whether the channels lie in order, evenly spaced, round the limb. Only `adapt` uses this.
    compact
        Whether to size it for a microcontroller: 64 kB for 8 channels, with int8 weights.

    Returns
    -------
    learn.Controller
        Unfitted. Its `fit(recordings, idle=None)` takes whole recordings, and not windows.

    See Also
    --------
    myokern.stream.Stream : Runs it, and gives its commands as events.
    myokern.evaluate.continuous : Measures what the wearer will feel.

    Examples
    --------
    >>> model = mk.recipes.control(200).fit(mk.datasets.simulate(fs=200, repetitions=2, rest=2.0))
    >>> stream = mk.stream.Stream(model)
    >>> _ = stream.push(mk.datasets.simulate(fs=200, repetitions=1, rest=2.0, sitting=1))
    >>> [event.label for event in stream.events() if event.kind == "start"]
    [1, 2, 3, 4]
    """
    return Controller(positive(fs, "fs"), rest, notch=notch, ring=ring, compact=compact)


def robust(
    fs: float, *, ring: bool = True, min_channels: int | None = None, compact: bool = False
) -> RobustClassifier:
    """A classifier that decides without its bad channels, and adapts to a band put on again.

    Parameters
    ----------
    fs
        The sampling rate in Hz.
    ring
        Whether the channels lie in order, evenly spaced, round the limb. Only `adapt` uses this.
    min_channels
        A window with fewer good channels is rejected. By default that is half of them.
    compact
        Whether to size it for `tiny.export`.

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
    return RobustClassifier(
        positive(fs, "fs"), ring=ring, min_channels=min_channels, compact=compact
    )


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
