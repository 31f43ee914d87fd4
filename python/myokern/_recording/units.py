"""Which spellings mean one unit, and the factor between two units."""

import re
import unicodedata

_PREFIXES = {
    "": 0, "k": 3, "kilo": 3, "m": -3, "milli": -3, "u": -6, "μ": -6, "micro": -6, "n": -9,
    "nano": -9,
}  # fmt: skip
# Case tells nothing: files write "MV" and "UV", and no muscle gives megavolts.
_SCALED = re.compile(rf"({'|'.join(_PREFIXES)})(v|volt|n|newton)s?(2?)")


def _parsed(unit: str) -> tuple[str, int]:
    """The base unit, and the power of ten in front of it."""
    text = re.sub(r"[\s.^\[\]()-]", "", unicodedata.normalize("NFKC", unit).casefold())
    if found := _SCALED.fullmatch(text):
        prefix, base, squared = found.groups()
        return base[0] + squared, _PREFIXES[prefix] * (2 if squared else 1)
    return text.removesuffix("s") if len(text) > 3 else text, 0


def factor(unit: str, wanted: str) -> float | None:
    """What turns values in `unit` into `wanted`, or None if nothing does. "" fits any unit."""
    (base, power), (wanted_base, wanted_power) = _parsed(unit), _parsed(wanted)
    if not base or not wanted_base:
        return 1.0
    return 10.0 ** (power - wanted_power) if base == wanted_base else None
