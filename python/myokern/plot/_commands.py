"""Prompts, decisions and events over time."""

from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks.numbers import whole_number
from ._drawing import literal, new_axes

if TYPE_CHECKING:
    from ..evaluate import ContinuousResult

_LEVEL_SPAN = 0.05  # seconds


def commands(result: "ContinuousResult", recording: int = 0, *, ax: Any = None) -> Any:
    """What a stream commanded, against the prompts and the level of the EMG.

    Parameters
    ----------
    result
        From `evaluate.continuous`.
    recording
        Which of its recordings to draw.
    ax
        Matplotlib axes; by default those of a new figure.

    Returns
    -------
    Axes
        A row for each class. The prompt of a gesture that was not clean is red.

    See Also
    --------
    myokern.evaluate.continuous : Makes the result.

    Examples
    --------
    >>> train, test = mk.evaluate.split_prompted(mk.datasets.simulate(fs=200, rest=2.0))
    >>> ax = mk.plot.commands(mk.evaluate.continuous(mk.recipes.control(200).fit(train), test))
    """
    from ..evaluate import ContinuousResult  # It loads scikit-learn, which no other figure needs.

    if not isinstance(result, ContinuousResult):
        raise TypeError(
            f"result must come from evaluate.continuous, not be {type(result).__name__}"
        )
    index = whole_number(recording, "recording", 0, len(result.traces) - 1)
    trace = result.traces[index]
    fs, prompts, decided = (
        trace.recording.fs,
        np.asarray(trace.recording.labels),
        trace.labels.tolist(),
    )
    names = [trace.rest, *sorted({*np.unique(prompts).tolist(), *decided} - {trace.rest, ""})]
    row = {name: i for i, name in enumerate(names)}
    ax = new_axes(ax, 10, 2 + 0.35 * len(names))

    size = max(round(_LEVEL_SPAN * fs), 2)
    x = np.atleast_2d(trace.recording.data)[:, : len(prompts) // size * size].astype(np.float64)
    x = np.where(np.isfinite(x), x, np.nan).reshape(len(x), -1, size)
    level = np.nansum(x.std(axis=2), axis=0)
    level *= 0.9 / (level.max(initial=0) or 1)
    times = (np.arange(len(level)) + 0.5) * size / fs
    ax.fill_between(times, -1.3, level - 1.3, color="0.7", linewidth=0, label="EMG level")

    bounds = [0, *(np.flatnonzero(prompts[1:] != prompts[:-1]) + 1), len(prompts)]
    spans = [(a, b) for a, b in pairwise(bounds) if prompts[a] not in (trace.rest, "")]
    gestures = [gesture for gesture in result.gestures if gesture.recording == index]
    for clean, colour, title in ((True, "C0", "Prompt"), (False, "C3", "Prompt, not clean")):
        own = [(row[g.label], *s) for g, s in zip(gestures, spans, strict=True) if g.clean == clean]
        if own:
            rows, starts, stops = np.array(own).T
            ax.barh(
                rows, (stops - starts) / fs, 0.7, starts / fs, color=colour, alpha=0.3, label=title
            )
    rows = np.array([row[label] for label in decided])
    ax.step(trace.samples / fs, rows, "k", where="post", linewidth=1, label="Decision")
    for kind, marker in (("start", ">"), ("end", "s")):
        events = [event for event in trace.events if event.kind == kind]
        places = [e.sample / fs for e in events], [row[e.label] for e in events]
        ax.plot(*places, "k" + marker, markersize=4, label=kind.capitalize())

    ax.set_yticks([-1, *range(len(names))], ["EMG", *map(literal, names)])
    ax.set(xlabel="Time, s", xlim=(0, len(prompts) / fs), ylim=(-1.3, len(names) - 0.4))
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=6, frameon=False)
    return ax
