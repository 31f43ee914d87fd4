"""What a failing electrode does to its channel."""

from collections.abc import Mapping

import numpy as np

from .._checks.arrays import Array
from .._checks.numbers import whole_number

_FAULTS = ("flat", "saturating", "hum", "loose", "knocks")
_MAINS, _SWAY = 50.0, 7.0  # Hz
_KNOCK_SPACING, _KNOCK_DECAY = 0.2, 0.01  # seconds


def check_faults(faults: Mapping[int, str] | None, channels: int) -> dict[int, str]:
    """The faults by channel, in order."""
    if faults is None:
        return {}
    if not isinstance(faults, Mapping):
        raise TypeError(
            f'faults must map channels to faults, as {{2: "flat"}} does, not {faults!r}'
        )
    for channel, fault in faults.items():
        whole_number(channel, "a channel in faults", 0, channels - 1)
        if fault not in _FAULTS:
            raise ValueError(f"a fault is one of {', '.join(_FAULTS)}, not {fault!r}")
    return dict(sorted(faults.items()))


def spoilt(x: Array, fault: str, fs: float, rng: np.random.Generator) -> Array:
    """One channel with a fault, whose size is a multiple of the channel's RMS."""
    level, t = x.std(), np.arange(len(x)) / fs
    match fault:
        case "saturating":
            return np.asarray(30 * level * np.clip(2 * np.sin(2 * np.pi * _SWAY * t), -1, 1))
        case "hum":
            return np.asarray(x + 5 * level * np.sin(2 * np.pi * _MAINS * t + 1))
        case "loose":
            return rng.normal(0, 10 * level, len(x))
        case "knocks":
            return np.asarray(x + 30 * level * np.exp(-(t % _KNOCK_SPACING) / _KNOCK_DECAY))
    return np.zeros_like(x)
