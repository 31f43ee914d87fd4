"""What each kind of source provides. `Source` adds the accounting and the reconnecting."""

import math
import warnings
from collections.abc import Hashable
from typing import Any, NamedTuple

from numpy.typing import NDArray

POLL = 0.05  # seconds that a read waits, and so the longest that Ctrl-C does


class LiveWarning(UserWarning):
    """Something changed while a source was running: a gap, a stall, a bad electrode."""


def notify(message: str) -> None:
    """Warn every time. `warnings.warn` would remember each text, and show it only once."""
    warnings.warn_explicit(message, LiveWarning, "myokern.live", 0)


class Piece(NamedTuple):
    """The result of one read."""

    samples: NDArray[Any]  # [channels, at least one]
    stamp: float | None = None  # the last sample's time, in seconds on the sender's clock
    lost: int = 0  # samples that are known to be missing before these


class Device:
    """One connection. Making it connects, or raises an error that says what was found."""

    fs = math.nan
    channels: list[str]
    units: list[str]
    usual: list[int] | None = None  # the channels to take by default, if not all
    speed: float | None = None  # times the real pace, if it is we who keep the pace
    buffers = False  # whether one read takes all that has gathered meanwhile
    may_hurry = False  # whether it may be a file that comes as fast as it is read

    def read(self) -> Piece | None:
        """What comes within `POLL`. Raises EOFError at the end, and OSError if the link is lost."""
        raise NotImplementedError

    def prompt(self, gesture: Hashable | None) -> None:
        """What the wearer is now asked for; None is rest. Only a simulated wearer needs telling."""

    def close(self) -> None:
        """Let go of the connection."""


def split_settings(address: str) -> tuple[str, dict[str, str]]:
    """`"COM3,baud=9600"` gives `("COM3", {"baud": "9600"})`."""
    name, *settings = address.split(",")
    for setting in settings:
        if "=" not in setting:
            raise ValueError(f"a setting is NAME=VALUE, not {setting!r}")
    return name, dict(setting.split("=", 1) for setting in settings)
