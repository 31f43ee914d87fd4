"""Matplotlib figures. Each function draws on `ax`, or on a new figure, and returns the axes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arrays import as_real
from ._extras import require

__all__ = ["confusion", "imfs", "rate_distortion", "reconstruction", "signals", "spe"]

#: A longer trace is drawn as the least and greatest value of this many stretches.
_STRETCHES = 4000
_MARKERS = "osD^vP*X<>"


def signals(
    x: Any,
    fs: float | None = None,
    *,
    channels: Sequence[str] | None = None,
    bursts: Any = None,
    ax: Any = None,
) -> Any:
    """Channels one above the other on a common scale, with their bursts shaded.

    `x` is a `Recording` or `[channels, samples]`. `bursts` is what `mk.preprocess.bursts` returns.
    """
    unit = ""
    if hasattr(x, "fs"):
        units = set(getattr(x, "units", ()))
        unit = units.pop() if len(units) == 1 else ""
        x, fs, channels = x.data, fs or x.fs, channels or getattr(x, "channels", None)
    rows = _rows(x)
    names = [f"ch{i + 1}" for i in range(len(rows))] if channels is None else list(channels)
    if len(names) != len(rows):
        raise ValueError(f"there are {len(rows)} channels, but {len(names)} names")
    if bursts is not None and len(rows) == 1 and np.ndim(bursts) == 2:
        bursts = [bursts]
    if bursts is not None and len(bursts) != len(rows):
        raise ValueError(f"there are {len(rows)} channels, but bursts for {len(bursts)}")
    ax = _axes(ax, 10, min(1.5 + 0.6 * len(rows), 14))
    gap = _stack(ax, rows, fs, names, unit)
    for i, spans in enumerate([] if bursts is None else bursts):
        ranges = [(on / (fs or 1), (off - on) / (fs or 1)) for on, off in spans]
        ax.broken_barh(ranges, (-(i + 0.47) * gap, 0.94 * gap), color="C1", alpha=0.3, linewidth=0)
    return ax


def imfs(decomposition: Any, fs: float | None = None, *, ax: Any = None) -> Any:
    """One signal, its IMFs and its residue, from `mk.emd.decompose`. Faint ones are magnified."""
    modes, residue = np.asarray(decomposition.imfs), np.asarray(decomposition.residue)
    if residue.ndim != 1:
        raise ValueError("imfs draws the decomposition of one channel: decompose x[channel]")
    rows = np.vstack([modes.sum(0) + residue, modes, residue])
    names = ["signal", *(f"IMF {i + 1}" for i in range(len(modes))), "residue"]
    for i in range(1, len(rows)):
        rows[i], names[i] = _magnified(rows[i], names[i], rows[0])
    ax = _axes(ax, 10, 1.5 + 0.6 * len(rows))
    _stack(ax, rows, fs, names, "", ["black", *["C0"] * len(modes), "C3"])
    return ax


def reconstruction(
    x: ArrayLike, y: ArrayLike, fs: float | None = None, *, channel: int = 0, ax: Any = None
) -> Any:
    """One channel of an original `x`, its decoded form `y` and the residual, magnified if faint."""
    from .metrics import prd

    x, y = _rows(x), _rows(y)
    if x.shape != y.shape:
        raise ValueError(f"x and y must have the same shape, not {x.shape} and {y.shape}")
    if not -len(x) <= channel < len(x):
        raise ValueError(f"there is no channel {channel}: they count from 0 to {len(x) - 1}")
    a, b = x[channel].astype(np.float64), y[channel].astype(np.float64)
    known = np.isfinite(a) & np.isfinite(b)
    residual = np.subtract(a, b, out=np.full_like(a, np.nan), where=known)
    residual, name = _magnified(residual, "residual", a)
    ax = _axes(ax, 10, 4.5)
    _stack(ax, [a, b, residual], fs, ["original", "decoded", name], "", ["black", "C0", "C3"])
    ax.set_title(f"PRD {prd(a[known], b[known]):.2f} %")
    return ax


def rate_distortion(curves: Any, *, ax: Any = None) -> Any:
    """PRD against bits a sample, from a codec benchmark's `Report` or `{name: (bits, prd)}`."""
    if not isinstance(curves, Mapping):
        curves = curves.curves()
    if not curves:
        raise ValueError("there is no curve to draw: measure a lossy codec at one rate or more")
    ax = _axes(ax, 8, 5)
    for i, (name, (bits, prd)) in enumerate(curves.items()):
        ax.plot(bits, prd, marker=_MARKERS[i % len(_MARKERS)], markersize=5, label=_literal(name))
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
    names = [_literal(name) for name in (range(len(counts)) if classes is None else classes)]
    if counts.shape != (len(names), len(names)) or not names:
        raise ValueError(f"expected a square matrix for {len(names)} classes, not {counts.shape}")
    totals = counts.sum(1, keepdims=True)
    shown = 100 * counts / np.where(totals, totals, 1) if normalize else counts
    top = 100 if normalize else max(shown.max(), 1)
    side = min(3 + 0.3 * len(names), 12)
    ax = _axes(ax, side + 1, side)
    image = ax.imshow(shown, cmap="Blues", vmin=0, vmax=top)
    ax.figure.colorbar(
        image, ax=ax, shrink=0.8, label="% of the true class" if normalize else "Count"
    )
    if len(names) <= 20:
        for row, column in np.argwhere(shown >= 0.5):
            value = shown[row, column]
            colour = "white" if value > 0.55 * top else "black"
            ax.text(column, row, f"{value:.0f}", ha="center", va="center", color=colour, size=9)
    ax.set_xticks(range(len(names)), names, **_slant(names, 2 if len(names) > 20 else 4))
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
    ax = _axes(ax, 8, 4.5)
    rows, flagged = np.arange(len(values)), values > limit
    ax.plot(rows[~flagged], values[~flagged], "o", color="C0", label="within the limit")
    ax.plot(rows[flagged], values[flagged], "^", color="C3", label="flagged")
    ax.axhline(limit, color="black", linestyle="--", linewidth=1, label=f"limit, {limit:.4g}")
    if limit > 0 and (values > 0).all():
        ax.set_yscale("log")
    if names is not None and len(names) <= 40:
        ax.set_xticks(rows, [_literal(name) for name in names], **_slant(names, 3))
    else:
        ax.locator_params("x", integer=True)
        ax.set_xlabel("Row")
    ax.set_ylabel("SPE")
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax


