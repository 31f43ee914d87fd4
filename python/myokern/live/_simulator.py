"""A simulated wearer, who follows the prompts, and without any does each gesture in turn."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._recording.names import numbered
from ..datasets import simulate
from ._playback import Paced

_CHANNELS, _NOISE = 8, 5.0  # µV
_MOVEMENTS = (0, 3, 1, 4, 2, 5)  # of `simulate`, in an order that keeps the first ones far apart
_TRIALS, _HOLD = 3, 2.0  # of each movement, and their seconds
_REACTION = 0.25  # seconds from a prompt to the muscle, the median of real wearers
_RISE = 0.05  # seconds: the time constant of a contraction


class Wearer(Paced):
    """`gestures` is how many it does unprompted. They are the first that prompts would name."""

    def __init__(self, gestures: str, fs: float | None, speed: float) -> None:
        if gestures not in ("", *map(str, range(1, len(_MOVEMENTS) + 1))):
            raise ValueError(
                f"the simulator does 1 to {len(_MOVEMENTS)} gestures, not {gestures!r}"
            )
        self.fs, self.speed, self._gestures = fs or 1000.0, speed, int(gestures or 2)
        self.channels, self.units = numbered(_CHANNELS), ["uV"] * _CHANNELS
        person = simulate(
            classes=len(_MOVEMENTS),
            channels=_CHANNELS,
            repetitions=_TRIALS,
            duration=_HOLD,
            fs=self.fs,
            noise=0,
        )
        self._muscles = np.array([person.data[:, person.labels == m] for m in _MOVEMENTS])
        self._rng = np.random.default_rng(0)
        self._efforts = np.zeros(len(_MOVEMENTS))
        self._names: list[Hashable] = []
        self._asked: tuple[int, int, int] | None = None  # a gesture, the next, and its first sample

    def prompt(self, gesture: Hashable | None) -> None:
        if gesture is not None and gesture not in self._names:
            if len(self._names) == len(_MOVEMENTS):
                raise ValueError(f"the simulator knows only {len(_MOVEMENTS)} gestures")
            self._names.append(gesture)
        new = -1 if gesture is None else self._names.index(gesture)
        old = self._asked[1] if self._asked else -1
        self._asked = old, new, self._given + round(_REACTION * self.fs)

    def take(self, count: int) -> NDArray[Any]:
        at = self._given + np.arange(count)
        if self._asked:
            doing = np.where(at < self._asked[2], *self._asked[:2])
        else:
            turn = at // round(_HOLD * self.fs)
            doing = np.where(turn % 2, turn // 2 % self._gestures, -1)
        efforts = np.empty((count, len(_MOVEMENTS)))
        for i, aim in enumerate(doing[:, None] == np.arange(len(_MOVEMENTS))):
            self._efforts += (aim - self._efforts) * min(1, 1 / (_RISE * self.fs))
            efforts[i] = self._efforts
        x = np.einsum("tm,mct->ct", efforts, self._muscles[..., at % self._muscles.shape[-1]])
        return np.round(x + self._rng.normal(0, _NOISE, x.shape)).astype(np.int16)
