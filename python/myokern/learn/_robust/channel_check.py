"""Finding the channels of a window that the others cannot explain."""

from collections.abc import Iterator

import numpy as np
from sklearn.base import BaseEstimator

from ... import features
from ..._base.errors import warn
from ..._checks.arrays import Array
from ..._model import operations as op
from ..._model.schema import stored
from .._whitening import blocks

# A channel's level, two measures of its spectrum's shape, and how peaky it is.
DESCRIPTORS = ("DASDV(log=1)", "MOB(log=1)", "COMP(log=1)", "KURT(log=1)")
# How far each may drift between sittings, as a standard deviation: a level moves by a third.
_DRIFT = (0.3, 0.06, 0.04, 0.3)
_LOUDEST = np.log(3.0)  # above the channel's loudest training window
_QUIETEST = np.log(1e-4)  # below its median one: far under any amplifier's noise
_UNBOUNDED = 1e3  # no logarithm of a float64 reaches this
_FLAT = -80.0  # a log level; that of silence is -87.3


def describe(windows: Array) -> Array:
    """The `DESCRIPTORS`, `[windows, channels, 4]`."""
    count, channels, _ = windows.shape
    if not count:
        return np.empty((0, channels, len(DESCRIPTORS)))
    rows = [features.extract(block, DESCRIPTORS, remove_mean=True) for block in blocks(windows)]
    return np.concatenate(rows).reshape(count, -1, channels).swapaxes(1, 2)


def dead_and_sound(windows: Array) -> tuple[Array, Array]:
    """Which channels are mostly flat or NaN, and the indices of the windows where no other is."""
    descriptors = describe(windows)
    blank = ~(np.isfinite(descriptors).all(axis=2) & (descriptors[..., 0] > _FLAT))
    dead = blank.mean(axis=0) > 0.5
    if dead.all():
        raise ValueError("every channel of X is flat, or NaN, in most windows")
    sound = ~blank[:, ~dead].any(axis=1)
    if dead.any():
        warn(f"the channels {np.flatnonzero(dead).tolist()} are flat or NaN, and will not be used")
    if not sound.all():
        warn(f"{np.sum(~sound)} training windows with a flat channel, or NaN, are left out")
    return dead, np.flatnonzero(sound)


def by_mask(masks: Array) -> Iterator[tuple[Array, Array]]:
    """Each distinct row of `masks`, with the indices at which it occurs."""
    packed = np.packbits(masks, axis=1)
    keys = np.ascontiguousarray(packed).view(f"V{packed.shape[1]}").ravel()
    _, first, counts = np.unique(keys, return_index=True, return_counts=True)
    groups = np.split(np.argsort(keys, kind="stable"), counts.cumsum())[:-1]
    return zip(masks[first], groups, strict=True)


@stored(mean_="channels kinds", low_="channels kinds", high_="channels kinds", precision_="n n")
class ChannelCheck(BaseEstimator):
    """One Gaussian over the `DESCRIPTORS` of all channels, given as `[windows, channels, 4]`.

    A channel is bad if a descriptor is out of bounds or NaN. Then, for as long as some channel's
    squared Mahalanobis distance from what the other good ones predict is above `limit`, the
    farthest is bad too.
    """

    def __init__(self, limit: float, least_good: int) -> None:
        self.limit = limit
        self.least_good = least_good

    def fit(self, descriptors: Array, dead: Array) -> "ChannelCheck":
        """Learn from sound windows. The channels where `dead` is true will always be bad."""
        count, channels, _ = descriptors.shape
        levels = descriptors[..., 0]
        self.mean_ = descriptors.mean(axis=0)
        self.low_ = np.full_like(self.mean_, -_UNBOUNDED)
        self.high_ = np.full_like(self.mean_, _UNBOUNDED)
        self.low_[:, 0] = np.where(dead, _UNBOUNDED, np.median(levels, axis=0) + _QUIETEST)
        self.high_[:, 0] = levels.max(axis=0) + _LOUDEST
        residuals = (descriptors - self.mean_).reshape(count, -1)
        drift = np.diag(np.tile(np.square(_DRIFT), channels))
        precision = np.linalg.inv(residuals.T @ residuals / count + drift)
        self.precision_ = (precision + precision.T) / 2
        return self

    @property
    def dead(self) -> Array:
        """The channels that had no signal in training."""
        return self.low_[:, 0] > self.high_[:, 0]

    def find(self, descriptors: Array, *, moved: bool = False) -> Array:
        """Which channels are bad, `[windows, channels]`.

        With `moved` the electrodes may lie over other muscles than in training, so that only a
        gross fault counts.
        """
        high = self.high_.max(axis=0) + _LOUDEST if moved else self.high_
        limit = 3 * self.limit if moved else self.limit
        bad: Array = ~((descriptors >= self.low_) & (descriptors <= high)).all(axis=2)
        residuals = descriptors - self.mean_
        pending = np.arange(len(bad))
        while len(pending):
            distances = np.zeros((len(pending), bad.shape[1]))
            for mask, rows in by_mask(bad[pending]):
                if not mask.all():
                    good = residuals[pending[rows]][:, ~mask]
                    distances[np.ix_(rows, ~mask)] = self._distances(good, mask)
            found = distances.max(axis=1) > limit
            pending = pending[found]
            bad[pending, distances.argmax(axis=1)[found]] = True
        return bad

    def rejects(self, bad: Array) -> Array:
        """Which windows have too few good channels for a decision."""
        return np.asarray(np.count_nonzero(~bad, axis=1) < self.least_good)

    def operation(self) -> op.Check:
        """`find` and `rejects` for a stream."""
        bounds = self.mean_, self.low_, self.high_
        return op.Check(list(DESCRIPTORS), *bounds, self.precision_, self.limit, self.least_good)

    def _distances(self, residuals: Array, bad: Array) -> Array:
        """Of each good channel from what the other good ones predict."""
        count, channels, size = residuals.shape
        gone = np.repeat(bad, size)
        cross = self.precision_[np.ix_(gone, ~gone)]
        lost = cross.T @ np.linalg.solve(self.precision_[np.ix_(gone, gone)], cross)
        precision = self.precision_[np.ix_(~gone, ~gone)] - lost
        pull = (residuals.reshape(count, -1) @ precision).reshape(residuals.shape).swapaxes(0, 1)
        own = np.einsum("cpcq->cpq", precision.reshape(channels, size, channels, size))
        return np.asarray(((pull @ np.linalg.inv(own)) * pull).sum(axis=2).T)
