"""The check of a montage, made once for a source that gives chunk after chunk."""

import copy
from collections.abc import Iterable
from typing import Any

import numpy as np

from .._checks.arrays import as_real
from .._checks.numbers import whole_number
from .montage import Montage, Plan, applied, plan
from .names import as_texts, numbered
from .signal import Signal, unpacked
from .tables import Layout

# A clock of fewer rows may be off by more than rates are allowed to differ.
_LEAST_CLOCK = 64


class Chunks:
    """Turns each chunk into the `[count, samples]` that `montage` describes.

    The keywords say what the chunks will be. A chunk's own rate, names and units go before them.
    With `whole`, a chunk with more channels than are wanted is refused, as they would be lost.
    """

    def __init__(
        self,
        montage: Montage | None,
        count: int,
        owner: str = "the model",
        *,
        time_axis: int | None = None,
        channels: Iterable[str] | int | None = None,
        units: str | Iterable[str] | None = None,
        fs: float | None = None,
        whole: bool = False,
    ) -> None:
        self.montage, self._count, self._owner = montage or Montage(), count, owner
        self._whole = whole
        names = as_texts(channels) if isinstance(channels, Iterable) else None
        told = count if channels is None else len(names) if names is not None else channels
        self._given = whole_number(told, "channels", 0)
        self._unit = units if isinstance(units, str) else None
        listed = (
            None if units is None else as_texts(units, "units") * (self._given if self._unit else 1)
        )
        if listed and len(listed) != self._given:
            raise ValueError(f"there are {self._given} channels, but {len(listed)} units")
        self._told = Montage(fs, names, listed)
        if time_axis is not None and whole_number(time_axis, "time_axis", -2, 1) in (0, -2):
            time_axis = 0
        self._layout = Layout(
            None if time_axis is None else time_axis == 0,
            self._given,
            clock=not whole,
            any_rate=whole,
        )
        self._plan = self._planned(self._told, self._given)
        self._latest = self._told, self._plan
        #: Whether a bare array needs nothing done to it.
        self.direct = time_axis != 0 and self._plan.rows is None and self._plan.factors is None

    def signal(self, chunk: Any) -> Signal:
        """The next chunk. An empty one, as the poll of an idle device gives, may have any shape."""
        signal = unpacked(chunk, "chunk", self._layout)
        samples = as_real(signal.samples, "chunk")
        if not samples.size and samples.ndim <= 2 and {*samples.shape} <= {0, self._given}:
            return Signal(np.empty((self._count, 0), samples.dtype))
        if samples.ndim == 1 and self._given == 1:
            samples = samples[None]
        elif samples.ndim == 1 and self._layout.time_first and len(samples) == self._given:
            samples = samples[:, None]
        if signal.time_first or signal.channels:
            self._layout = self._layout._replace(square=signal.time_first)
        unsure = signal.clocked and samples.shape[-1] < _LEAST_CLOCK
        signal = signal._replace(samples=samples, fs=None if unsure else signal.fs)
        if samples.ndim != 2 or (not signal.channels and len(samples) != self._given):
            raise self._wrong_shape(signal)
        if not (signal.fs or signal.channels or signal.units):
            return applied(self._plan, signal, self.montage)
        if self._told.channels and signal.channels == numbered(self._given):  # Those say nothing.
            signal = signal._replace(channels=self._told.channels)
        told, units = self._told, signal.units if any(signal.units or ()) else None
        if not units and told.units:
            by_name = dict(zip(told.channels or (), told.units, strict=False))
            named = [by_name.get(name, self._unit) for name in signal.channels or ()]
            units = as_texts(named) if named and None not in named else told.units
        have = Montage(signal.fs or told.fs, signal.channels or told.channels, units)
        if have != self._latest[0]:  # So a doubt is voiced once.
            self._latest = have, self._planned(have, len(samples))
        return applied(self._latest[1], signal._replace(units=units), self.montage)

    def expecting(self, montage: Montage) -> "Chunks":
        """The same source, held from now on to a montage that its first chunk has filled in."""
        later = copy.copy(self)
        later.montage, later._latest = montage, (self._told, self._plan)
        return later

    def _planned(self, have: Montage, count: int) -> Plan:
        steps = plan(have, self.montage, count, "the chunk", self._owner)
        if (steps.rows is None or self._whole) and count != self._count:
            raise ValueError(
                f"{self._owner} takes {self._count} channels, but the chunk has {count}"
            )
        return steps

    def _wrong_shape(self, signal: Signal) -> ValueError:
        shape, step = signal.samples.shape, -1 if signal.time_first else 1
        hint = ""
        if len(shape) == 2 and shape[1] == self._given:
            hint = ": transpose it" + ", or pass time_axis=0 once" * (not signal.time_first)
        axes = ", ".join([str(self._given), "samples"][::step])
        return ValueError(
            f"{self._owner} takes {self._given} channels, so the chunk must be [{axes}], not "
            f"{shape[::step]}{hint}"
        )
