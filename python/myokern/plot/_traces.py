"""Figures of signals over time."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._recording.signal import Recorded, Signal, as_pair, as_signal
from ..datasets import Dataset
from ._drawing import magnified, new_axes, stack


def signals(
    x: Any,
    fs: float | None = None,
    *,
    channels: Sequence[str] | None = None,
    bursts: Any = None,
    ax: Any = None,
) -> Any:
    """Channels one above the other on a common scale, with their bursts shaded.

    `x` is `[channels, samples]`, a `Recording` or a DataFrame. `bursts` is what
    `mk.preprocess.bursts` returns.
    """
    if isinstance(x, Dataset):
        x, fs = x.data, fs or x.fs
    signal = as_signal(x, fs, strict=True)
    rows, fs, units = _rows(signal), signal.fs, set(signal.units or ())
    unit = units.pop() if len(units) == 1 else ""
    channels = (signal.channels or None) if channels is None else channels
    names = [f"ch{i + 1}" for i in range(len(rows))] if channels is None else list(channels)
    if len(names) != len(rows):
        raise ValueError(f"there are {len(rows)} channels, but {len(names)} names")
    if bursts is not None and len(rows) == 1 and np.ndim(bursts) == 2:
        bursts = [bursts]
    if bursts is not None and len(bursts) != len(rows):
        raise ValueError(f"there are {len(rows)} channels, but bursts for {len(bursts)}")
    ax = new_axes(ax, 10, min(1.5 + 0.6 * len(rows), 14))
    gap = stack(ax, rows, fs, names, unit)
    for i, spans in enumerate([] if bursts is None else bursts):
        ranges = [(on / (fs or 1), (off - on) / (fs or 1)) for on, off in spans]
        ax.broken_barh(ranges, (-(i + 0.47) * gap, 0.94 * gap), color="C1", alpha=0.3, linewidth=0)
    return ax


def imfs(decomposition: Any, fs: float | None = None, *, ax: Any = None) -> Any:
    """One signal, its IMFs and its residue, from `mk.emd.decompose`. Faint ones are magnified."""
    modes, residue = np.asarray(decomposition.imfs), np.asarray(decomposition.residue)
    fs = fs or getattr(decomposition, "fs", None)
    if residue.ndim != 1:
        raise ValueError("imfs draws the decomposition of one channel: decompose x[channel]")
    rows = np.vstack([modes.sum(0) + residue, modes, residue])
    names = ["signal", *(f"IMF {i + 1}" for i in range(len(modes))), "residue"]
    for i in range(1, len(rows)):
        rows[i], names[i] = magnified(rows[i], names[i], rows[0])
    ax = new_axes(ax, 10, 1.5 + 0.6 * len(rows))
    stack(ax, rows, fs, names, "", ["black", *["C0"] * len(modes), "C3"])
    return ax


def reconstruction(
    x: Recorded, y: Recorded, fs: float | None = None, *, channel: int = 0, ax: Any = None
) -> Any:
    """One channel of an original `x`, its decoded form `y` and the residual, magnified if faint."""
    from ..metrics import prd

    original, decoded = as_pair(x, y, fs, strict=True)
    x, y, fs = _rows(original), _rows(decoded), original.fs
    if not -len(x) <= channel < len(x):
        raise ValueError(f"there is no channel {channel}: they count from 0 to {len(x) - 1}")
    a, b = x[channel].astype(np.float64), y[channel].astype(np.float64)
    known = np.isfinite(a) & np.isfinite(b)
    residual = np.subtract(a, b, out=np.full_like(a, np.nan), where=known)
    residual, name = magnified(residual, "residual", a)
    ax = new_axes(ax, 10, 4.5)
    stack(ax, [a, b, residual], fs, ["original", "decoded", name], "", ["black", "C0", "C3"])
    ax.set_title(f"PRD {prd(a[known], b[known]):.2f} %")
    return ax


def _rows(signal: Signal) -> NDArray[Any]:
    rows = np.atleast_2d(signal.samples)
    if rows.ndim != 2 or not rows.size:
        raise ValueError(f"expected [channels, samples] with some of each, not {rows.shape}")
    return rows
