"""What the name of a column or variable says about it."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from typing import Any

from numpy.typing import NDArray

from .._recording.names import fold as fold
from .._recording.names import numbered as numbered
from ._source import Column, Kind

#: In order of preference, when the caller names none.
LABELS = (
    *("label", "labels", "class", "classes", "gesture", "movement", "motion"),
    *("stimulus", "restimulus", "target", "activity"),
)
REPETITIONS = ("repetition", "repetitions", "rep", "reps", "rerepetition", "trial")
#: As `squashed` gives them. The last ones can mean other things, so the order matters.
RATES = (
    *(
        sample + rate
        for sample in ("sampling", "sample", "samp", "s")
        for rate in ("rate", "frequency", "freq")
    ),
    *("fs", "fsamp", "fsample", "fsampling", "samplespersecond", "sr", "sf"),
    *("frequency", "freq", "rate", "hz"),
)

SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisec", "milliseconds", "msecs"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "μsec", "micros", "microsec", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minutes"), 60.0),
}

_VOLTS = r"(?:[munμ]|milli|micro|nano)?(?:v|volts?)"
_UNIT = re.compile(
    rf"{_VOLTS}|{'|'.join(SECONDS)}|k?n|n[ .·*]?m?m|[cm]?m|k?g|(?:deg|degrees?|rad|°|[cm]?m)"
    r"(?:/s(?:ec)?(?:\^?2)?)?|°c|%\s?(?:mvc)?|k?hz|k?pa|[uμ]t|a\.?u\.?|adc|counts?|bits?|lsb"
)
_CLOCK = re.compile(
    r"(?:.* )?(?:time|times|timestamps?|time (?:series|stamp)|datetime|clock)(?: .*)?"
    r"|t|ts|date|elapsed|zeit|temps|tiempo|tempo|tijd|время|时间|時間"
)
_BOOKKEEPING = re.compile(
    r"(?:(?:samples?|frames?|sub ?frame|packets?|package|row|seq|sequence|nseq|scan)"
    r" ?(?:index|idx|number|num|no|nr|id|count|counter)?|index|idx|counter|count|n|no|nr|id"
    r"|unnamed 0|subject|participant|session|exercise|not used|di|do|dio|ttl|status|battery)"
    r"|(?:.* )?(?:digitals?|triggers?|trig|markers?|events?|sync|annotations?)(?: .*|\d+)?"
    r"|(?:di|dio|ttl) ?\d+"
)
_MOTION = re.compile(r"(?:^| )(?:acc|accel\w*|gyro?\w*|mag|imu)(?: ?[xyz])?(?: |\d|$)")


def tidy(text: str) -> str:
    """Text as it is shown: composed accents, single spaces, no control characters."""
    return " ".join(
        re.sub(
            r"\x1b\[[\d;]*m|[\x00-\x1f\x7f\ufeff]", " ", unicodedata.normalize("NFC", text)
        ).split()
    )


def words(name: str) -> str:
    """`"Sample_Index"` and `"SampleIndex"` both give `"sample index"`."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)
    return " ".join(re.findall(r"[^\W_]+", fold(spaced)))


def squashed(name: str) -> str:
    """`"Sample_Rate"` gives `"samplerate"`."""
    return words(name).replace(" ", "")


def is_unit(text: str) -> bool:
    return bool(_UNIT.fullmatch(fold(text)))


def is_voltage(unit: str) -> bool:
    return bool(re.fullmatch(_VOLTS, fold(unit)))


def names_time(name: str) -> bool:
    """Whether the name alone, with no unit, makes a column a clock."""
    plain = words(name)
    if _CLOCK.fullmatch(plain):
        return not marks_emg(name) or "time" in plain
    return squashed(name) in SECONDS and len(plain) > 2


def is_label(name: str) -> bool:
    return re.sub(r" (?:id|name|no|number)$", "", words(name)) in LABELS + REPETITIONS


def is_marker(name: str) -> bool:
    return bool(re.search("marker|event|annotation|trigger|status", fold(name)))


def split_unit(heading: str) -> tuple[str, str]:
    """`"Biceps (mV)"` gives `("Biceps", "mV")`; `"Biceps (left)"` has no unit."""
    found = re.fullmatch(r"(.*?)\s*[(\[（［]([^()\[\]]*)[)\]）］]", heading)
    if found and found[1] and is_unit(found[2]):
        return found[1], found[2].strip()
    suffix = re.split(r"[_ ,/]", heading)[-1]
    # A lone "s" is a unit after "time", but not in "Soleus S".
    timed = fold(suffix) in SECONDS and _CLOCK.fullmatch(words(heading[: -len(suffix)]))
    if suffix != heading and (timed or (len(suffix) > 1 and is_voltage(suffix))):
        return heading, suffix
    return heading, ""


def marks_emg(text: str) -> bool:
    return "emg" in fold(text)


def kind_of(name: str, unit: str = "") -> Kind:
    """The role that a column's name and unit give it."""
    plain = words(name)
    siemens = re.fullmatch(r"[munµμ]S", unit.strip()) and plain != "x"
    if not is_voltage(unit) and (names_time(name) or (fold(unit) in SECONDS and not siemens)):
        return Kind.CLOCK
    if re.search(r" (?:label|trigger|marker)$| status ?\d*(?: |$)", plain):
        return Kind.OTHER
    if marks_emg(name) and not _MOTION.search(plain):
        return Kind.EMG
    if name == "#" or is_label(name) or _BOOKKEEPING.fullmatch(plain) or fold(unit) == "boolean":
        return Kind.OTHER
    return Kind.SIGNAL


def channel(
    name: str, unit: str, fs: float | None, load: Callable[[], NDArray[Any]], about: str = ""
) -> Column:
    """A sampled channel of a binary file. `about` is its description, which may mark EMG."""
    name, unit = tidy(name), tidy(unit)
    return Column(name, channel_kind(name, unit, about), load, unit, fs)


def channel_kind(name: str, unit: str, about: str = "") -> Kind:
    """The role of a channel that a device sampled, as opposed to any column of a table."""
    kind = kind_of(name, unit)
    if kind == Kind.SIGNAL and kind_of(f"{about} {name}") == Kind.EMG:
        kind = Kind.EMG
    if kind == Kind.CLOCK and not names_time(name):  # an interval in ms, say
        kind = Kind.OTHER
    return kind


def natural(name: str) -> list[str | int]:
    """A key that puts trial2 before trial10."""
    return [int(part) if i % 2 else part for i, part in enumerate(re.split("([0-9]{1,99})", name))]


def unique(names: list[str]) -> list[str]:
    """The names, with a number after each repeat."""
    taken = set(names)
    seen: Counter[str] = Counter()
    result = []
    for name in names:
        seen[name] += 1
        if seen[name] > 1:
            while f"{name} #{seen[name]}" in taken:
                seen[name] += 1
            name = f"{name} #{seen[name]}"
        result.append(name)
    return result
