"""A size or hop, in samples or as a time such as "200ms"."""

import re
import unicodedata

from .._base.errors import MissingRateError
from .._checks.numbers import whole_number

Length = int | str

_TIME = re.compile(r"\s*(\d{1,12}\.?\d*|\.\d+)\s*(s|ms|[uμ]s|min)\s*")
_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "μs": 1e-6, "min": 60.0}


def as_length(value: Length, fs: float | None, name: str, least: int = 1) -> int:
    """`value` in samples. A time is rounded to the nearest sample."""
    if not isinstance(value, str):
        return whole_number(value, name, least)
    found = _TIME.fullmatch(unicodedata.normalize("NFKC", value))
    if not found:
        raise TypeError(f'{name} must be a whole number, or a time such as "200ms", not {value!r}')
    if not fs or fs != fs:
        raise MissingRateError(
            f"{name}={value!r} needs the sampling rate: pass a Recording, or {name} in samples"
        )
    samples = round(float(found[1]) * _SECONDS[found[2]] * fs)
    if samples < least:
        raise ValueError(f"{name}={value!r} is {samples} samples at {fs:g} Hz, but needs {least}")
    return samples
