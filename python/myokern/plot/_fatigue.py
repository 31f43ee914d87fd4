"""Figures of fatigue."""

from typing import Any

import numpy as np

from .._checks.arrays import Array
from ..fatigue import MEASURES, Course, Trend, Velocity
from ._drawing import literal, new_axes

_NAMES = {"mnf": "MNF", "mdf": "MDF", "rms": "RMS", "dimitrov": "Dimitrov's index"}


def fatigue(
    course: Course, *, channel: int = 0, velocity: Velocity | None = None, ax: Any = None
) -> Any:
    """One channel of `mk.fatigue.course`: each measure and its trend, in % of its initial value.

    Only the epochs that count in the trends are drawn. `velocity` adds the course of a
    `mk.fatigue.conduction_velocity` that was given a `window`.
    """
    time, active = np.atleast_2d(course.time), np.atleast_2d(course.active)
    if not -len(time) <= channel < len(time):
        raise ValueError(f"there is no channel {channel}: they count from 0 to {len(time) - 1}")
    used = active[channel]
    own = {name: np.atleast_2d(getattr(course, name))[channel, used] for name in MEASURES}
    one = Course(time[channel, used], **own, active=used[used])
    ax = new_axes(ax, 9, 5)
    for index, name in enumerate(MEASURES if used.sum() > 1 else ()):
        _draw(ax, one.time, own[name], one.trend(name), _NAMES[name], f"C{index}")
    if velocity is not None and np.isfinite(velocity.velocity).sum() > 1:
        _draw(ax, velocity.time, velocity.velocity, velocity.trend(), "Velocity", "black")
    if ax.lines:
        # Dimitrov's index may treble while the frequencies fall by a tenth.
        ax.set_yscale("log")
        low, high = ax.get_ylim()
        steps = (
            [10, 25, 50, 200, 400, 1000]
            if high > 8 * low
            else [25, 35, 50, 70, 85, 120, 150, 200, 300, 500]
        )
        ax.set_yticks(ticks := [tick for tick in [100, *steps] if low <= tick <= high], ticks)
        ax.minorticks_off()
        ax.legend(fontsize="small")
    ax.axhline(100, color="grey", linewidth=0.5)
    ax.set(xlabel="Time, s", ylabel="% of the initial value")
    if course.channels:
        ax.set_title(literal(course.channels[channel]))
    return ax


def velocity(result: Velocity, *, ax: Any = None) -> Any:
    """The delay of each pair in `mk.fatigue.conduction_velocity`, to choose electrodes by.

    Accepted pairs are filled. The delay passes through zero at an innervation zone.
    """
    delay = 1000 * result.delay.reshape(len(result.delay), -1)
    accepted, pairs = result.accepted.reshape(delay.shape), np.indices(delay.shape)[0]
    ax = new_axes(ax, 7, 4)
    ax.plot(pairs[accepted], delay[accepted], "o", alpha=0.7, label="accepted")
    ax.plot(
        pairs[~accepted], delay[~accepted], "o", color="grey", fillstyle="none", label="left out"
    )
    ax.axhline(0, color="grey", linewidth=0.5)
    ax.locator_params("x", integer=True)
    ax.set(xlabel="Pair of neighbours", ylabel="Delay, ms")
    if accepted.any():
        ax.set_title(f"{np.nanmedian(result.velocity):.2f} m/s")
    ax.legend()
    return ax


def _draw(ax: Any, time: Array, values: Array, line: Trend, name: str, colour: str) -> None:
    time, values = time[np.isfinite(values)], values[np.isfinite(values)]
    # The line through a steep rise can start below zero.
    unit = (line.initial if line.initial > 0 else values[0]) / 100
    fitted = line.initial + line.slope * (time - time[0])
    error = f" ± {60 * line.error / unit:.1f}" if np.isfinite(line.error) else ""
    label = f"{name}: {60 * line.slope / unit:+.1f}{error} % a minute"
    ax.plot(time, values / unit, ".", color=colour, markersize=4, alpha=0.6)
    ax.plot(time, np.where(fitted > 0, fitted / unit, np.nan), color=colour, label=label)
