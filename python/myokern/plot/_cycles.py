"""Figures of cycles."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.extras import require
from .._recording.names import numbered
from ..preprocess import Cycles
from ._drawing import literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..recipes import Comparison, Normative

_MOST_EVENTS = 4
_DASHES = ("--", ":", "-.", (0, (8, 3)))


def cycles(
    person: Any, norm: "Normative | None" = None, *, title: str = "", ax: Any = None
) -> "Figure":
    """A panel for each muscle over 0 to 100 % of the cycle, with other events' phases.

    Parameters
    ----------
    person : Cycles
        Alone, it is drawn as its mean ± 1 SD. With a `norm` it may be `[channels, points]`.
    norm : Normative, optional
        The person is then drawn over its band, and the phases that differ are shaded.
    title : str
        Such as the person's name.
    ax : sequence of axes, optional
        One for each muscle.

    Returns
    -------
    matplotlib.figure.Figure

    See Also
    --------
    myokern.preprocess.cycles, myokern.recipes.normative

    Examples
    --------
    >>> strides = mk.preprocess.cycles(np.sin(np.arange(500) / 32) ** 2, [0, 1, 2, 3], fs=100)
    >>> mk.plot.cycles(strides).savefig("strides.png")
    """
    if norm is None and not isinstance(person, Cycles):
        raise TypeError("without a norm, person must be what mk.preprocess.cycles returns")
    result = None if norm is None else norm.compare(person)
    names = result.channels if result else person.channels or numbered(len(person.mean))
    axes = _panels(len(names)) if ax is None else list(np.ravel(ax))
    if len(axes) < len(names):
        raise ValueError(f"there are {len(names)} muscles, but {len(axes)} axes")
    events = person.event_phases if isinstance(person, Cycles) else {}
    for channel, (name, panel) in enumerate(zip(names, axes, strict=False)):
        panel.set_title(literal(name), fontsize="medium")
        if result:
            _over_band(panel, result, channel)
        else:
            _with_spread(panel, person, channel)
        for (event, phase), dashes in zip(events.items(), _DASHES, strict=False):
            if len(events) <= _MOST_EVENTS:
                panel.axvline(phase, color="0.3", linestyle=dashes, lw=0.8, label=literal(event))
        panel.set_xlim(0, 100)
        panel.ticklabel_format(axis="y", scilimits=(-2, 4))
    figure: Figure = axes[0].figure
    if ax is None:
        verdict = repr(result).partition("\n")[0] if result else ""
        figure.suptitle(literal(": ".join(filter(None, [title, verdict]))))
        pairs = (
            pair for panel in axes for pair in zip(*panel.get_legend_handles_labels(), strict=True)
        )
        entries = {label: handle for handle, label in pairs}
        figure.legend(entries.values(), entries, loc="outside lower center", ncols=3, frameon=False)
    return figure


def _panels(count: int) -> list[Any]:
    columns = math.ceil(math.sqrt(count))
    rows = math.ceil(count / columns)
    size = max(3.4 * columns, 7), 1.4 + 2.2 * max(rows, 1.5)
    figure = require("matplotlib.pyplot", "plot", "plotting").figure(
        None, size, layout="constrained"
    )
    axes = [figure.add_subplot(rows, columns, i + 1) for i in range(count)]
    for panel in axes[-columns:]:
        panel.set_xlabel("% of the cycle")
    return axes


def _with_spread(ax: Any, person: Cycles, channel: int) -> None:
    mean, sd = person.mean[channel], person.sd[channel]
    ax.fill_between(
        person.phase, mean - sd, mean + sd, color="C0", alpha=0.25, lw=0, label="± 1 SD"
    )
    ax.plot(person.phase, mean, color="C0", label=f"mean of {len(person)} cycles")
    if mean.min() >= 0:
        ax.set_ylim(bottom=0)
    ax.set_ylabel(literal(person.units[channel] if person.units else ""))


def _over_band(ax: Any, result: "Comparison", channel: int) -> None:
    phase, name = np.linspace(0, 100, result.z.shape[1]), result.channels[channel]
    band = result.low[channel], result.high[channel]
    ax.fill_between(phase, *band, color="0.85", lw=0, label="controls ± 2 SD")
    ax.plot(phase, result.middle[channel], color="0.55", lw=1)
    ax.plot(phase, result.profile[channel], color="C0", lw=1.8, label="this person")
    for own in (own for own in result.phases if own.channel == name):
        edges = own.start - phase[1] / 2, own.stop + phase[1] / 2
        ax.axvspan(*edges, color="C3", alpha=0.2, lw=0, label="differs")
    if result.differs[channel]:
        text = f"{literal(name)}, p = {result.p_values[channel]:.2g}"
        ax.set_title(text, color="C3", fontsize="medium")
    ax.set_ylabel(literal(result.units[channel]))
    ax.set_ylim(bottom=0)
