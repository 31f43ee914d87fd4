"""One person beside a norm."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._checks.arrays import Array
from .._recording.tables import table
from ..preprocess._dropouts import runs

if TYPE_CHECKING:
    import pandas as pd

# The half-width of the band, as gait laboratories draw it.
BAND_SD = 2.0


class Phase(NamedTuple):
    """A part of the cycle in which a muscle lies outside the normative band.

    Attributes
    ----------
    channel
        The muscle's name.
    start, stop
        In % of the cycle.
    z
        At its furthest: positive above the band, and negative below.
    """

    channel: str
    start: float
    stop: float
    z: float

    def __str__(self) -> str:
        return f"{'high' if self.z > 0 else 'low'} at {self.start:.0f}-{self.stop:.0f} %"


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """What `Normative.compare` found. Printing it names the muscles and phases that differ.

    Attributes
    ----------
    channels, units
        The muscles' names, and the units of their curves.
    scores
        `[channels]`: the mean z² over the cycle.
    p_values
        `[channels]`, already corrected for the number of muscles.
    differs
        `[channels]`: whether that is `alpha` or less.
    phases
        Where those muscles leave the band.
    z, profile
        `[channels, points]`: the person, smoothed and scaled as the controls are.
    low, middle, high
        `[channels, points]`: the controls' mean, and the band of 2 SD about it.
    """

    channels: list[str]
    units: list[str]
    scores: Array
    p_values: Array
    differs: Array
    phases: list[Phase]
    z: Array
    profile: Array
    low: Array
    middle: Array
    high: Array

    @property
    def p_value(self) -> float:
        """The person's, which is that of the strangest muscle."""
        return float(self.p_values.min())

    @property
    def flagged(self) -> bool:
        """Whether any muscle differs."""
        return bool(self.differs.any())

    def columns(self) -> dict[str, Array]:
        """The columns of `to_frame`, without pandas."""
        furthest = abs(self.z).argmax(1)
        words = [[str(p) for p in self.phases if p.channel == name] for name in self.channels]
        return {
            "channel": np.array(self.channels),
            "score": self.scores,
            "p_value": self.p_values,
            "differs": self.differs,
            "peak_z": self.z[np.arange(len(self.z)), furthest],
            "peak_phase": 100 * furthest / (self.z.shape[1] - 1),
            "phases": np.array([", ".join(own) for own in words]),
        }

    def to_frame(self) -> "pd.DataFrame":
        """A row for each muscle: its score, p-value, furthest z with its phase, and `phases`."""
        return table(self.columns())

    def __repr__(self) -> str:
        words, order = self.columns()["phases"], np.argsort(-self.scores)
        verdict = "Differs from the norm" if self.flagged else "Not flagged"
        muscles = (f"{self.channels[i]}: {words[i]}" for i in order if self.differs[i])
        return "\n".join([f"{verdict}, p = {self.p_value:.2g}", *muscles])


def phases_of(channel: str, z: Array) -> list[Phase]:
    """Where one muscle leaves the band; or if it never does, where it is further off than usual."""
    limit = BAND_SD if abs(z).max() >= BAND_SD else min(np.sqrt(np.mean(z**2)), abs(z).max())
    step = 100 / (len(z) - 1)
    found = [
        Phase(channel, start * step, (stop - 1) * step, sign * float(abs(z[start:stop]).max()))
        for sign in (1, -1)
        for start, stop in runs(sign * z >= limit).tolist()
    ]
    return sorted(found)
