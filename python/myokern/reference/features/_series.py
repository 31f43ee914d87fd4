"""Features of a window as a time series: linear prediction, entropies and cumulants."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...hos._lags import unique_lags
from ._windows import EPS, Array, Windows, dot, ratio


def _burg(w: Windows, order: int = 4) -> Array:
    a = np.zeros((order + 1, *w.x.shape[:-1]))
    a[0] = 1
    ahead, behind = w.x, w.x
    for m in range(1, order + 1):
        ahead, behind = ahead[..., 1:], behind[..., :-1]
        k = -2 * ratio(dot(ahead, behind), dot(ahead, ahead) + dot(behind, behind))
        a[: m + 1] = a[: m + 1] + k * a[m::-1]
        ahead, behind = ahead + k[..., None] * behind, behind + k[..., None] * ahead
    return a[1:]


def _libemg_cepstrum(w: Windows, order: int = 4) -> Array:
    a = _burg(w, order)
    c = -a
    for p in range(2, order):
        c[p] -= a[p] * sum(c[k] * k / p for k in range(1, p))
    return c


def _cepstrum(w: Windows, order: int = 4) -> Array:
    a = _burg(w, order)
    c = -a
    for p in range(1, order):
        c[p] -= sum(c[k] * a[p - 1 - k] * (k + 1) / (p + 1) for k in range(p))
    return c


def _likeness(w: Windows, m: int, level: bool, alike: Callable[[Array], Array]) -> Array:
    """The sum of alike(distance) from each run of m samples but the last, to every other run."""
    runs = sliding_window_view(w.raw, m, axis=-1)
    total = np.zeros(w.raw.shape[:-1])
    for lag in range(1, runs.shape[-2]):
        gap = runs[..., lag:, :] - runs[..., :-lag, :]
        scores = alike(abs(gap - gap.mean(-1, keepdims=True) if level else gap).max(-1))
        total += 2 * scores.sum(-1) - scores[..., -1]
    return total / (w.n - m)


def _log_ratio(w: Windows, shorter: Array | float, longer: Array | float) -> Array:
    odds = np.where(shorter < 2.0**-40, 1 / EPS, (shorter + EPS) / (longer + EPS))
    return np.where(w.variance == 0, 0.0, np.log(odds))


def _sample_entropy(w: Windows, dim: int = 2, tolerance: float = 0.3) -> Array:
    if w.n < dim + 3:
        return _log_ratio(w, 0, 0)
    radius = tolerance * np.sqrt(w.variance)[..., None]
    a, b = (_likeness(w, m, False, lambda d: d <= radius) / (w.n - dim - 1) for m in (dim, dim + 1))
    return _log_ratio(w, a, b)


def _fuzzy_entropy(w: Windows, dim: int = 2, tolerance: float = 0.3, power: int = 2) -> Array:
    if w.n < dim + 3:
        return _log_ratio(w, 0, 0)
    rate = ratio(1.0, tolerance * np.sqrt(w.variance))[..., None]
    a, b = (
        _likeness(w, m, True, lambda d: np.exp(-rate * d**power)) / (w.n - m - 1)
        for m in (dim, dim + 1)
    )
    return _log_ratio(w, a, b)


def _cumulant(w: Windows, lags: tuple[int, ...], scale_free: int) -> Array:
    values = w.scale_free_cumulants if scale_free else w.cumulants
    return values[..., unique_lags(2).index(tuple(sorted(lags)))]


FEATURES: dict[str, Callable[..., Array]] = {
    "AR": _burg,
    "CEP": _libemg_cepstrum,
    "LPCC": _cepstrum,
    "SAMPEN": _sample_entropy,
    "FUZZYEN": _fuzzy_entropy,
    "C2": lambda w, a=0, scale_free=0: _cumulant(w, (a,), scale_free),
    "C3": lambda w, a=0, b=0, scale_free=0: _cumulant(w, (a, b), scale_free),
    "C4": lambda w, a=0, b=0, c=0, scale_free=0: _cumulant(w, (a, b, c), scale_free),
}
