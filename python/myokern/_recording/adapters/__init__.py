"""A module for each type that stands for a recording. Nothing else asks an input's type.

Each has three functions, and imports its library only if the caller has:

- `recognises(x)`;
- `unpack(x, name, layout)` gives a `Signal`, whose `source` is None if it is just an array;
- `rebuild(result, at)` gives a `Signal` in the type of its `source`. `at` is where its samples lie
  among the source's: a slice, their fractional positions, or None if they have no instants.
"""

from types import ModuleType
from typing import Any

from . import lookalike, mne, own, pandas, polars, xarray

_ADAPTERS = (own, pandas, polars, xarray, mne, lookalike)


def adapter_for(x: Any) -> ModuleType | None:
    """The adapter that reads `x`, or None for an array."""
    return next((adapter for adapter in _ADAPTERS if adapter.recognises(x)), None)
