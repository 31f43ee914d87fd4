"""The check on a filter's second-order sections."""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array, as_real


def as_sections(sos: ArrayLike) -> Array:
    """`sos` as float64 `[sections, 6]`. The core checks that each is stable."""
    sections = np.atleast_2d(as_real(sos, "sos"))
    if sections.shape[1:] != (6,):
        raise ValueError(f"sos must be [sections, 6], not of shape {sections.shape}")
    return sections.astype(np.float64, copy=False)
