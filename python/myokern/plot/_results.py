"""Figures of what a codec, a classifier or a screening gave."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.extras import require
from ._drawing import literal, new_axes, slant

_MARKERS = "osD^vP*X<>"


def rate_distortion(curves: Any, *, ax: Any = None) -> Any:
    """PRD against bits a sample, from a codec benchmark's `Report` or `{name: (bits, prd)}`."""
    if not isinstance(curves, Mapping):
        curves = curves.curves()
    if not curves:
        raise ValueError("there is no curve to draw: measure a lossy codec at one rate or more")
    ax = new_axes(ax, 8, 5)
    for i, (name, (bits, prd)) in enumerate(curves.items()):
        ax.plot(bits, prd, marker=_MARKERS[i % len(_MARKERS)], markersize=5, label=literal(name))
    if any(np.any(np.greater(prd, 0)) for _, prd in curves.values()):
        ax.set_yscale("log", nonpositive="mask")
        ticker = require("matplotlib.ticker", "plot", "plotting")
        ax.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_formatter(ticker.NullFormatter())
    ax.set(xlabel="Bits a sample", ylabel="PRD, %")
    ax.grid(alpha=0.3)
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax


def confusion(
    matrix: Any, classes: Sequence[Any] | None = None, *, normalize: bool = True, ax: Any = None
) -> Any:
    """A confusion matrix, true classes down the side, from counts or a result of `mk.evaluate`.

    With `normalize`, each row is shown in percent of that class.
    """
    if hasattr(matrix, "confusion"):
        matrix, classes = matrix.confusion, matrix.classes if classes is None else classes
    counts = np.asarray(matrix, np.float64)
    names = [literal(name) for name in (range(len(counts)) if classes is None else classes)]
    if counts.shape != (len(names), len(names)) or not names:
        raise ValueError(f"expected a square matrix for {len(names)} classes, not {counts.shape}")
    totals = counts.sum(1, keepdims=True)
    shown = 100 * counts / np.where(totals, totals, 1) if normalize else counts
    top = 100 if normalize else max(shown.max(), 1)
    side = min(3 + 0.3 * len(names), 12)
    ax = new_axes(ax, side + 1, side)
    image = ax.imshow(shown, cmap="Blues", vmin=0, vmax=top)
    ax.figure.colorbar(
        image, ax=ax, shrink=0.8, label="% of the true class" if normalize else "Count"
    )
    if len(names) <= 20:
        for row, column in np.argwhere(shown >= 0.5):
            value = shown[row, column]
            colour = "white" if value > 0.55 * top else "black"
            ax.text(column, row, f"{value:.0f}", ha="center", va="center", color=colour, size=9)
    ax.set_xticks(range(len(names)), names, **slant(names, 2 if len(names) > 20 else 4))
    ax.set_yticks(range(len(names)), names)
    ax.set(xlabel="Predicted", ylabel="True")
    if counts.sum():
        ax.set_title(f"Accuracy {100 * counts.trace() / counts.sum():.1f} %")
    return ax


def spe(
    values: ArrayLike, limit: float, *, names: Sequence[str] | None = None, ax: Any = None
) -> Any:
    """Each row's squared prediction error against the limit, those above it marked.

    For a fitted `PCAMonitor`, pass `monitor.spe(X)` and `monitor.spe_limit_`.
    """
    values = np.asarray(values, np.float64)
    if values.ndim != 1 or (names is not None and len(names) != len(values)):
        raise ValueError(
            f"expected one value, and one name, for each row; got the shape {values.shape}"
        )
    ax = new_axes(ax, 8, 4.5)
    rows, flagged = np.arange(len(values)), values > limit
    ax.plot(rows[~flagged], values[~flagged], "o", color="C0", label="within the limit")
    ax.plot(rows[flagged], values[flagged], "^", color="C3", label="flagged")
    ax.axhline(limit, color="black", linestyle="--", linewidth=1, label=f"limit, {limit:.4g}")
    if limit > 0 and (values > 0).all():
        ax.set_yscale("log")
    if names is not None and len(names) <= 40:
        ax.set_xticks(rows, [literal(name) for name in names], **slant(names, 3))
    else:
        ax.locator_params("x", integer=True)
        ax.set_xlabel("Row")
    ax.set_ylabel("SPE")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax
