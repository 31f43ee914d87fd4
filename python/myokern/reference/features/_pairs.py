"""Features of pairs of channels."""

from collections.abc import Callable

import numpy as np

from ._windows import FLOOR, Array, Windows, centre, ratio, safe_log


def _sides(w: Windows, values: Array) -> tuple[Array, Array]:
    """A value of each channel, for the first and the second of each pair i < j."""
    i, j = np.triu_indices(values.shape[-1], 1)
    return (values + w.poison)[:, i], (values + w.poison)[:, j]


def _energy_ratio(w: Windows, power: float) -> Array:
    ei, ej = _sides(w, w.e0)
    first = (w.e0 + w.poison)[:, :1]
    return np.asarray(ratio(ei, ej) ** power * ratio(first, ej) + 0 * (ei + first))


def _concordance(w: Windows) -> Array:
    i, j = np.triu_indices(w.raw.shape[1], 1)
    covariance = (w.centred @ w.centred.swapaxes(1, 2))[:, i, j] / w.n
    gap = 0 if w.remove_mean else np.subtract(*_sides(w, (w.raw - w.centred)[..., 0]))
    return ratio(2 * covariance, np.add(*_sides(w, w.variance)) + gap**2)


def _phasor(w: Windows, radius: Array, slope_radius: Array) -> Array:
    """Log distances between channels set around a circle, at these radii."""
    i, j = np.triu_indices(radius.shape[-1], 1)
    chord = 2 * np.sin(np.pi * (j - i) / radius.shape[-1])

    def log_distance(r: Array) -> Array:
        a, b = _sides(w, r)
        return safe_log(np.sqrt((a - b) ** 2 + a * b * chord**2))

    plain = log_distance(radius)
    return np.stack([plain, plain - log_distance(slope_radius)])


def _log_covariance(
    w: Windows, low: float = 0, high: float = np.inf, diff: int = 0, ridge: float = 1e-6
) -> Array:
    if low > 0 or high < np.inf:
        band = w.spectrum[..., w.band(low, high)]
        covariance = (band @ band.conj().swapaxes(1, 2)).real
    else:
        covariance = _covariance(w.raw, diff)
    return _logarithm(covariance, ridge, w.poison)


def _block_covariances(w: Windows, size: int = 8, ridge: float = 1e-6, diff: int = 0) -> Array:
    blocks = [slice(at, at + size) for at in range(0, w.raw.shape[1], size)]
    return np.hstack(
        [_logarithm(_covariance(w.raw[:, b], diff), ridge, w.poison[:, b]) for b in blocks]
    )


def _covariance(raw: Array, diff: int) -> Array:
    x = centre(np.diff(raw, diff))
    return np.asarray(x @ x.swapaxes(1, 2) / max(x.shape[-1], 1))


def _logarithm(covariance: Array, ridge: float, poisons: Array) -> Array:
    channels = covariance.shape[-1]
    floor = ridge * np.trace(covariance, axis1=1, axis2=2)[:, None] / channels + FLOOR
    values, vectors = np.linalg.eigh(covariance)
    log = (vectors * np.log(np.maximum(values, 0) + floor)[:, None]) @ vectors.swapaxes(1, 2)
    i, j = np.triu_indices(channels)
    poison = poisons[:, i] + poisons[:, j]
    return np.asarray(log[:, i, j] * np.where(i == j, 1, np.sqrt(2)) + poison)


FEATURES: dict[str, Callable[..., Array]] = {
    "ER1": lambda w: _energy_ratio(w, 1),
    "ER2": lambda w: _energy_ratio(w, 0.5),
    "CCC": _concordance,
    "RMSPHASOR": lambda w: _phasor(w, np.sqrt(w.e0 / w.n), np.sqrt(ratio(w.e1, w.n - 1))),
    "WLPHASOR": lambda w: _phasor(w, w.wl, abs(w.d2).sum(-1)),
    "LOGCOV": _log_covariance,
    "BLOCKCOV": _block_covariances,
}
