"""Comparing rate-distortion curves at the rates that they really reach."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._base.float_mode import in_default_float_mode
from ._points import Point

#: A PRD counts as at least this in a geometric mean, which one exact result would make zero.
LEAST_PRD = 1e-3
#: Rates this near count as one. It is the share of a budget that myokern may leave unused.
SAME_RATE = 0.02
_RESAMPLES = 10_000

_Curve = NDArray[np.float64]  # [2, points]: the logarithms of rising rates and of falling PRDs


class BDRate(NamedTuple):
    """How many more bits `codec` takes than `reference` for the same PRD, in %.

    `percent` is the mean over `recordings`, and `low` to `high` its 95 % bootstrap interval over
    them, None for one recording. `overlap` is the mean share of the two curves' joint range of log
    PRD that both cover; the figure says nothing of the rest.
    """

    codec: str
    reference: str
    recordings: int
    percent: float
    low: float | None
    high: float | None
    overlap: float


@in_default_float_mode
def bd_rate(reference: ArrayLike, curve: ArrayLike) -> float:
    """The Bjøntegaard delta rate: the mean excess of one codec's rate at equal error, in %.

    The logarithm of the rate is interpolated over that of the PRD, by monotone cubic pieces
    (PCHIP), and averaged over the PRDs that both curves cover. Exact results are left out, and so
    are points that a lower rate beats.

    Parameters
    ----------
    reference, curve
        `(rates, PRDs)`, as `Report.curves` gives them. Each needs two points or more.

    Returns
    -------
    float
        Negative if `curve` takes fewer bits.

    See Also
    --------
    Report.bd_rates : The same for each recording, with a confidence interval.

    Examples
    --------
    >>> round(mk.codec.benchmark.bd_rate(([2, 4], [10, 2]), ([1.8, 3.6], [10, 2])), 6)
    -10.0
    """
    pair = [np.asarray(given, np.float64) for given in (reference, curve)]
    for given in pair:
        sound = given.ndim == 2 and len(given) == 2 and np.isfinite(given).all()
        if not (sound and (given[0] > 0).all() and (given >= 0).all()):
            raise ValueError("a curve is (rates, PRDs): as many of each, finite and not negative")
    found = _delta(*(_front(given.T.tolist()) for given in pair))
    if found is None:
        raise ValueError("the curves share no range of PRD: measure more rates")
    return found[0]


def bd_rates(points: Sequence[Point], reference: str) -> list[BDRate]:
    """A row for each other codec whose curve meets that of `reference` on some recording."""
    curves = {key: _front(_pairs(found)) for key, found in _by_curve(points).items()}
    rows = []
    for codec in dict.fromkeys(codec for codec, _ in curves if codec != reference):
        deltas = [
            _delta(curves[reference, recording], curve)
            for (name, recording), curve in sorted(curves.items(), key=lambda item: item[0])
            if name == codec and (reference, recording) in curves
        ]
        if any(deltas):
            percents, overlaps = np.transpose([delta for delta in deltas if delta])
            mean, overlap = float(percents.mean()), float(overlaps.mean())
            low, high = _interval(percents)
            rows.append(BDRate(codec, reference, len(percents), mean, low, high, overlap))
    return rows


class BestPeer:
    """The least size or PRD that the peers among some points reach on each recording."""

    def __init__(self, points: Iterable[Point]) -> None:
        self._sizes: dict[str, list[float]] = {}
        self._curves: dict[str, list[list[tuple[float, float]]]] = {}
        peers = [point for point in points if point.peer]
        for point in peers:
            if point.rate is None:
                self._sizes.setdefault(point.recording, []).append(point.bits_per_sample)
        for (_, recording), found in _by_curve(peers).items():
            self._curves.setdefault(recording, []).append(_pairs(found))

    def ratio(self, point: Point) -> float | None:
        """Its size over theirs, or its PRD over theirs at the rate that it really has.

        None if no peer was measured around that rate.
        """
        if point.rate is None:
            sizes = self._sizes.get(point.recording)
            return point.bits_per_sample / min(sizes) if sizes else None
        found = [_prd_at(c, point.bits_per_sample) for c in self._curves.get(point.recording, [])]
        if not any(measured for _, measured in found):
            return None
        return max(point.prd, LEAST_PRD) / max(min(prd for prd, _ in found), LEAST_PRD)


def _by_curve(points: Iterable[Point]) -> dict[tuple[str, str], list[Point]]:
    curves: dict[tuple[str, str], list[Point]] = {}
    for point in points:
        if point.rate is not None:
            curves.setdefault((point.codec, point.recording), []).append(point)
    return curves


def _pairs(points: Iterable[Point]) -> list[tuple[float, float]]:
    return [(point.bits_per_sample, point.prd) for point in points]


def _front(pairs: Iterable[Sequence[float]]) -> _Curve:
    """The points that no lower rate beats."""
    kept: list[tuple[float, float]] = []
    for bits, prd in sorted(pairs, key=tuple):
        if 0 < prd < math.inf and (not kept or math.log(prd) < kept[-1][1]):
            kept.append((math.log(bits), math.log(prd)))
    return np.array(kept, np.float64).reshape(-1, 2).T


def _prd_at(pairs: Sequence[tuple[float, float]], bits: float) -> tuple[float, bool]:
    """A curve's PRD at a rate, and whether it was measured there and is not only a bound."""
    within = [prd for rate, prd in pairs if rate <= bits * (1 + SAME_RATE)]
    rates, errors = _front(pairs)
    if 0 not in within and rates.size and rates[0] <= math.log(bits) <= rates[-1]:
        # Each bit takes about the same share off the error.
        return math.exp(np.interp(bits, np.exp(rates), errors)), True
    reaches = any(rate >= bits * (1 - SAME_RATE) for rate, _ in pairs) or 0 in within
    return min(within, default=math.inf), bool(within) and reaches


def _delta(reference: _Curve, curve: _Curve) -> tuple[float, float] | None:
    """The BD-rate and the overlap."""
    from scipy.interpolate import PchipInterpolator

    pair = (reference, curve)
    if min(c.shape[1] for c in pair) < 2:
        return None
    lows, highs = [c[1, -1] for c in pair], [c[1, 0] for c in pair]
    low, high = max(lows), min(highs)
    if not low < high:
        return None
    theirs, ours = (PchipInterpolator(c[1, ::-1], c[0, ::-1]).integrate(low, high) for c in pair)
    percent = 100 * math.expm1(min((ours - theirs) / (high - low), 700))
    return percent, float((high - low) / (max(highs) - min(lows)))


def _interval(values: NDArray[np.float64]) -> tuple[float, float] | tuple[None, None]:
    """The percentile bootstrap of a mean. It is seeded, so a report always prints the same."""
    if len(values) < 2:
        return None, None
    generator = np.random.default_rng(0)
    means = sum(generator.choice(values, _RESAMPLES) for _ in values) / len(values)
    low, high = np.percentile(means, [2.5, 97.5])
    return float(low), float(high)
