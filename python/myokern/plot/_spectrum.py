"""The figure of a power spectrum."""

from typing import Any

import numpy as np

from .._base.errors import warn
from .._base.float_mode import in_default_float_mode
from .._recording.lengths import Length, as_length
from .._recording.names import numbered
from .._recording.signal import Recorded, as_signal
from ..preprocess._cycles import as_rows
from ._drawing import literal, new_axes

_MOST_NAMED = 20
# Deeper than this, in dB, a filter's stop band would take most of the picture.
_RANGE_DB = 100


@in_default_float_mode
def spectrum(x: Recorded, fs: float | None = None, *, size: Length = "1s", ax: Any = None) -> Any:
    """Each channel's power spectral density by Welch's method, in which hum and motion show.

    Parameters
    ----------
    x : array [samples] or [channels, samples], Recording or table
    fs : float
        Samples a second. A `Recording` has its own.
    size : int or str
        The length of the segments, in samples or as a time. Those with a NaN are left out.
    ax : matplotlib axes, optional

    Returns
    -------
    matplotlib axes

    See Also
    --------
    myokern.quality.check

    Examples
    --------
    >>> mk.plot.spectrum(mk.datasets.simulate(repetitions=1).data, 1000).get_xlabel()
    'Frequency, Hz'
    """
    from scipy.signal import spectrogram

    signal = as_signal(x, fs, strict=True)
    rows, fs = as_rows(signal), signal.rate()
    size = min(as_length(size, fs, "size", 2), rows.shape[1])
    units = signal.units or [""] * len(rows)
    ax = new_axes(ax, 9, 5)
    for row, name, unit in zip(rows, signal.channels or numbered(len(rows)), units, strict=True):
        with np.errstate(invalid="ignore"):
            f, _, power = spectrogram(row.astype(np.float64), fs, "hann", size, size // 2)
        known = np.isfinite(power).all(0)
        if not known.all():
            warn(f"{(~known).sum()} of the {len(known)} segments of {name} hold NaN: left out")
        density = power[:, known].sum(1) / max(known.sum(), 1)
        label = f"{name}, {unit}" if unit and len(set(units)) > 1 else name
        ax.plot(f, np.where(density > 0, density, np.nan), lw=0.9, label=literal(label))
    if any(np.isfinite(line.get_ydata()).any() for line in ax.lines):
        ax.set_yscale("log")
        low, high = ax.get_ylim()
        if len(set(units)) == 1:
            ax.set_ylim(bottom=max(low, high / 10 ** (_RANGE_DB / 10)))
    unit = units[0] if len(set(units)) == 1 and units[0] else "units"
    ax.set(xlabel="Frequency, Hz", ylabel=literal(f"Power, {unit}²/Hz"), xlim=(0, fs / 2))
    ax.grid(alpha=0.3)
    if len(rows) <= _MOST_NAMED:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax
