"""`open`: from an address to a connected source."""

import math
import os
import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from .._checks.numbers import positive
from .._recording.names import fold
from .._recording.recording import Recording
from ..io import read
from ._brainflow import Board
from ._device import Device
from ._lsl import Inlet
from ._playback import Playback
from ._serial import Port
from ._simulator import Wearer
from ._source import Source
from ._stdin import Pipe

#: The sources that can go away and come back. Each loads its library only as it connects.
_LINKS: dict[str, Callable[[str, float], Device]] = {
    "lsl": Inlet,
    "serial": Port,
    "brainflow": Board,
}


def open(
    source: str | os.PathLike[str] | Recording,
    fs: float | None = None,
    channels: str | int | Sequence[str | int] | None = None,
    *,
    speed: float = 1.0,
    loop: bool = False,
    duration: float | None = None,
    max_delay: float = 0.3,
    timeout: float = 5.0,
    need_rate: bool = True,
    **options: Any,
) -> Source:
    """Connect to a source of samples. See docs/live.md.

    Short gaps are joined and counted. A source that goes away is waited for, with a `LiveWarning`.

    Parameters
    ----------
    source
        "lsl:NAME", "serial:PORT", "brainflow:BOARD", "-" for standard input, "simulate", a file's
        path, or a `Recording`.
    fs
        The rate in Hz, for a source that gives none.
    channels
        Names or indices. By default those marked as EMG, or else all but clocks and counters.
    speed
        For a file or the simulator: how many times its real pace. `math.inf` never waits.
    loop
        For a file: whether to start again at its end.
    duration
        Stop after so many seconds of samples.
    max_delay
        The seconds after which a source counts as silent, and a sample as stale.
    timeout
        The seconds to wait for the source to appear.
    need_rate
        If False, a source without a rate has `fs` NaN, and is no error.
    **options
        For a file, those of `mk.read`.

    Returns
    -------
    Source
        A context manager. Iterating over it gives chunks, `[channels, any length]`.

    See Also
    --------
    watch, record, run

    Examples
    --------
    >>> with mk.live.open("simulate", speed=50, duration=2) as source:
    ...     np.hstack(list(source)).shape, source.fs, source.units[0]
    ((8, 2000), 1000.0, 'uV')
    """
    fs = None if fs is None else positive(fs, "fs")
    duration = None if duration is None else positive(duration, "duration")
    speed = speed if speed == math.inf else positive(speed, "speed")
    max_delay, timeout = positive(max_delay, "max_delay"), positive(timeout, "timeout")
    keys = [channels] if isinstance(channels, str | int) else channels
    name = "the recording" if isinstance(source, Recording) else os.fspath(source)
    kind, _, address = source.partition(":") if isinstance(source, str) else ("", "", "")
    is_file = kind not in ("simulate", *_LINKS) and source != "-"
    unused = [key for key, value in options.items() if value is not None]
    if kind != "simulate":
        unused += ["speed"] * (speed != 1) + ["loop"] * bool(loop)
    if unused and not is_file:
        raise ValueError(f"{unused[0]}= is for a file, not for {name}")
    if is_file and not isinstance(source, Recording):
        source, keys = _read(name, fs, keys, options), None
    connect = partial(_LINKS[kind], address) if kind in _LINKS else None
    device = Device()
    try:
        if isinstance(source, Recording):
            device = Playback(source, speed, loop)
        elif kind == "simulate":
            device = Wearer(address, fs, speed)
        else:
            device = connect(timeout) if connect else Pipe()
        opened = Source(name, device, connect, fs, keys, max_delay, duration)
        if math.isnan(opened.fs) and (need_rate or device.speed):
            raise ValueError(f"it gives no sampling rate{_measured(opened)}: pass fs=")
    except BaseException as error:
        device.close()
        if type(error) in (ValueError, ConnectionError):
            raise type(error)(f"{name}: {error}") from None
        raise
    return opened


def _read(name: str, fs: float | None, channels: Any, options: dict[str, Any]) -> Recording:
    if (
        name.lower().startswith(("/dev/tty", "/dev/cu."))
        or fold(name).rstrip("0123456789") == "com"
    ):
        raise ValueError(f"{name} is a serial port: give it as serial:{name}")
    if not os.path.lexists(name) and not os.path.lexists(f"{name}.hea"):
        raise FileNotFoundError(
            f"{name}: there is no such file, and the other sources are lsl:NAME, serial:PORT, "
            "brainflow:BOARD, simulate and -"
        )
    return read(name, fs, channels, **options)


def _measured(source: Source) -> str:
    """What the rate seems to be, for a message."""
    if source._device.speed or source._device.may_hurry:
        return ""
    deadline = time.monotonic() + 1.5
    for _ in source.updates():
        if source.rate > 0 or time.monotonic() > deadline:
            break
    return f", and sends about {source.rate:.3g} samples a second" if source.rate > 0 else ""
