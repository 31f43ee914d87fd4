"""An image run in NumPy, in float64: the twin of the C runtime. See docs/tiny-format.md.

It expects a sound image; the checks are the runtime's.
"""

import struct
from collections.abc import Callable
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._checks.arrays import Array
from . import features, hos

__all__ = ["run"]

_HEADER, _STEP = struct.Struct("<4s2I18H6f"), struct.Struct("<8HI")
_FIELDS = (
    "magic version bytes flags channels window first hop queue sections steps names work scratch "
    "ending out outputs strengths rest flat_run label_type fs min_confidence "
    "start release change slack"
)
_SETTLED, _MIXED, _STEADY = 1, 2, 4
_VALUES, _MARGIN, _POSTERIOR, _VOTES = range(4)


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0

    def bytes(self, size: int) -> bytes:
        self._at += size + -size % 4
        return self._data[self._at - size - -size % 4 :][:size]

    def array(self, *shape: int, dtype: str = "<f4") -> Array:
        values = np.frombuffer(self.bytes(int(np.prod(shape)) * int(dtype[2])), dtype)
        return values.reshape(shape).astype(float if dtype[1] == "f" else int)

    def matrix(self, rows: int, columns: int, width: int) -> Array:
        if width == 4:
            return self.array(rows, columns)
        return np.asarray(self.array(rows, 1) * self.array(rows, columns, dtype=f"<i{width}"))


class _UndecidedError(Exception):
    pass


class _Step(NamedTuple):
    x: Array  # its inputs
    outputs: int
    a: int
    b: int
    c: int
    data: _Reader
    state: SimpleNamespace  # window, work, bad and voted

    def samples(self) -> Array:
        """The span, with NaN for a channel whose mean is."""
        return np.asarray(self.state.window[:, -self.a :] + 0 * self.x[:, None])

    def extract(self, names: str) -> Array:
        return features.extract(self.samples(), names, remove_mean=bool(self.b))


def _mean(s: _Step) -> Array:
    return np.where(s.state.bad, np.nan, s.state.window[:, -s.a :].mean(axis=1))


def _counts(s: _Step) -> Array:
    threshold = float(s.data.array())
    found = s.extract(" ".join(f"{name}({threshold!r})" for name in ("ZC", "SSC", "WAMP", "MYOP")))
    return np.asarray(found.reshape(4, -1) * [[1], [1], [1], [s.a]])


def _moments(s: _Step) -> Array:
    second = (np.diff(s.samples(), 2) ** 2).sum(axis=1) + 0 * s.x
    return np.concatenate(
        [s.extract("E"), s.a * s.extract("MDIFF"), second, s.extract("SKEW KURT")]
    )


def _burg(s: _Step) -> Array:
    return np.array([s.extract(f"AR({order})")[-len(s.x) :] for order in range(1, s.c + 1)])


