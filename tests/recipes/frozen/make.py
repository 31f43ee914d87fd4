"""Wrote normative.mkm. It is never run again: the file must open as it is."""

from pathlib import Path

import numpy as np

import myokern as mk

# With these the controls' square roots are 1 to 4, and twice that, at every point.
levels = np.arange(1.0, 5) ** 2
people = [
    mk.Recording(np.outer([level, 4 * level], np.ones(5)), 4, ["TA", "GM"], "uV")
    for level in levels
]
mk.save(mk.recipes.normative(alpha=0.2).fit(people), Path(__file__).with_name("normative.mkm"))
