"""From a model's program to an image."""

from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks.arrays import Array
from .._model._tree import Object
from ._features import add_features, width
from ._image import MOST_CHANNELS, Builder, Ending, Flag, Kind, Place, counted, floats, refuse
from ._rows import Row

# As in csrc/stream: the decision filter of a model that brings none, and the shortest flat run.
_USUAL = {"start": 0.06, "release": 0.15, "change": 0.15, "slack": 0.3}
_LEAST_RUN = 8
_WINDOW_SECONDS = 0.25  # what a window is taken to last, where there is no rate


@dataclass(frozen=True)
class Settings:
    """What an image fixes beyond its model."""

    hop: int
    queue: int
    width: int  # the bytes of a weight
    fs: float | None
    steadiness: float | None
    rest: int  # an index into the classes
    min_confidence: float


class Compiler:
    """Reads the operations in their order, and writes `image`."""

    def __init__(self, program: list[Object], settings: Settings) -> None:
        self.image, self._left, self._settings = Builder(), deque(program), settings
        self._header = self.image.header
        filter_ = self._take("filter")
        self._window(**self._take("window"))
        if filter_:
            self._filter(**filter_)
        if mix := self._take("mix"):
            self._mix(**mix)
        if check := self._take("check"):
            self._check(**check)
        row = self._features()
        if impute := self._take("impute"):
            row.impute(**impute)
        row.require_finite()
        self._scores(row)
        strength, steady = self._take("strength"), self._take("steady")
        if self._left:
            raise refuse(f'the operation "{self._left[0].kind}" where the model has it')
        if settings.steadiness is not None:
            self._strength(**strength)
            self._steady(settings.steadiness, steady or _USUAL)

    def _take(self, kind: str) -> dict[str, Any]:
        """The next operation's fields if it is of this kind, and else none."""
        return self._left.popleft().fields if self._left and self._left[0].kind == kind else {}

    def _window(self, channels: int, size: int, first: int | None = None) -> None:
        header, settings = self._header, self._settings
        header.channels = counted(channels, "channels", MOST_CHANNELS)
        header.window, header.first = counted(size, "samples in a window"), first or size
        if settings.hop > size:
            raise refuse(f"a hop of {settings.hop}, which is longer than the window of {size}")
        header.hop, header.queue = settings.hop, counted(settings.queue, "frames in its queue")
        header.fs, header.min_confidence = settings.fs or 0.0, settings.min_confidence

    def _filter(self, sos: Array, settled: bool | None = None) -> None:
        # High-pass sections go first, with whole coefficients, to cancel an offset while it is
        # exact. All gain goes to the last section, which makes the others cheaper.
        sos = sos[np.argsort(np.abs(sos[:, :3].sum(axis=1)) > 0, kind="stable")]
        gains = np.where(sos[:, 0] != 0, sos[:, 0], 1)
        sections = np.column_stack([sos[:, :3] / gains[:, None], -sos[:, 4:]])
        sections[-1, :3] *= gains.prod()
        a1, a2 = -sections[:, 3:].astype(np.float32).T.astype(float)
        if not ((a2 < 1) & (abs(a1) < 1 + a2)).all():
            raise refuse("a filter that is unstable in float32: raise its lowest cutoff")
        self._header.sections = counted(len(sos), "filter sections")
        self._header.flags |= Flag.SETTLED * bool(settled)
        self.image.filters += floats(sections)

    def _mix(self, matrix: Array) -> None:
        self._header.flags |= Flag.MIXED
        self.image.filters += floats(matrix, np.linalg.pinv(matrix))
        self.image.needs_scratch(len(matrix))

    def _check(
        self,
        requests: list[str],
        mean: Array,
        low: Array,
        high: Array,
        precision: Array,
        limit: float,
        least_good: int,
        fs: float | None,
        remove_mean: bool,
        last: int | None = None,
    ) -> None:
        image, (channels, each), size = self.image, mean.shape, mean.size
        found, least = image.place(size), max(least_good, 1)
        add_features(image, found, requests, last or self._header.window, fs, remove_mean)
        order = np.arange(size).reshape(channels, each).T.ravel()  # as features come
        data = floats(limit, mean.T, low.T, high.T, precision[np.ix_(order, order)])
        scratch = 2 * size + each * (each + 1) + (channels - least) * each * size
        image.step(Kind.CHECK, found, found, data, [each, least], scratch)
        image.top = found.start

    def _features(self) -> Row:
        image, spans = self.image, list(iter(lambda: self._take("features"), {}))
        sizes = [width(span["requests"], self._header.channels, span["fs"]) for span in spans]
        row, places = Place(image.top, sum(sizes)), [image.place(size) for size in sizes]
        for span, place in zip(spans, places, strict=True):
            n = span["last"] or self._header.window
            add_features(image, place, span["requests"], n, span["fs"], span["remove_mean"])
        return Row(image, row, self._settings.width)

    def _scores(self, row: Row) -> None:
        while self._left and self._left[0].kind not in ("decide", "neighbors", "output"):
            row.add(self._left.popleft())
        if neighbors := self._take("neighbors"):
            row.neighbors(**neighbors)
            self._header.ending = Ending.VOTES
        elif decide := self._take("decide"):
            self._header.ending = Ending[decide["confidence"].upper()]
        self._take("output")
        end = row.settled()
        self._header.out, self._header.outputs = end.start, end.size

    def _strength(
        self, last: int | None = None, noise: Array | None = None, patterns: Array | None = None
    ) -> None:
        image, header = self.image, self._header
        if noise is None or patterns is None:  # These give the channels' mean.
            noise, patterns = np.zeros(header.channels), np.ones((header.outputs, header.channels))
        levels = image.place(header.channels)
        add_features(image, levels, ["MAV"], last or header.first, None, True)
        found = image.place(header.outputs)
        header.strengths = image.step(Kind.STRENGTH, levels, found, floats(noise, patterns)).start

    def _steady(self, steadiness: float, own: dict[str, Any]) -> None:
        header, fs = self._header, self._settings.fs
        seconds = min(header.hop, header.first) / (fs or header.first / _WINDOW_SECONDS)
        margins = [own[name] for name in ("start", "release", "change")]
        header.start, header.release, header.change = (steadiness * m / seconds for m in margins)
        header.slack, header.rest = min(steadiness, 1) * own["slack"], self._settings.rest
        header.flat_run = max(header.first // 4, _LEAST_RUN) + 1
        if header.flat_run > header.first:
            raise refuse(f"the decision filter on windows of {_LEAST_RUN} samples or fewer")
        header.flags |= Flag.STEADY
