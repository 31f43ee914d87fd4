"""A spatial filter that decorrelates the channels."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._checks.arrays import Array, require_finite

_BLOCK = 1 << 17  # samples
# Added to the correlation's eigenvalues, for repeated channels or a common average reference.
_RIDGE = 1e-4


def blocks(windows: Array) -> Iterator[Array]:
    """A few windows at a time as float64, so that an overlapping view is never copied whole."""
    step = max(1, _BLOCK // max(1, windows[0].size))
    for start in range(0, len(windows), step):
        yield np.ascontiguousarray(windows[start : start + step], dtype=np.float64)


def _differences(windows: Array) -> Iterator[Array]:
    """The first differences of each of the `blocks`, as float64."""
    for block in blocks(windows):
        # One subtraction over the whole block is far quicker than one for each row.
        steps = np.empty_like(block)
        np.subtract(block.ravel()[1:], block.ravel()[:-1], out=steps.ravel()[:-1])
        steps[..., -1] = 0
        yield steps


def whitening(windows: Any) -> Array:
    """R^(-1/2) D^(-1/2), from the variances D and correlations R of the channels' differences.

    Each window counts alike, however strong. Of all whitenings this one leaves each channel most
    like itself. A channel that never moves is left out: its row and column are zero.
    """
    if not isinstance(windows, np.ndarray):
        raise ValueError("whiten=True needs windows of one length")
    channels = windows.shape[1]
    with np.errstate(over="ignore", invalid="ignore"):
        energy = sum(np.einsum("nct,nct->c", steps, steps) for steps in _differences(windows))
    if not np.isfinite(energy).all():
        require_finite(windows, "X")
        raise ValueError("the squares of X overflow: scale it down")
    live = np.flatnonzero(energy)
    matrix = np.zeros((channels, channels))
    if len(live) == 0:
        return matrix
    gains = np.sqrt(windows[:, 0].size / np.take(energy, live))
    covariance = np.zeros((len(live), len(live)))
    for steps in _differences(windows):
        products = (steps @ steps.swapaxes(1, 2))[:, live[:, None], live] * gains * gains[:, None]
        traces = np.einsum("nii->n", products)
        covariance += np.tensordot(1 / np.where(traces > 0, traces, np.inf), products, 1)
    scales = np.sqrt(covariance.diagonal().mean() / covariance.diagonal())
    correlation = covariance * scales * scales[:, None] / covariance.diagonal().mean()
    values, vectors = np.linalg.eigh(correlation)
    root = vectors / np.sqrt(values + _RIDGE) @ vectors.T
    matrix[np.ix_(live, live)] = root * (scales * gains)
    return matrix
