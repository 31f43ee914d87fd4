"""What the figures share: axes, labels and stacked traces."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.extras import require

#: A longer trace is drawn as the least and greatest value of this many stretches.
_STRETCHES = 4000


def new_axes(ax: Any, width: float, height: float) -> Any:
    if ax is not None:
        return ax
    pyplot = require("matplotlib.pyplot", "plot", "plotting")
    return pyplot.subplots(figsize=(width, height), layout="constrained")[1]


def literal(name: object) -> str:
    """A name as plain text, which Matplotlib would otherwise parse between dollar signs."""
    return str(name).replace("$", r"\$")


def slant(names: Sequence[Any], longest: int) -> dict[str, Any]:
    slanted = any(len(str(name)) > longest for name in names)
    return {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if slanted else {}


def magnified(row: NDArray[Any], name: str, beside: NDArray[Any]) -> tuple[NDArray[Any], str]:
    """A faint trace times the power of ten that makes it visible, and a name that says so."""
    own, room = (np.ptp(v[np.isfinite(v)]) if np.isfinite(v).any() else 0 for v in (row, beside))
    factor = 10 ** min(int(np.log10(room / own)), 6) if 0 < own < room else 1
    return row * factor, name if factor == 1 else f"{name} ×{factor}"


def _outline(row: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.float64]]:
    """Sample numbers and values that look like the whole trace, peaks included."""
    at = np.arange(row.size) if row.size <= 2 * _STRETCHES else None
    if at is None:
        starts = np.linspace(0, row.size, _STRETCHES, endpoint=False).astype(np.intp)
        at = np.repeat(starts, 2)
        row = np.column_stack(
            [np.fmin.reduceat(row, starts), np.fmax.reduceat(row, starts)]
        ).ravel()
    return at, np.where(np.isfinite(row), row.astype(np.float64), np.nan)


def stack(
    ax: Any,
    rows: Any,
    fs: float | None,
    names: list[str],
    units: list[str] | None,
    colours: list[str] | None = None,
    faint: float = np.inf,
) -> float:
    """Draw each row about its own mean, evenly spaced, and return the spacing.

    Each unit has its own scale, on which a row `faint` times lower than another is magnified.
    """
    traces = [_outline(row) for row in rows]
    for _, values in traces:
        if not np.isnan(values).all():
            values -= np.nanmean(values)
    heights = np.array([2 * np.nanmax(np.abs(values), initial=0) for _, values in traces])
    units, names = units or [""] * len(traces), list(names)
    gaps = {unit: heights[np.equal(units, unit)].max() or 1.0 for unit in units}
    gap = gaps[units[0]]
    for i, ((at, values), unit) in enumerate(zip(traces, units, strict=True)):
        names[i] += f", {unit}" if unit and len(gaps) > 1 else ""
        if 0 < heights[i] < gaps[unit] / faint:
            room = min(gaps[unit] / heights[i], 1e9)
            power = 10 ** int(np.log10(room))
            factor = power * max(step for step in (1, 2, 5) if step == 1 or step * power <= room)
            values, names[i] = values * factor, f"{names[i]} ×{factor}"
        y = values * (gap / gaps[unit]) - i * gap
        ax.plot(at / (fs or 1), y, linewidth=0.6, color=colours[i] if colours else "C0")
    every = -(-len(names) // 64)
    ax.set_yticks(-gap * np.arange(len(names))[::every], [literal(name) for name in names[::every]])
    ax.set_ylim(-gap * (len(names) - 0.45), gap * 0.55)
    ax.set_xlabel("Time, s" if fs else "Sample")
    scales = ", ".join(f"{own:.4g} {unit or 'units'}" for unit, own in gaps.items())
    ax.set_ylabel(literal(f"{scales} between traces"))
    ax.margins(x=0)
    return float(gap)
