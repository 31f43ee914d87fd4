"""What a model, a stream or a file expects of a recording, and the one check against it."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._base.errors import listing, warn
from .._base.float_mode import in_default_float_mode
from .._checks.arrays import Array, result_dtype
from .._checks.numbers import positive
from .names import as_texts, fold, numbered
from .recording import Recording
from .signal import Recorded, Signal, as_signal, unpacked
from .signal import same_rate as same_rate
from .tables import Layout
from .units import factor


@dataclass(frozen=True)
class Montage:
    """The rate, channel names and units that recordings must share to be used together.

    A model that was fitted on a recording's windows keeps its montage, and everything that applies
    the model conforms its input to it. What either side does not know is not checked.

    Parameters
    ----------
    fs
        The sampling rate in Hz, or None.
    channels, units
        A name and a unit for each channel, or None.

    Examples
    --------
    >>> montage = mk.Montage(1000, ["TA", "GM"], ["uV", "uV"])
    >>> today = mk.Recording(np.array([[1.0, 2.0], [3.0, 4.0]]), 1000, ["GM", "TA"], "mV")
    >>> montage.conform(today).data.tolist()
    [[3000.0, 4000.0], [1000.0, 2000.0]]
    """

    fs: float | None = None
    channels: list[str] | None = None
    units: list[str] | None = None

    def __post_init__(self) -> None:
        unknown = self.fs is None or self.fs != self.fs
        channels, units = (
            None if given is None else as_texts(given, name) or None
            for name, given in (("channels", self.channels), ("units", self.units))
        )
        if channels and units and isinstance(self.units, str):
            units *= len(channels)
        if channels and units and len(units) != len(channels):
            raise ValueError(f"there are {len(channels)} channels, but {len(units)} units")
        fs = None if unknown else positive(self.fs, "fs")
        vars(self).update(fs=fs, channels=channels, units=units)

    @classmethod
    def of(cls, x: Any) -> "Montage":
        """The montage of a recording, of its windows, or of a fitted model.

        Parameters
        ----------
        x
            Any of those. What it does not tell is None in the result.
        """
        if hasattr(x, "fit"):
            return montage_of(x) or cls()
        if isinstance(montage := getattr(x, "montage", None), Montage):
            return montage
        signal = x if isinstance(x, Recording) else unpacked(x)
        return cls(signal.fs, signal.channels, signal.units)

    def conform(self, x: Recorded, *, origin: str = "the montage") -> Recording:
        """A recording with these channels, in this order and in these units.

        Channels are matched by name, whatever their case, and others are left out. Where one side
        has no names, or only ch1, ch2 and so on, they are taken in order. Another rate is refused.

        Parameters
        ----------
        x
            A recording of any type.
        origin
            What to call this montage in a message, such as the file that it came from.

        Returns
        -------
        Recording
            With the labels and events of `x`.
        """
        own = x if isinstance(x, Recording) else None
        given = Signal(own.data, *vars(Montage.of(own)).values()) if own else x
        signal = conformed(given, self, name="it", owner=origin)
        rest = own or Recording.of(signal, signal.fs or self.fs)
        return rest._with_rows(signal.samples, signal.channels, signal.units)


class Plan(NamedTuple):
    """What brings one montage in line with another. None stands for nothing to do."""

    rows: list[int] | None = None
    factors: Array | None = None

    def apply(self, samples: Array) -> Array:
        """`[..., channels, samples]` in the order and units wanted."""
        if self.rows is not None:
            samples = np.atleast_2d(samples)[..., self.rows, :]
        return samples if self.factors is None else _scaled(samples, self.factors)


@in_default_float_mode
def _scaled(samples: Array, factors: Array) -> Array:
    by = factors.astype(result_dtype(samples))
    return samples * (by[:, None] if samples.ndim > 1 else by)


def plan(have: Montage, want: Montage, count: int, name: str, owner: str) -> Plan:
    """The one check. `have` describes the `count` channels of `name`, and `want` is `owner`'s."""
    if have.fs and want.fs and not same_rate(have.fs, want.fs):
        raise ValueError(
            f"{name} was recorded at {have.fs:g} Hz, but {owner} is for {want.fs:g} Hz: resample "
            "it with mk.preprocess.resample"
        )
    rows = _rows(have.channels, want.channels, count, name, owner)
    if not have.units or not want.units:
        return Plan(rows)
    units = [have.units[i] for i in rows or range(count)]
    if len(units) != len(want.units):
        raise ValueError(f"{name} has {len(units)} channels, but {owner} has {len(want.units)}")
    factors = [factor(unit, wanted) for unit, wanted in zip(units, want.units, strict=True)]
    if None in factors:
        i = factors.index(None)
        raise ValueError(
            f"the channel {(want.channels or numbered(count))[i]!r} of {name} is in {units[i]}, "
            f"but in {want.units[i]} in {owner}: convert it, and give it that unit"
        )
    return Plan(rows, None if set(factors) == {1.0} else np.array(factors))


