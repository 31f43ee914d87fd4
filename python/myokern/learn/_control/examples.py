"""Training windows from prompted recordings: where they end, their phase, and their variations."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._checks.arrays import Array

# In seconds. These and the variations were chosen by cross-validation between repetitions.
_LAG = 0.055  # a window's class is what the muscles did so long before its end
_ONSET, _RELEASE = 0.6, 0.55  # the lengths of those phases
_BRIEF = 1.5  # a shorter gesture is all one phase
_NEAR = (-0.05, 0.45)  # around a change, where windows lie densely
_DENSE, _SPARSE = 0.01, 0.08  # from one window to the next
_IDLE = 0.005
_SWITCH = (0.15, 0.8)  # how much of a spliced window comes from the new gesture
_MOST = 6000  # windows, which bounds the time of a fit
_MOST_IDLE, _SWITCH_SHARE = 3, 0.12  # as multiples of the gestures' windows, and of all
# Standard deviations of log gains: a channel's contact varies, and so does the wearer's effort.
_CONTACT, _EFFORT = 0.15, 0.25
_IDLE_SPREAD = 2.0  # times those
_BLOCK_VALUES = 1 << 20


class Phases(NamedTuple):
    """Numbers the phases of so many classes: each one's hold, its onset, and then two of rest."""

    classes: int
    rest: int

    @property
    def release(self) -> int:
        """The phase that follows any gesture."""
        return 2 * self.classes

    @property
    def idle(self) -> int:
        """The phase of all other activity."""
        return 2 * self.classes + 1

    def owner(self, phases: Array) -> Array:
        """The class that each phase counts for."""
        return np.where(phases < self.release, phases % self.classes, self.rest)


class Take(NamedTuple):
    """A filtered recording, and its runs as (class or -1 to leave out, onset, offset)."""

    samples: Array
    runs: list[tuple[int, int, int]]
    idle: bool = False


class Examples:
    """Windows of `size` samples from some takes, each cut as a stream would after a reset."""

    def __init__(self, takes: list[Take], phases: Phases, fs: float, size: int, first: int) -> None:
        self._size, self._fs = size, fs
        takes = [take for take in takes if take.samples.shape[1] >= first]
        lead = np.arange(first - size, 0) % first
        orders = [np.r_[lead, : take.samples.shape[1]] for take in takes]
        self._x = np.hstack([t.samples[:, order] for t, order in zip(takes, orders, strict=True)])
        marks = [_marks(take, phases, fs, first) for take in takes]
        self._phase, density, self._active = (
            np.concatenate([part[order] for part, order in zip(parts, orders, strict=True)])
            for parts in zip(*marks, strict=True)
        )
        # Long rests, or a long `idle`, must not crowd out the gestures.
        moving = density[phases.owner(self._phase) != phases.rest].sum()
        for phase, most in ((phases.rest, moving), (phases.idle, _MOST_IDLE * moving)):
            part = self._phase == phase
            density[part] *= min(1, most / max(density[part].sum(), 1))
        total = density.cumsum()
        count = int(min(total[-1], _MOST))
        self._ends = np.searchsorted(total, (np.arange(count) + 0.5) * total[-1] / max(count, 1))
        self._phases = phases

    @property
    def phases(self) -> Array:
        """The phase of each window that is `cut`."""
        return self._phase[self._ends]

    def cut(self, which: Any) -> Array:
        """Some of the windows as they are, `[windows, channels, size]`."""
        return self._at(self._x, self._ends[which]).swapaxes(0, 1)

    def blocks(self, which: Array) -> Iterator[Array]:
        """`which` in parts whose windows take little memory."""
        step = max(1, _BLOCK_VALUES // (self._size * len(self._x)))
        return (which[at : at + step] for at in range(0, len(which), step))

    def varied(self, which: Array) -> Iterator[tuple[Array, Array]]:
        """Blocks of windows and their phases, with other gains, and then with spliced switches."""
        rng = np.random.default_rng(0)
        for block in self.blocks(which):
            yield self._with_gains(block, rng), self.phases[block]
        # Prompted recordings seldom go from one gesture straight to another, as a wearer does.
        owners = self._phases.owner(self.phases)
        held = which[(self.phases[which] == owners[which]) & (owners[which] != self._phases.rest)]
        held = held[self._at(self._active, self._ends[held]).all(axis=1)]
        if not len(held):
            return
        old, new = rng.choice(held, (2, int(_SWITCH_SHARE * len(which))))
        for block in self.blocks(np.flatnonzero(owners[old] != owners[new])):
            since = rng.uniform(*_SWITCH, (len(block), 1, 1)) * self._fs
            switched = np.arange(self._size, 0, -1) <= since
            windows = np.where(switched, *(self._with_gains(w[block], rng) for w in (new, old)))
            yield windows, owners[new[block]]

    def _with_gains(self, which: Array, rng: np.random.Generator) -> Array:
        # Half a minute shows little of all that a day holds, so `idle` is varied more.
        spread = np.where(self.phases[which] == self._phases.idle, _IDLE_SPREAD, 1)[:, None]
        contact = rng.lognormal(0, _CONTACT * spread[..., None], (len(which), len(self._x), 1))
        effort = rng.lognormal(0, _EFFORT * spread, (len(which), 1))
        effort = np.where(self._at(self._active, self._ends[which]), effort, 1)
        return np.asarray(self.cut(which) * contact * effort[:, None])

    def _at(self, x: Array, ends: Array) -> Array:
        view = np.lib.stride_tricks.sliding_window_view(x, self._size, axis=-1)
        return view[..., ends + 1 - self._size, :]


def _marks(take: Take, phases: Phases, fs: float, first: int) -> tuple[Array, Array, Array]:
    """For the window that ends with each sample: its phase and density; and if a gesture is on."""
    length = take.samples.shape[1]
    phase, active = np.full(length, phases.idle), np.full(length, take.idle)
    step = np.full(length, _IDLE if take.idle else np.inf)

    def after(sample: int, seconds: float) -> int:
        return max(sample + round(seconds * fs), 0)

    before = -1
    for code, onset, offset in take.runs:
        part = slice(after(onset, _LAG) if onset else 0, after(offset, _LAG))
        phase[part], step[part] = max(code, 0), _SPARSE if code >= 0 else np.inf
        active[onset:offset] = code not in (-1, phases.rest)
        if min(before, code) >= 0 and before != code:
            seconds = _RELEASE if code == phases.rest else _ONSET
            if code == phases.rest or offset - onset > _BRIEF * fs:
                own = phases.release if code == phases.rest else code + phases.classes
                phase[part.start : min(after(onset, seconds), part.stop)] = own
            step[after(onset, _NEAR[0]) : min(after(onset, _NEAR[1]), part.stop)] = _DENSE
        before = code
    step[: first - 1] = np.inf
    return phase, 1 / (step * fs), active
