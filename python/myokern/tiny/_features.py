"""Features as steps: a few statistics of each channel, and a quotient of those for each request."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .. import features
from ..hos._lags import unique_lags
from ._image import Builder, Kind, Place, floats, indices, refuse

_DIVIDE, _ROOT, _LOGARITHM = 1, 2, 4
_BLOCK = 32  # As in csrc/tiny/mk_tiny_logcov.c.
_LEAST_SPECTRUM = 4  # samples


class _Band(NamedTuple):
    low: int
    high: int
    power: int = 0
    hann: int = 0


@dataclass(frozen=True)
class _Quotient:
    """`scale` times one statistic of a step, over another, and perhaps the root of that."""

    kind: Kind
    above: int | _Band
    scale: float = 1.0
    below: int | _Band | None = None
    root: bool = False
    setting: float = 0.0  # Requests share a step only if this agrees.
    log: bool = False


def _over(count: int) -> float:
    return 1 / count if count else 0.0


# Each takes the number of samples.
_PLAIN: dict[str, Callable[[int], _Quotient]] = {
    **dict.fromkeys(["IEMG", "IAV"], lambda n: _Quotient(Kind.HUDGINS, 0)),
    "MAV": lambda n: _Quotient(Kind.HUDGINS, 0, 1 / n),
    "WL": lambda n: _Quotient(Kind.HUDGINS, 1),
    "AAC": lambda n: _Quotient(Kind.HUDGINS, 1, 1 / n),
    "MAVFD": lambda n: _Quotient(Kind.HUDGINS, 1, _over(n - 1)),
    "ZC": lambda n: _Quotient(Kind.HUDGINS, 2),
    "SSC": lambda n: _Quotient(Kind.HUDGINS, 3),
    **dict.fromkeys(["SSI", "E", "ISD"], lambda n: _Quotient(Kind.MOMENTS, 0)),
    "VAR": lambda n: _Quotient(Kind.MOMENTS, 0, _over(n - 1)),
    "ACT": lambda n: _Quotient(Kind.MOMENTS, 0, 1 / n),
    "RMS": lambda n: _Quotient(Kind.MOMENTS, 0, 1 / n, root=True),
    "DASDV": lambda n: _Quotient(Kind.MOMENTS, 1, _over(n - 1), root=True),
    "MDIFF": lambda n: _Quotient(Kind.MOMENTS, 1, 1 / n),
    "MZP": lambda n: _Quotient(Kind.MOMENTS, 1, 1 / n, root=True),
    "MOB": lambda n: _Quotient(Kind.MOMENTS, 1, below=0, root=True),
    "COMP": lambda n: _Quotient(Kind.MOMENTS, 2, below=1, root=True),
    "SKEW": lambda n: _Quotient(Kind.MOMENTS, 3),
    "KURT": lambda n: _Quotient(Kind.MOMENTS, 4),
}
_COUNTS = ("ZC", "SSC", "WAMP", "MYOP")
_MOMENTS = ("TTP", "SM1")
_SPECTRAL = (*_MOMENTS, "MNF", "MNP", "BP")
_CUMULANTS = ("C2", "C3", "C4")
NAMES = tuple(dict.fromkeys([*_PLAIN, *_COUNTS, *_SPECTRAL, *_CUMULANTS, "AR", "LPCC", "LOGCOV"]))


class _Request(NamedTuple):
    text: str
    name: str
    lags: tuple[int, ...]
    options: dict[str, float]


def _parse(text: str) -> _Request:
    """From the standard spelling, in which only lags lack a name."""
    name, _, inside = text.rstrip(")").partition("(")
    if name not in NAMES:
        raise refuse(f"the feature {name}. It has {' '.join(NAMES)}")
    items = [item.rpartition("=") for item in inside.split(",") if item]
    lags = tuple(int(value) for key, _, value in items if not key)
    return _Request(text, name, lags, {key: float(value) for key, _, value in items if key})


def _spectral(request: _Request, n: int, fs: float) -> _Quotient:
    if n < _LEAST_SPECTRUM:
        raise refuse(f"{request.name} of fewer than {_LEAST_SPECTRUM} samples")
    whole, step, options = _Band(1, n // 2 + 1), fs / n, request.options
    if request.name == "MNF":
        return _Quotient(Kind.SPECTRUM, whole._replace(power=1), step, whole)
    if request.name == "MNP":
        return _Quotient(Kind.SPECTRUM, whole, 1 / step / whole.high)
    if request.name == "BP":
        hertz = np.minimum(np.arange(whole.high) * fs / n, fs / 2)
        edges = options.get("low", 0), options.get("high", math.inf)
        low, high = np.searchsorted(hertz, edges, "right").tolist()
        return _Quotient(Kind.SPECTRUM, _Band(low, high, 0, int(options.get("hann", 0))))
    power = _MOMENTS.index(request.name)
    return _Quotient(Kind.SPECTRUM, whole._replace(power=power), step ** (power - 1))


def _quotient(request: _Request, n: int, fs: float) -> _Quotient:
    name, threshold = request.name, request.options.get("threshold", 0.0)
    if name in _SPECTRAL:
        return _spectral(request, n, fs)
    if name in _CUMULANTS:
        index = unique_lags(2).index(tuple(sorted(request.lags)))
        return _Quotient(Kind.CUMULANTS, index, setting=request.options.get("scale_free", 0))
    if name in _PLAIN and not threshold:
        return _PLAIN[name](n)
    scale = 1 / n if name == "MYOP" else 1.0
    return _Quotient(Kind.COUNTS, _COUNTS.index(name), scale, setting=threshold)


class _Span:
    """Writes the steps for features of each channel's last `n` samples."""

    def __init__(self, image: Builder, n: int, remove_mean: bool) -> None:
        self._image, self._n, self._centred = image, n, int(remove_mean)
        self._channels = image.header.channels
        means = image.place(self._channels)
        self._means = image.step(Kind.MEAN, means, means, abc=[n])

    def quotients(self, kind: Kind, setting: float, wanted: list[tuple[_Quotient, Place]]) -> None:
        """One step for the statistics, and then the requests that are made of them."""
        image, channels = self._image, self._channels
        used = list(
            dict.fromkeys(s for q, _ in wanted for s in (q.above, q.below) if s is not None)
        )
        statistics = self._statistics(kind, setting, used)

        def plane(statistic: int | _Band) -> Place:
            index = used.index(statistic) if isinstance(statistic, _Band) else statistic
            return statistics.part(index, channels)

        runs: list[tuple[Place, Place, float, tuple[int, int]]] = []
        for q, target in wanted:
            flags = _DIVIDE * (q.below is not None) + _ROOT * q.root + _LOGARITHM * q.log
            source, ab = plane(q.above), (0 if q.below is None else plane(q.below).start, flags)
            if runs and q.below is None and runs[-1][2:] == (q.scale, ab):
                old_source, old_target = runs[-1][:2]
                if (old_source.stop, old_target.stop) == (source.start, target.start):
                    source, target = (Place(p.start, p.size + channels) for p in runs.pop()[:2])
            runs.append((source, target, q.scale, ab))
        for source, target, scale, ab in runs:
            image.step(Kind.QUOTIENT, source, target, floats(scale), ab)
        image.top = statistics.start

    def _statistics(self, kind: Kind, setting: float, used: list[int | _Band]) -> Place:
        n, b, c, data, scratch = self._n, self._centred, 0, b"", 0
        count = 5 if kind == Kind.MOMENTS else 4
        if kind == Kind.COUNTS:
            data = floats(setting)
        elif kind == Kind.CUMULANTS:
            count = c = 9 if set(used) <= set(range(9)) else 19
            b, scratch = int(setting), n + 2
        elif kind == Kind.SPECTRUM:
            roots = np.exp(-2j * np.pi * np.arange(n // 2 + 1) / n)
            count = c = len(used)
            data = indices(np.array(used)) + floats(roots.view(float))
            scratch = 4 * ((n if n % 2 else n // 2) + 2)
        target = self._image.place(count * self._channels)
        return self._image.step(kind, self._means, target, data, [n, b, c], scratch)

    def predictors(self, wanted: list[tuple[_Request, Place]]) -> None:
        """AR and LPCC of any orders, from one run of Burg's method."""
        image, n = self._image, self._n
        request, widest = max(wanted, key=lambda pair: pair[1].size)
        if (most := widest.size // self._channels) >= n:
            raise refuse(f"{request.text} of only {n} samples")
        found = image.place(widest.size)
        image.step(Kind.BURG, self._means, found, abc=[n, self._centred, most], scratch=2 * n)
        for request, target in wanted:
            abc = [0, request.name == "LPCC", target.size // self._channels]
            image.step(Kind.PREDICTOR, found.part(0, target.size), target, abc=abc, scratch=most)
            if request.options.get("log"):
                image.step(Kind.QUOTIENT, target, target, floats(1), [0, _LOGARITHM])
        image.top = found.start

    def logcov(self, request: _Request, target: Place) -> None:
        """The matrix logarithm of a covariance."""
        order = int(request.options.get("diff", 0))
        if order > min(2, self._n - 1) or {"low", "high"} & set(request.options):
            raise refuse(f"{request.text}. It has LOGCOV of the whole band, with diff up to 2")
        size = self._channels + self._channels % 2
        ridge, scratch = request.options.get("ridge", 1e-6), size * (size + max(size + 1, _BLOCK))
        self._image.step(Kind.LOGCOV, self._means, target, floats(ridge), [self._n, order], scratch)


def width(requests: Sequence[str], channels: int, fs: float | None) -> int:
    """The number of columns."""
    return len(features.groups(requests, channels, fs))


def add_features(
    image: Builder, row: Place, requests: Sequence[str], n: int, fs: float | None, remove_mean: bool
) -> None:
    """The steps that fill `row` with these features of each channel's last `n` samples."""
    top, start = image.top, row.start
    span = _Span(image, n, remove_mean)
    shared: dict[tuple[Kind, float], list[tuple[_Quotient, Place]]] = defaultdict(list)
    predictors = []
    for request in map(_parse, features.expand(requests)):
        target = Place(start, width([request.text], image.header.channels, fs))
        start = target.stop
        if request.name == "LOGCOV":
            span.logcov(request, target)
        elif request.name in ("AR", "LPCC"):
            predictors.append((request, target))
        else:
            q = replace(_quotient(request, n, fs or 0.0), log=bool(request.options.get("log")))
            shared[q.kind, q.setting].append((q, target))
    if predictors:
        span.predictors(predictors)
    for (kind, setting), wanted in shared.items():
        span.quotients(kind, setting, wanted)
    image.top = top
