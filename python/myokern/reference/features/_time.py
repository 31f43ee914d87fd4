"""Sums and counts over a window's samples and their differences."""

from collections.abc import Callable

import numpy as np

from ._windows import EPS, Array, Windows, dot, ratio, safe_log


def _weighted_mav(w: Windows, ramp: bool) -> Array:
    i = np.arange(1, w.n + 1)
    outer = 4 * np.minimum(i, w.n - i) / w.n if ramp else 0.5
    return np.asarray(w.abs @ np.where((4 * i >= w.n) & (4 * i <= 3 * w.n), 1.0, outer) / w.n)


def _log_detector(w: Windows) -> Array:
    with np.errstate(divide="ignore"):
        return np.asarray(np.exp(np.log(w.abs).mean(-1)))


def _zero_crossings(w: Windows, threshold: float = 0) -> Array:
    crossing = w.x[..., 1:] * w.x[..., :-1] < 0
    return np.asarray((crossing & (abs(w.d1) >= threshold) if threshold else crossing).sum(-1))


def _slope_changes(w: Windows, threshold: float = 0) -> Array:
    return np.asarray((w.d1[..., 1:] * w.d1[..., :-1] < -threshold).sum(-1))


def _samples_above(w: Windows, threshold: float = 0) -> Array:
    return np.asarray((w.abs > threshold).mean(-1))


def _steps_above(w: Windows, threshold: float = 0) -> Array:
    return np.asarray((abs(w.d1) > threshold).sum(-1))


def _absolute_moment(w: Windows, order: int = 3) -> Array:
    return np.asarray((w.abs**order).mean(-1))


def _mav_slope(w: Windows, segments: int = 2) -> Array:
    m = round(w.n / segments)
    pieces = [w.abs[..., i * m : (i + 1) * m] for i in range(segments)]
    return np.diff([ratio(piece.sum(-1), piece.shape[-1]) for piece in pieces], axis=0)


def _mean_square_root(w: Windows) -> Array:
    root = np.sqrt(w.abs)
    return np.asarray(np.hypot(dot(root, w.x > 0), dot(root, w.x < 0)) / w.n)


def _standard_moment(w: Windows, order: int) -> Array:
    square = w.centred * w.centred
    return ratio(dot(square, square if order == 4 else w.centred) / w.n, w.variance ** (order / 2))


def _l_scale(w: Windows) -> Array:
    return ratio(np.sort(w.centred) @ (2.0 * np.arange(w.n) - (w.n - 1)), w.n * (w.n - 1))


def _descriptor(w: Windows, which: int) -> Array:
    """One of Khushaba's six time-domain descriptors of the power spectrum."""
    m0 = 10 * ratio(np.sqrt(w.e0), w.n - 1) ** 0.1
    m2, m4 = (10 * ratio(e, w.n - 1) ** 0.05 for e in (w.e1, w.e2))
    values = (
        m0,
        abs(m0 - m2),
        abs(m0 - m4),
        ratio(np.sqrt(abs((m0 - m2) * (m0 - m4))), m0),
        ratio(m2, np.sqrt(m0 * m4)),
        np.sqrt(ratio(w.wl, abs(w.d2).sum(-1))),
    )
    return safe_log(values[which])


def _tdpsd(which: int, w: Windows) -> Array:
    a = _descriptor(w, which)
    b = _descriptor(Windows(np.log(w.square + EPS), None, False), which)
    return ratio(-2 * a * b, a * a + b * b)


def _tdpsd_feature(which: int) -> Callable[[Windows], Array]:
    return lambda w: _tdpsd(which, w)


FEATURES: dict[str, Callable[..., Array]] = {
    "IEMG": lambda w: w.iemg,
    "IAV": lambda w: w.iemg,
    "MAV": lambda w: w.iemg / w.n,
    "MAV1": lambda w: _weighted_mav(w, ramp=False),
    "MAV2": lambda w: _weighted_mav(w, ramp=True),
    "SSI": lambda w: w.e0,
    "E": lambda w: w.e0,
    "ISD": lambda w: w.e0,
    "VAR": lambda w: ratio(w.e0, w.n - 1),
    "RMS": lambda w: np.sqrt(w.e0 / w.n),
    "TM3": lambda w: abs(dot(w.square, w.x)) / w.n,
    "TM4": lambda w: dot(w.square, w.square) / w.n,
    "TM5": lambda w: abs(dot(w.square * w.square, w.x)) / w.n,
    "LOG": _log_detector,
    "WL": lambda w: w.wl,
    "AAC": lambda w: w.wl / w.n,
    "DASDV": lambda w: np.sqrt(ratio(w.e1, w.n - 1)),
    "ZC": _zero_crossings,
    "MYOP": _samples_above,
    "WAMP": _steps_above,
    "SSC": _slope_changes,
    "MEAN": lambda w: w.raw.mean(-1) * (not w.remove_mean),
    "MPK": lambda w: w.x.max(-1),
    "MSR": _mean_square_root,
    "LD": lambda w: np.exp(np.log1p(w.abs).mean(-1)),
    "MFL": lambda w: safe_log(w.wl) / np.log(10),
    "MAVFD": lambda w: ratio(w.wl, w.n - 1),
    "MAVSLP": _mav_slope,
    "TM": _absolute_moment,
    "SKEW": lambda w: _standard_moment(w, 3),
    "KURT": lambda w: _standard_moment(w, 4),
    "LS": _l_scale,
    "ACT": lambda w: w.e0 / w.n,
    "MOB": lambda w: np.sqrt(ratio(w.e1, w.e0)),
    "COMP": lambda w: np.sqrt(ratio(w.e2, w.e1)),
    "PAP": lambda w: np.sqrt(w.e0 * ratio(w.e1, w.e2)),
    "MZP": lambda w: np.sqrt(w.e1 / w.n),
    "COR": lambda w: ratio(ratio(w.e1, w.e2), w.e0),
    "MDIFF": lambda w: w.e1 / w.n,
    "MLK": lambda w: np.log(w.iemg + EPS) / w.n,
    **{
        name: _tdpsd_feature(which)
        for which, name in enumerate(["M0", "M2", "M4", "SPARSI", "IRF", "WLF"])
    },
}
