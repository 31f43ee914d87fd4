"""Sampling rates as headers state them."""

import re

from .. import _names
from .._clock import SLOWEST_HZ, rate_of

_NUMBER = r"(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)"
_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|\bfs\b|\bsrate|abtastrate"
    r"|(?:sampled|recorded) at"
    rf"|^\W*(?:frequency|rate))[^\w.-]*(?:in )?(k?hz)?[^\w.-]*{_NUMBER}\W?(k?hz)?"
)
_INTERVAL = re.compile(rf"sampl(?:e|ing)[ _]?(?:interval|period)[^\w.-]*{_NUMBER} ?([^\W\d]+)")
_HERTZ = re.compile(rf"{_NUMBER} ?(k?hz)")
_PERIOD = re.compile(rf"{_NUMBER} ?m?s")
#: What else a laboratory samples, by how the words start.
_DEVICES = re.compile(
    r"\b(emg|acc|gyr|imu|mag(?:net|\b)|video|camera|force|marker|mocap|motion|kinemat|gonio|eeg|ecg)"
)


def stated_rate(line: str) -> float | None:
    """The rate in a line such as `Sample Rate = 250 Hz` or `Sampling interval: 0.5 ms`."""
    line = _names.fold(line)
    if found := _RATE.search(line):
        rate = _hertz(found[2], found[1] or found[3])
        return rate if rate >= SLOWEST_HZ or found[1] or found[3] else None  # "FS 2" is a switch
    found = _INTERVAL.search(line)
    return rate_of(float(found[1].replace(",", ".")), found[2]) if found else None


def device_of(line: str) -> str:
    """Whose rate a line states: "acc" for `Accelerometer sample rate: 148`; "" for everybody's."""
    folded = _names.fold(line)
    found = _RATE.search(folded) or _INTERVAL.search(folded)
    devices = _DEVICES.findall(folded[: found.start()].replace("_", " ")) if found else []
    return "emg" if "emg" in devices else devices[-1] if devices else ""


def hertz(cell: str) -> float | None:
    """The rate in a cell such as `2000 Hz`."""
    found = _HERTZ.fullmatch(_names.fold(cell))
    return _hertz(found[1], found[2]) if found else None


def is_rate_row(cells: list[str]) -> bool:
    """A rate or a period for each column, such as `2000 Hz, 74 Hz`."""
    numbers = [_names.fold(cell) for cell in cells if re.match(r"[+-]?[.,]?\d", cell)]
    return bool(numbers) and all(_HERTZ.fullmatch(c) or _PERIOD.fullmatch(c) for c in numbers)


def _hertz(number: str, unit: str | None) -> float:
    if unit != "khz" and re.fullmatch(r"[1-9]\d?,\d{3}", number):
        number = number.replace(",", "")
    return float(number.replace(",", ".")) * (1000 if unit == "khz" else 1)
