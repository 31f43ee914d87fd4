"""The figure of a bispectrum or a bicoherence."""

from typing import Any

import numpy as np

from .._checks.numbers import whole_number
from ..hos._bispectra import Bicoherence, Bispectrum
from ._drawing import new_axes

_RANGE_DB = 40  # Shown below the highest bin.


def bispectrum(
    result: Bispectrum | Bicoherence, *, channel: int | None = None, ax: Any = None
) -> Any:
    """The result of `hos.bispectrum`, in dB, or of `hos.bicoherence`, over its two frequencies.

    Only f₂ ≤ f₁ and f₁ + f₂ ≤ fs / 2 is drawn: the rest mirrors it, or shows only aliasing. The
    colour bar of a bicoherence marks the level that any bin passes by chance once in 20 figures.

    Parameters
    ----------
    result
        Of one row, or of `[channels, samples]`.
    channel
        The row to draw, if there are several.
    ax
        The axes to draw on; by default those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes.
    """
    if not isinstance(result, Bispectrum | Bicoherence):
        raise TypeError(
            f"expected the result of hos.bispectrum or hos.bicoherence, not {type(result).__name__}"
        )
    f = result.frequencies
    rows = result.values.reshape(-1, len(f), len(f))
    if channel is None and len(rows) != 1:
        raise ValueError(f"the result holds {len(rows)} rows: choose one with channel=")
    row = whole_number(channel or 0, "channel", 0, len(rows) - 1)
    second, first = np.ogrid[: (len(f) + 1) // 2, : len(f)]
    hidden = (second > first) | (first + second >= len(f))
    shown = np.ma.array(np.abs(rows[row, : len(second)]), mask=hidden)
    if isinstance(result, Bicoherence):
        low, high, label = 0.0, 1.0, "Squared bicoherence"
    else:
        # A bispectrum goes as the cube of an amplitude.
        shown = 20 / 3 * np.ma.log10(np.ma.maximum(shown, np.finfo(shown.dtype).tiny))
        low, high, label = shown.max() - _RANGE_DB, shown.max(), "Cube root of |B|, dB"
    ax = new_axes(ax, 8, 4)
    half = f[1] / 2
    extent = (-half, f[-1] + half, -half, f[len(second) - 1] + half)
    image = ax.imshow(
        shown, origin="lower", extent=extent, vmin=low, vmax=high, interpolation="nearest"
    )
    bar = ax.figure.colorbar(image, ax=ax, shrink=0.8, label=label)
    if isinstance(result, Bicoherence):
        bar.ax.axhline(np.ravel(result.threshold(0.05 / shown.count()))[row], color="white")
    unit = "Hz" if result.fs else "cycles a sample"
    ax.set(xlabel=f"$f_1$, {unit}", ylabel=f"$f_2$, {unit}")
    return ax
