"""Figures of signals over time."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._recording.names import numbered
from .._recording.recording import Event
from .._recording.signal import Recorded, Signal, as_pair, as_signal
from ..preprocess._events import Marks, chosen_events
from ._drawing import literal, magnified, new_axes, stack

# Beside a trace this many times as high, another is a flat line.
_FAINT = 100
_MOST_EVENT_NAMES = 9


def signals(
    x: Recorded,
    fs: float | None = None,
    *,
    channels: Sequence[str] | None = None,
    bursts: Any = None,
    events: Marks | bool = True,
    ax: Any = None,
) -> Any:
    """Channels one above the other, with their events marked and their bursts shaded.

    Channels of one unit share a scale, on which a very faint one is magnified and says so.

    Parameters
    ----------
    x : array [channels, samples], Recording or table
    fs : float, optional
        Samples a second. A `Recording` has its own.
    channels : list of str, optional
        Names in place of its own.
    bursts : optional
        What `mk.preprocess.bursts` returns.
    events : bool, str, list of str, or array
        Whether to mark the recording's events; or the names of some, or times in seconds.
    ax : matplotlib axes, optional

    Returns
    -------
    matplotlib axes

    See Also
    --------
    spectrum, cycles

    Examples
    --------
    >>> mk.plot.signals(np.sin(np.arange(500)), 250, events=[1]).get_xlabel()
    'Time, s'
    """
    signal = as_signal(x, fs, strict=True)
    rows, fs = _rows(signal), signal.fs
    names = (signal.channels or numbered(len(rows))) if channels is None else list(channels)
    if len(names) != len(rows):
        raise ValueError(f"there are {len(rows)} channels, but {len(names)} names")
    if bursts is not None and len(rows) == 1 and np.ndim(bursts) == 2:
        bursts = [bursts]
    if bursts is not None and len(bursts) != len(rows):
        raise ValueError(f"there are {len(rows)} channels, but bursts for {len(bursts)}")
    ax = new_axes(ax, 10, min(1.5 + 0.6 * len(rows), 14))
    gap = stack(ax, rows, fs, names, signal.units or [""] * len(rows), faint=_FAINT)
    for i, spans in enumerate([] if bursts is None else bursts):
        ranges = [(on / (fs or 1), (off - on) / (fs or 1)) for on, off in spans]
        ax.broken_barh(ranges, (-(i + 0.47) * gap, 0.94 * gap), color="C1", alpha=0.3, linewidth=0)
    if events is not False:
        _mark(
            ax,
            (signal.events or ()) if events is True else chosen_events(signal, events),
            rows.shape[1] / (fs or 1),
        )
    return ax


def _mark(ax: Any, events: Sequence[Event], end: float) -> None:
    """A line for each event within the samples, and a colour for each of the commonest names."""
    events = [event for event in events if event.time <= end and event.time + event.duration >= 0]
    names = [name for name, _ in Counter(event.text for event in events).most_common()]
    if len(names) > _MOST_EVENT_NAMES:
        names = names[: _MOST_EVENT_NAMES - 1]
    groups: dict[int, list[Event]] = {}
    for event in events:
        groups.setdefault(
            names.index(event.text) if event.text in names else len(names), []
        ).append(event)
    limits = ax.get_xlim()
    for i, own in sorted(groups.items()):
        style = {"color": f"C{i + 1}", "transform": ax.get_xaxis_transform()}
        label = literal((names[i][:30] or "event") if i < len(names) else "other events")
        ax.vlines([event.time for event in own], 0, 1, linewidth=1, label=label, **style)
        if spans := [(event.time, event.duration) for event in own if event.duration > 0]:
            ax.broken_barh(spans, (0, 1), alpha=0.12, linewidth=0, **style)
    ax.set_xlim(limits)
    if groups:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")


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
    stack(ax, rows, fs, names, None, ["black", *["C0"] * len(modes), "C3"])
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
    stack(ax, [a, b, residual], fs, ["original", "decoded", name], None, ["black", "C0", "C3"])
    ax.set_title(f"PRD {prd(a[known], b[known]):.2f} %")
    return ax


def _rows(signal: Signal) -> NDArray[Any]:
    rows = np.atleast_2d(signal.samples)
    if rows.ndim != 2 or not rows.size:
        raise ValueError(f"expected [channels, samples] with some of each, not {rows.shape}")
    return rows
