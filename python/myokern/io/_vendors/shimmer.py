"""Shimmer.

Consensys heads a column `Shimmer_9BF9_EMG_CH1_24BIT_CAL`, over a row of units. The older Capture
has a row each for the device, the signal, `CAL` or `RAW`, and the unit.
"""

import re

from .. import _names
from .._source import Kind, Source
from .._text import Heading, Text, TextExport, find_rows, read_table

_SUFFIXED = re.compile(r"_(?:UN)?CAL\b")
_STATES = re.compile(r"\W*(?:CAL|UNCAL|RAW)(?:\W+(?:CAL|UNCAL|RAW))+\W*")
_NO_UNIT = ("no units", "no unit", "nounits", "u8", "u12", "u16", "u24", "i16", "i24")


def _is_names(line: str) -> bool:
    named = re.search(r"timestamp|shimmer|emg_ch\d", line, re.IGNORECASE)
    return bool(named) and len(_SUFFIXED.findall(line)) > 1


def _read(text: Text) -> Source:
    layout = find_rows(text)
    rows = [row for row in layout.above if row.extent]
    at = next(
        (i for i, x in enumerate(rows) if _is_names(x.line) or _STATES.fullmatch(x.line)), None
    )
    if at is None:
        raise ValueError("rows of numbers stand above the names of the columns")
    names = rows[at].cells
    if _STATES.fullmatch(rows[at].line) and at:
        names = [f"{a}_{b}" if a else "" for a, b in zip(rows[at - 1].cells, names, strict=False)]
    units = rows[at + 1].cells if at + 1 < len(rows) else []
    headings = layout.headings
    headings += [Heading() for _ in names[len(headings) :]]
    for heading, name, unit in zip(headings, names, units + [""] * len(names), strict=False):
        heading.name = _names.tidy(name)
        heading.unit = "" if _names.words(unit) in _NO_UNIT else _names.tidy(unit)
        _assign_kind(heading)
    # Where both are exported, the calibrated column is the one to read.
    calibrated = {h.name.removesuffix("_CAL") for h in headings if h.name.endswith("_CAL")}
    for heading in headings:
        stem, _, state = heading.name.rpartition("_")
        if state != "CAL" and stem in calibrated:
            heading.kind = Kind.OTHER
    return read_table(text, layout)


def _assign_kind(heading: Heading) -> None:
    """By the end of the name, since its start is whatever the user called the device."""
    words, calibrated = _names.words(heading.name), heading.name.endswith("_CAL")
    if re.search(r"time ?stamp", words):
        # Raw times are ticks of a clock that wraps round.
        heading.kind = Kind.CLOCK if calibrated or heading.text else Kind.OTHER
        heading.unit = heading.unit or ("ms" if calibrated else "")
    elif re.search(
        r"(?:status ?\d*|sta|battery|batt|event marker|rate \w+) (?:un)?(?:cal|raw)$", words
    ):
        heading.kind = Kind.OTHER
    elif re.search(
        r"(?:emg|exg ?\d) ch ?\d(?: \d+ ?bit)? (?:un)?(?:cal|raw)$|\bemg (?:un)?(?:cal|raw)$", words
    ):
        heading.kind, heading.text = Kind.EMG, False


def _claims(head: list[str]) -> bool:
    stamped = any(re.search(r"time ?stamp", line, re.IGNORECASE) for line in head)
    return any(_is_names(line) or (stamped and _STATES.fullmatch(line)) for line in head)


EXPORTS = [TextExport("Shimmer", _claims, _read)]