def _predictor(s: _Step) -> Array:
    a = np.zeros((0, len(s.x) // s.c))
    for k in s.x.reshape(s.c, -1):
        a = np.vstack([a + k * a[::-1], k])
    cepstrum = -a
    for p in range(s.c):
        cepstrum[p] -= sum(cepstrum[k] * a[p - 1 - k] * (k + 1) / (p + 1) for k in range(p))
    return cepstrum if s.b else a


def _spectrum(s: _Step) -> Array:
    x, n, sums = s.samples() - s.x[:, None], s.a, []
    for low, high, power, hann in s.data.array(s.c, 4, dtype="<u2"):
        k, taper = np.arange(low, high), np.hanning(n + 1)[:-1] / np.sqrt(3 / 8) if hann else 1
        weights = np.where(2 * k == n, 1, 2) * k**power / n**2
        sums.append(abs(np.fft.rfft(x * taper)[:, k]) ** 2 @ weights + 0 * s.x)
    return np.array(sums)


def _quotient(s: _Step) -> Array:
    x = s.x * s.data.array()
    if s.b & 1:
        below = s.state.work[s.a :][: len(x)]
        x = np.where(below == 0, 0, x / below)
    x = np.sqrt(x) if s.b & 2 else x
    return np.log(np.maximum(abs(x), 2.0**-126)) if s.b & 4 else x


def _check(s: _Step) -> Array:
    size, bad = len(s.x), s.state.bad
    limit, (mean, low, high) = s.data.array(), s.data.array(3, size)
    covariance, owner = np.linalg.inv(s.data.array(size, size)), np.arange(size) % len(bad)
    bad[owner[~((s.x >= low) & (s.x <= high))]] = True
    while np.sum(~bad) >= s.b:
        good = ~bad[owner]
        precision, distances = np.linalg.inv(covariance[np.ix_(good, good)]), np.zeros(len(bad))
        pull = precision @ (s.x - mean)[good]
        for channel in np.flatnonzero(~bad):
            own = owner[good] == channel
            distances[channel] = pull[own] @ np.linalg.solve(precision[np.ix_(own, own)], pull[own])
        if distances.max() <= limit:
            return s.x
        bad[distances.argmax()] = True
    raise _UndecidedError


def _impute(s: _Step) -> Array:
    gram = s.data.array(s.a, s.a)
    z = s.x + s.state.bad @ s.data.matrix(len(s.state.bad), len(s.x), s.b)
    factors, missing = s.data.matrix(len(z), s.a, s.b), np.isnan(z)
    lost = factors[missing]
    z[missing] = lost @ np.linalg.solve(gram - lost.T @ lost, z[~missing] @ factors[~missing])
    return np.asarray(z)


def _finite(s: _Step) -> Array:
    if not np.isfinite(s.x).all():
        raise _UndecidedError
    return s.x


def _function(s: _Step) -> Array:
    if s.a == 5:
        exponent, sign = s.data.array(2)
        return np.asarray(abs(s.x) ** exponent * np.where(s.x < 0, sign, 1))
    return np.asarray((np.tanh, lambda x: 1 / (1 + np.exp(-x)), np.exp, np.log, np.abs)[s.a](s.x))


def _gaussian(s: _Step) -> Array:
    gamma, centres = s.data.array(), s.data.matrix(s.outputs, len(s.x), s.b)
    return np.asarray(np.exp(-gamma * ((centres - s.x) ** 2).sum(axis=1)))


def _neighbors(s: _Step) -> Array:
    distances = ((s.data.matrix(s.a, len(s.x), s.b) - s.x) ** 2).sum(axis=1)
    voters = s.data.array(s.a, dtype="<u2")[np.argsort(distances, kind="stable")[: s.c]]
    shares = np.bincount(voters, minlength=s.outputs) / s.c
    s.state.voted = voters[shares[voters].argmax()]
    return shares


def _strength(s: _Step) -> Array:
    noise, good = s.data.array(len(s.x)), np.isfinite(s.x)
    patterns = s.data.array(s.outputs, len(s.x))[:, good]
    along, length = patterns @ np.sqrt(np.maximum(s.x**2 - noise**2, 0))[good], (patterns**2).sum(1)
    return np.where(length == 0, 0, along / length)


_KINDS: tuple[Callable[[_Step], Array], ...] = (
    _mean,
    lambda s: s.extract("IEMG WL ZC SSC"),
    _counts,
    _moments,
    lambda s: hos.cumulants(s.samples(), scale_free=bool(s.b)).T[: s.c],
    _burg,
    _predictor,
    _spectrum,
    lambda s: s.extract(f"LOGCOV(diff={s.b},ridge={float(s.data.array())!r})"),
    _quotient,
    _check,
    _impute,
    _finite,
    lambda s: s.x + s.data.array(len(s.x)),
    lambda s: s.x * s.data.array(len(s.x)),
    lambda s: np.clip(s.x, *s.data.array(2)),
    lambda s: s.x[s.data.array(s.outputs, dtype="<u2")],
    _function,
    lambda s: s.data.array(s.outputs) + s.data.matrix(s.outputs, len(s.x), s.b) @ s.x,
    _gaussian,
    _neighbors,
    _strength,
)


def _filtered(x: Array, sections: Array, settled: bool) -> Array:
    """One channel. A gap repeats the sample before it, and stays a gap."""
    finite, y = np.isfinite(x), np.full(len(x), np.nan)
    if not finite.any():
        return y
    start = int(finite.argmax())
    series = x[np.maximum.accumulate(np.where(finite, np.arange(len(x)), 0))][start:].tolist()
    level = series[0] * settled
    for b0, b1, b2, a1, a2 in sections.tolist():
        x1 = x2 = level
        y1 = y2 = level = level * (b0 + b1 + b2) / (1 - a1 - a2)
        for t, x0 in enumerate(series):
            series[t] = b0 * x0 + b1 * x1 + b2 * x2 + a1 * y1 + a2 * y2
            x1, x2, y1, y2 = x0, x1, series[t], y1
    y[start:] = series
    return np.where(finite, y, np.nan)


def _is_flat(raw: Array, run: int) -> bool:
    changes = np.flatnonzero(np.r_[True, (raw[:, 1:] != raw[:, :-1]).any(axis=0), True])
    return bool(np.diff(changes).max() >= run)


def run(image: bytes, x: ArrayLike) -> tuple[Array, Array, Array, Array]:
    """Each decision's class index, confidence, strength and outputs, for `[channels, samples]`."""
    reader = _Reader(image)
    h = SimpleNamespace(**dict(zip(_FIELDS.split(), _HEADER.unpack_from(image), strict=True)))
    reader.bytes(_HEADER.size)
    y = raw = np.asarray(x, np.float32).astype(float)
    if len(sections := reader.array(h.sections, 5)):
        y = np.array([_filtered(channel, sections, bool(h.flags & _SETTLED)) for channel in y])
    if h.flags & _MIXED:
        y = reader.array(2, h.channels, h.channels)[0] @ y
    steps = []
    for _ in range(h.steps):
        *fields, words = _STEP.unpack(reader.bytes(_STEP.size))
        steps.append((fields, reader.bytes(4 * words)))
    y = np.hstack([y[:, np.arange(h.first - h.window, 0) % h.first], y])

    results, now, totals = [], h.rest, np.zeros(h.outputs)
    for end in range(h.first, raw.shape[1] + 1, h.hop):
        work = np.zeros(h.work)
        state = SimpleNamespace(work=work, bad=np.zeros(h.channels, bool), voted=None)
        state.window, scores = y[:, end - h.first :][:, : h.window], work[h.out :][: h.outputs]
        try:
            with np.errstate(all="ignore"):
                for (kind, at, inputs, out, outputs, a, b, c), data in steps:
                    step = _Step(work[at:][:inputs].copy(), outputs, a, b, c, _Reader(data), state)
                    work[out:][:outputs] = _KINDS[kind](step).ravel()
        except _UndecidedError:
            scores[:] = np.nan
        flat = h.flags & _STEADY and _is_flat(raw[:, end - h.first : end], h.flat_run)
        label, confidence, strength, evidence = -1, 0.0, 0.0, scores
        if not (decided := np.isfinite(scores).all() and not flat):
            scores[:] = np.nan
        elif h.ending != _VALUES:
            label = int(scores.argmax() if state.voted is None else state.voted)
            if h.ending == _MARGIN:
                confidence = min(1, (scores[label] - np.sort(np.r_[scores, -np.inf])[-2]) / 2)
            else:
                odds = np.exp(scores - scores.max()) if h.ending == _POSTERIOR else scores
                confidence, evidence = odds.max() / odds.sum(), odds / odds.sum()
            if confidence < h.min_confidence:
                label, evidence = -1, np.where(np.arange(h.outputs) == h.rest, 1.0, -1.0)
        if h.flags & _STEADY:
            totals = np.maximum(totals + evidence - evidence[now] - h.slack * (now != h.rest), 0)
            best = int(totals.argmax()) if decided else h.rest
            margin = h.start if now == h.rest else h.release if best == h.rest else h.change
            if h.start + h.release + h.change == 0:
                now = h.rest if label < 0 else label
            elif not decided or totals[best] - np.sort(np.r_[totals, -np.inf])[-2] > margin:
                now, totals = best, np.zeros(h.outputs)
            label, strength = now, 0.0 if now == h.rest else work[h.strengths + now]
        results.append((label, confidence, strength, *scores))
    table = np.array(results, float).reshape(-1, 3 + h.outputs)
    return table[:, 0].astype(int), table[:, 1], table[:, 2], table[:, 3:]
