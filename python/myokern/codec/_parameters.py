"""The parameters of the published methods, as the numbers that the core takes."""

from numbers import Real
from typing import Any

# As csrc/codec/published/settings.cpp numbers them.
_CHOICES = {
    "wavelet": {"haar": 0, "cdf97": 1, "bior6.8": 2, "bior1.1": 0, "db1": 0, "bior4.4": 1},
    "ordering": {"coded": 0, "codebook": 1},
    "first_step": {"emd": 0, "vmd": 1, "wavelet": 2, "none": 3},
}


def as_numbers(**keywords: Any) -> dict[str, float]:
    """Those that are not None. The core checks their names and ranges."""
    return {name: _number(name, value) for name, value in keywords.items() if value is not None}


def _number(name: str, value: Any) -> float:
    if name in _CHOICES:
        if not isinstance(value, str) or value not in _CHOICES[name]:
            known = ", ".join(map(repr, _CHOICES[name]))
            raise ValueError(f"unknown {name} {value!r}: choose from {known}")
        return _CHOICES[name][value]
    if not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    return float(value)
