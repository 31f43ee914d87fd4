"""The one table of coding options, from which Python, Zarr and the command line take theirs."""

from collections.abc import Mapping
from numbers import Real
from typing import Any, NamedTuple

from .._core import codec as _native

_METHODS = _native.methods()
#: Those that take any target. "packet", which is lossless and for live links, is not among them.
METHODS = tuple(name for name, (_, is_lossy) in _METHODS.items() if is_lossy)

Chosen = dict[str, str | float]


class Option(NamedTuple):
    """A keyword of `encode` that says how to code, as `OPTIONS` lists it for front ends.

    Attributes
    ----------
    name : str
        The keyword. None, its default, leaves the choice to the encoder.
    type : type
        `str` or `float`.
    help : str
        A line on what it does.
    choices : tuple of str or None
        The names that it takes for a whole recording.
    metavar : str or None
        A word for its value.
    is_target : bool
        Whether it makes the coding lossy. At most one of those may be given.
    """

    name: str
    type: type[str] | type[float]
    help: str
    choices: tuple[str, ...] | None = None
    metavar: str | None = None
    is_target: bool = False


OPTIONS = (
    Option("method", str, "the coding method (default: the best for the signal)", METHODS),
    Option("prd", float, "the largest PRD of any channel", None, "PERCENT", True),
    Option("bits_per_sample", float, "the largest size", None, "BITS", True),
    Option("max_error", float, "the largest error of any sample", None, "ERROR", True),
    Option("effort", str, "fast trades a little size for speed", ("default", "fast")),
    Option(
        "preserve",
        str,
        "spectrum keeps each band's energy in lossy coding, as fatigue studies need",
        ("waveform", "spectrum"),
    ),
)
NAMES = tuple(option.name for option in OPTIONS)


def checked(given: Mapping[str, Any]) -> Chosen:
    """Those among `given` that are not None. The core checks that they fit together."""
    return {o.name: _value(o, given[o.name]) for o in OPTIONS if given.get(o.name) is not None}


def is_lossy(given: Mapping[str, Any]) -> bool:
    """Whether these options set a target."""
    return any(given.get(option.name) for option in OPTIONS if option.is_target)


def takes_parameters(chosen: Chosen) -> bool:
    """Whether the method is a published one, with keywords of its own."""
    return "method" in chosen and _METHODS[str(chosen["method"])][0]


def _value(option: Option, value: Any) -> str | float:
    if option.choices is None:
        if not isinstance(value, Real):
            raise TypeError(f"{option.name} must be a number, not {value!r}")
        return float(value)
    if option.name == "method" and value not in tuple(_METHODS):
        known = ", ".join(map(repr, _METHODS))
        raise ValueError(f"unknown method {value!r}: choose from {known}")
    if not isinstance(value, str):
        raise TypeError(
            f"{option.name} must be a name such as {option.choices[-1]!r}, not {value!r}"
        )
    return str(value)