def _axes(ax: Any, width: float, height: float) -> Any:
    if ax is not None:
        return ax
    pyplot = require("matplotlib.pyplot", "plot", "plotting")
    return pyplot.subplots(figsize=(width, height), layout="constrained")[1]


def _rows(x: ArrayLike) -> NDArray[Any]:
    rows = np.atleast_2d(as_real(x))
    if rows.ndim != 2 or not rows.size:
        raise ValueError(f"expected [channels, samples] with some of each, not {rows.shape}")
    if len(rows) > max(rows.shape[1], 512):
        raise ValueError(f"{len(rows)} channels of {rows.shape[1]} samples: transpose it with x.T")
    return rows


def _literal(name: object) -> str:
    """A name as plain text, which Matplotlib would otherwise parse between dollar signs."""
    return str(name).replace("$", r"\$")


def _slant(names: Sequence[Any], longest: int) -> dict[str, Any]:
    slanted = any(len(str(name)) > longest for name in names)
    return {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if slanted else {}


def _magnified(row: NDArray[Any], name: str, beside: NDArray[Any]) -> tuple[NDArray[Any], str]:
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


def _stack(
    ax: Any,
    rows: Any,
    fs: float | None,
    names: list[str],
    unit: str,
    colours: list[str] | None = None,
) -> float:
    """Draw each row about its own mean, evenly spaced, and return the spacing."""
    traces = [_outline(row) for row in rows]
    for _, values in traces:
        if not np.isnan(values).all():
            values -= np.nanmean(values)
    gap = 2 * max(np.nanmax(np.abs(values), initial=0) for _, values in traces) or 1.0
    for i, (at, values) in enumerate(traces):
        ax.plot(
            at / (fs or 1), values - i * gap, linewidth=0.6, color=colours[i] if colours else "C0"
        )
    every = -(-len(names) // 64)
    ax.set_yticks(
        -gap * np.arange(len(names))[::every], [_literal(name) for name in names[::every]]
    )
    ax.set_ylim(-gap * (len(names) - 0.45), gap * 0.55)
    ax.set_xlabel("Time, s" if fs else "Sample")
    ax.set_ylabel(_literal(f"{gap:.4g} {unit or 'units'} between traces"))
    ax.margins(x=0)
    return float(gap)
