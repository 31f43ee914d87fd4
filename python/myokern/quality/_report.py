"""What a check found."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base.errors import listing
from .._checks.arrays import Array
from .._recording.tables import table

if TYPE_CHECKING:
    import pandas as pd


class _Rule(NamedTuple):
    limit: float
    finding: str
    advice: str


# The limits lie above what is usual in the public recordings of docs/quality.md.
_RULES = {
    "flat": _Rule(
        95,
        "{} % of the samples are one value or missing",
        "check the cable and that the channel is in use, or leave it out",
    ),
    "dropout": _Rule(
        0,
        "{} % of the samples are lost",
        "cut those stretches out before filtering, and check the radio link or the cable",
    ),
    "clipped": _Rule(
        0.8,
        "{} % of the samples are at the amplifier's limit",
        "lower the gain and record again, since the peaks cannot be restored",
    ),
    "mains": _Rule(
        25,
        "{} % of the power is hum at {hz:g} Hz",
        "notch it at {hz:g} Hz, and check the skin contact and the reference electrode",
    ),
    "motion": _Rule(
        30,
        "{} % of the power lies below 10 Hz",
        "if this is raw EMG, high-pass it at 20 Hz, and tape down the electrode and its cable",
    ),
    "ecg": _Rule(
        0,
        "{} % of the power is a heartbeat (ECG)",
        "on the trunk use myokern.preprocess.remove_ecg; on a limb, suspect regular jolts",
    ),
    "noise": _Rule(
        3,
        "the spectrum and the level are even to {} dB, as amplifier noise is",
        "check that the electrode is connected and that the muscle works, or leave it out",
    ),
}

PROBLEMS = tuple(_RULES)
"""All that `check` looks for."""

NOISE_LIMIT = _RULES["noise"].limit


class Finding(NamedTuple):
    """One problem of one channel.

    Attributes
    ----------
    channel, problem
        Their names.
    measure
        Its size, as in `Report.measures`.
    text, advice
        That in words, and what to do about it.
    """

    channel: str
    problem: str
    measure: float
    text: str
    advice: str


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """The quality of each channel. Printing it gives the findings, with what to do about each.

    Attributes
    ----------
    channels
        Their names.
    measures
        For each of `PROBLEMS`, an array `[channels]`, NaN where it was not judged. "flat",
        "dropout" and "clipped" are in % of the samples, and "mains", "motion" and "ecg" in % of
        the power. "noise" is the dB by which the spectrum or the level varies, so less is worse.
    mains
        `[channels]`: 50 or 60 where the spectrum has a line of the mains, and else NaN.
    not_judged
        The problems that the rate or the length does not show, each with the reason.
    """

    channels: list[str]
    measures: dict[str, Array]
    mains: Array
    not_judged: dict[str, str]

    @property
    def problems(self) -> list[set[str]]:
        """For each channel, the set of those of `PROBLEMS` that it has."""
        return [set(self._found(channel)) for channel in range(len(self.channels))]

    @property
    def findings(self) -> list[Finding]:
        """Each problem of each channel, with its measure and what to do about it."""
        found = []
        for channel, name in enumerate(self.channels):
            for problem in self._found(channel):
                value, hz = float(self.measures[problem][channel]), self.mains[channel]
                text, advice = (
                    words.format(_sizes([value]), hz=hz) for words in _RULES[problem][1:]
                )
                found.append(Finding(name, problem, value, text, advice))
        return found

    def lines(self, problems: Collection[str] = PROBLEMS) -> list[str]:
        """A line for each of these problems that was found: where, how large, and what to do."""
        groups: dict[tuple[str, float], list[int]] = {}
        for channel in range(len(self.channels)):
            for problem in self._found(channel):
                hz = self.mains[channel] if problem == "mains" else 0
                groups.setdefault((problem, hz), []).append(channel)
        return [
            "{}: {}: {}; {}".format(
                listing([self.channels[channel] for channel in channels]),
                problem,
                *(
                    words.format(_sizes(self.measures[problem][channels]), hz=hz)
                    for words in _RULES[problem][1:]
                ),
            )
            for (problem, hz), channels in groups.items()
            if problem in problems
        ]

    def columns(self) -> dict[str, Array]:
        """The columns of `to_frame`, without pandas."""
        problems = [", ".join(self._found(channel)) for channel in range(len(self.channels))]
        names = {"channel": np.array(self.channels), "problems": np.array(problems)}
        return {**names, **self.measures, "mains_hz": self.mains}

    def to_frame(self) -> "pd.DataFrame":
        """A row for each channel: its name, its problems, and every measure."""
        return table(self.columns())

    def _found(self, channel: int) -> list[str]:
        return [
            name
            for name, rule in _RULES.items()
            if (np.less if name == "noise" else np.greater)(
                self.measures[name][channel], rule.limit
            )
        ]

    def __repr__(self) -> str:
        faulty = sum(map(bool, self.problems))
        return "\n".join(
            [
                f"Problems in {faulty} of {len(self.channels)} channels"
                if faulty
                else "No problem found",
                *self.lines(),
                *(f"Not judged: {name}, which {why}" for name, why in self.not_judged.items()),
            ]
        )


def _sizes(values: ArrayLike) -> str:
    ends = (f"{end:.0f}" if end >= 10 else f"{end:.2g}" for end in (np.min(values), np.max(values)))
    return " to ".join(dict.fromkeys(ends))


def is_flat(percent: float) -> bool:
    """Whether a channel with this measure holds too little to judge anything else by."""
    return percent > _RULES["flat"].limit
