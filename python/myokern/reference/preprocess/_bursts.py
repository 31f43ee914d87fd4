"""The burst detector. csrc/signal/levels.cpp and bursts.cpp give the reason for each number."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ..._checks.arrays import Array


def bursts(
    x: ArrayLike,
    fs: float,
    *,
    threshold: float | None = None,
    factor: float = 3.0,
    rest: tuple[int, int] | None = None,
    window: float = 0.025,
    min_duration: float = 0.03,
    min_gap: float = 0.05,
    envelope: bool | None = None,
) -> Array:
    """Rows of (onset, offset) for one channel of at least two samples."""
    x = np.asarray(x, np.float64)
    size = max(2, min(max(round(window * fs), 10), len(x) // 4))
    hop = max(1, (size + 2) // 5)
    channel = _Channel(x, fs, hop, (size + hop // 2) // hop)
    options = _Options(threshold, factor, rest, min_duration * fs, min_gap * fs, envelope)
    found, shows_rest = channel.search(channel.missing, options)
    first, last = channel.missing[[0, -1]]
    if rest:
        flat_is_rest = bool(channel.missing[channel.within(rest)].all())
    else:
        enough = (first and last) or ((first or last) and channel.missing.mean() >= 1 / 3)
        flat_is_rest = enough and not shows_rest
    return channel.search(np.zeros_like(channel.missing), options)[0] if flat_is_rest else found


@dataclass
class _Options:
    threshold: float | None
    factor: float
    rest: tuple[int, int] | None
    min_duration: float
    min_gap: float
    envelope: bool | None


def _runs(marks: Array) -> Array:
    return np.flatnonzero(np.diff(marks, prepend=False, append=False)).reshape(-1, 2)


class _Channel:
    """Windows of `cells` cells of `hop` samples, one for each cell."""

    def __init__(self, x: Array, fs: float, hop: int, cells: int) -> None:
        self.x, self.fs, self.hop, self.cells = x, fs, hop, cells
        whole = x[: len(x) // hop * hop]
        self.windows = sliding_window_view(whole, hop * cells)[::hop]
        self.steps = abs(np.diff(whole, prepend=x[0]))
        dropped = np.zeros(len(whole) // hop, bool)
        for start, stop in _runs(self.steps.reshape(-1, hop).max(1) == 0):
            if (stop - start) * hop >= max(6, 2 * hop):
                dropped[max(start - 1, 0) : stop + 1] = True
        self.missing = np.asarray(sliding_window_view(dropped, cells).any(1))
        self.swing = (self.windows - self.windows[:, :1]).std(1)
        faint = self.swing <= 1e-6 * self.scale(self.swing, self.missing)
        self.swing[faint] = 0
        self.missing |= faint

    def within(self, rest: tuple[int, int]) -> slice:
        first = min(-(-rest[0] // self.hop), len(self.windows) - 1)
        return slice(first, max(rest[1] // self.hop - self.cells + 1, first + 1))

    def scale(self, levels: Array, missing: Array) -> float:
        if len(levels) <= 3 * self.cells:
            return 0
        spans = sliding_window_view(np.where(missing, 0, levels), 3 * self.cells + 1)
        return float(spans[:, :: self.cells].min(1).max())

    def resting(self, levels: Array, missing: Array, rest: tuple[int, int] | None) -> float:
        stride = max(self.cells, -(-len(levels) // 2048))
        chosen = self.within(rest) if rest else slice(None, None, stride)
        s = np.sort(levels[chosen][~missing[chosen]])
        if rest or not len(s):
            return float(s[len(s) // 2]) if len(s) else 0
        k = max(len(s) // 50, int(min(0.4 * self.fs / (stride * self.hop), len(s) // 10)))
        level = s[np.argmax(s[k:] <= 1.5 * s[: len(s) - k]) + k // 2]
        for _ in range(3):
            near = s[(s >= level / 2) & (s <= 2 * level)]
            level = near[len(near) // 2]
        return float(level)

    def is_envelope(self, rms: Array, missing: Array, options: _Options) -> bool:
        whole, scale = self.x[: len(self.steps)], self.scale(rms, missing)
        if options.envelope is not None:
            return options.envelope
        if whole.min() < -0.25 * min(whole.max(), scale):
            return False
        rises = scale > 3 * self.resting(rms, missing, options.rest)
        swing = np.where(missing, 0, self.swing).sum() * self.hop
        return bool(rises or self.steps.sum() * self.fs < 2 * math.pi * 30 * swing)

    def search(self, missing: Array, options: _Options) -> tuple[Array, bool]:
        """The bursts, and whether one of them rises from, or falls to, a rest that is not flat."""
        rms = np.sqrt((self.windows**2).mean(1))
        envelope = self.is_envelope(rms, missing, options)
        levels = rms if envelope else self.swing
        rest, scale = self.resting(levels, missing, options.rest), self.scale(levels, missing)
        on = options.factor * rest
        on = max(on, min(0.05 * scale, 4 * on)) if rest else 0.01 * scale
        on = options.threshold or max(on, 0.6 * self.steps[self.steps > 0].min(initial=math.inf))
        off = (on + min(rest, on)) / 2

        found: list[list[int]] = []
        active, previous = (levels > off) & ~missing, 0
        for start, stop in _runs(active):
            if levels[start:stop].max() <= on:
                continue
            onset, rises = self.edge(start, -1, missing, off, envelope)
            offset, falls = self.edge(stop - 1, 1, missing, off, envelope)
            if offset <= onset:
                continue
            gap = onset - found[-1][1] if found else math.inf
            is_cut = missing[previous:start].all() and min(levels[[previous - 1, start]]) > on
            lull = np.diff(_runs(~active[previous:start])).max(initial=0)
            is_near = found and min(gap, (lull + self.cells - 1) * self.hop) < options.min_gap
            strong = bool(options.threshold or levels[start:stop].max() >= 0.25 * scale)
            if is_near or gap <= 0 or (is_cut and gap <= 0.25 * self.fs):
                onset, end, rises, _, was_strong = found.pop()
                offset, strong = max(offset, end), strong or bool(was_strong)
            found.append([onset, offset, rises, falls, strong])
            previous = stop
        table = np.array(found, np.intp).reshape(-1, 5)
        table = table[
            table[:, 1] - table[:, 0] >= options.min_duration * np.where(table[:, 4], 1, 3)
        ]
        fades_in = missing[0] and missing[-1] and levels[missing.argmin()] < rest / 2
        return table[:, :2], bool(table[:, 2:4].any() and not fades_in)

    def edge(
        self, at: int, way: int, missing: Array, off: float, envelope: bool
    ) -> tuple[int, int]:
        """The edge of a burst whose last window that `way` is `at`, and whether rest lies there."""
        outer, size = at, self.hop * self.cells
        for _ in range(self.cells // 2):
            if 0 <= outer + way < len(missing) and not missing[outer + way]:
                outer += way
        begin, end = min(at, outer) * self.hop, max(at, outer) * self.hop + size
        if way > 0 and outer == len(missing) - 1:
            end = len(self.x)
        centre = 0 if envelope else np.sort(self.windows[outer])[size // 2]
        gains = np.cumsum((self.x[begin:end][::way] - centre) ** 2 - off**2)
        inside = int(np.argmax(np.append(0, gains)))
        if outer == at and end - begin - inside < size // 2:
            inside = end - begin
        return (begin + inside if way > 0 else end - inside), outer != at