def _rows(
    have: list[str] | None, want: list[str] | None, count: int, name: str, owner: str
) -> list[int] | None:
    if not want or have == want:
        return None
    got, needed = [fold(n) for n in have or numbered(count)], [fold(n) for n in want]
    if len(set(needed)) < len(set(want)):  # Case alone tells some of them apart.
        got, needed = have or got, want
    if got == needed:
        return None
    # ch1, ch2 and so on say nothing, so they cannot pick the first few from a longer such list.
    plain = got == numbered(count), needed == numbered(len(needed))
    unique = len(set(needed)) == len(needed) and all(got.count(n) == 1 for n in needed)
    if have and unique and not all(plain):
        return [got.index(n) for n in needed]
    missing = listing([n for n, key in zip(want, needed, strict=True) if key not in got])
    lacks = f" (it lacks {missing})" if have and missing and not any(plain) else ""
    if count != len(want):
        raise ValueError(
            f"{name} has {count} channels, but {owner} has {len(want)}{lacks}: pick the channels "
            f"that match {listing(want)}"
        )
    if any(a != b and a in needed for a, b in zip(got, needed, strict=True)) and have:
        raise ValueError(
            f"{name} has the channels {listing(have)}, but {owner} has {listing(want)}{lacks}: "
            "rename them to match"
        )
    if have and not any(plain):
        warn(
            f"the channels of {name} ({listing(have)}) are taken in order for those of {owner} "
            f"({listing(want)})"
        )
    return None


def conformed(
    x: Any,
    montage: Montage | None,
    *,
    name: str = "x",
    owner: str = "the model",
    **options: Any,
) -> Signal:
    """`as_signal(x, **options)`, brought in line with `montage`."""
    if montage is not None and montage.channels:
        options.setdefault("layout", Layout(channels=len(montage.channels)))
    signal = as_signal(x, name=name, **options)
    if montage is None:
        return signal
    count = signal.samples.shape[-2] if signal.samples.ndim > 1 else 1
    return applied(plan(Montage.of(signal), montage, count, name, owner), signal, montage)


def applied(steps: Plan, signal: Signal, montage: Montage) -> Signal:
    """`signal` after a plan for `montage`."""
    if steps.rows is None and steps.factors is None:
        return signal
    channels, units = (
        [texts[i] for i in steps.rows] if texts and steps.rows else texts
        for texts in (signal.channels, signal.units)
    )
    if units and montage.units:
        units = [own and (wanted or own) for own, wanted in zip(units, montage.units, strict=True)]
    samples = steps.apply(signal.samples)
    return signal._replace(samples=samples, channels=channels, units=units, source=None)


def input_steps(model: Any) -> list[Any]:
    """A model, and each part of it that its input goes to first, from the outside in."""
    inner = getattr(model, "best_estimator_", getattr(model, "model", None))
    if isinstance(steps := getattr(model, "steps", None), list):
        inner = next((step for _, step in steps if hasattr(step, "fit")), None)
    return [model, *(input_steps(inner) if hasattr(inner, "fit") else ())]


def montage_of(model: Any) -> Montage | None:
    """What a model was fitted on, if it was told."""
    known = (getattr(step, "montage_", None) for step in input_steps(model))
    return next(filter(None, known), None)


def keep_montage(estimator: Any, montage: Montage | None) -> None:
    """Set `montage_`. With none it is absent, as it is from older files and pickles."""
    vars(estimator).pop("montage_", None)
    if montage is not None:
        estimator.montage_ = montage
