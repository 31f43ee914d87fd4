"""`fatigue`."""

import math
import warnings
from argparse import Namespace
from dataclasses import replace
from typing import Any

import numpy as np

from .. import Recording, plot
from .._base.extras import require
from ..fatigue import MEASURES, Course, Trend, Velocity, conduction_velocity, course
from . import _inputs, _outputs
from ._check import about, checked, write_tables
from ._console import Outcome, table

_MOST_PANELS = 12
_HEADER = [
    "Channel", "Epochs", "MNF, Hz", "%/min", "MDF, Hz", "%/min", "RMS", "%/min", "Dimitrov", "%/min"
]  # fmt: skip


def fatigue(args: Namespace) -> Outcome:
    """Each channel's initial values and slopes, and the conduction velocity along them."""
    paths = _inputs.expand(args.files)
    _outputs.one_plot(args, paths)
    _outputs.claim_rows(args, paths)
    outcome, rows = Outcome([], []), []
    for path in paths:
        ((_, raw, *_),) = _inputs.read_files(args, [path])
        with about(path):
            # `course` names these itself, unless a filter has blurred them.
            known = () if args.band or args.notch else ("dropout", "noise")
            result, velocity = _measure(args, checked(args, raw, but=known))
            _report(str(path), args, result, velocity, outcome)
        columns = result.columns()
        rows.append({"file": np.full(len(columns["channel"]), str(path)), **columns})
        if velocity is not None:
            edges = (velocity.time[1:] + velocity.time[:-1]) / 2
            rows[-1]["velocity"] = velocity.velocity[np.searchsorted(edges, columns["time_s"])]
    _outputs.draw(args.plot, lambda: _panels(result, velocity))
    if args.output is not None:
        write_tables(args.output, rows)
    return Outcome(outcome.data, [] if args.output == _outputs.STDOUT else outcome.parts)


def _measure(args: Namespace, recording: Recording) -> tuple[Course, Velocity | None]:
    fs = recording.fs
    shared: dict[str, Any] = {"window": _inputs.samples(args.window, fs) / fs, "high": args.high}
    shared["hop"] = args.hop and _inputs.samples(args.hop, fs) / fs
    result = course(recording, bursts=args.bursts, low=args.low, **shared)
    start = _inputs.file_times(args, 0, fs)
    result = replace(result, time=result.time + start)
    if args.spacing is None:
        return result, None
    velocity = conduction_velocity(
        recording, spacing=args.spacing / 1000, differences=args.differences, **shared
    )
    return result, replace(velocity, time=velocity.time + start)


def _report(
    file: str, args: Namespace, result: Course, velocity: Velocity | None, outcome: Outcome
) -> None:
    trends = {name: result.trend(name) for name in MEASURES}
    used, epochs = result.active.sum(1), np.isfinite(result.time).sum(1)
    data = {"file": file, "channels": result.channels, "epochs": epochs, "active": used}
    data |= {name: trend._asdict() for name, trend in trends.items()}
    rows = [
        [
            name,
            f"{used[c]} of {epochs[c]}",
            *(cell for t in trends.values() for cell in _cells(t, c)),
        ]
        for c, name in enumerate(result.channels or ())
    ]
    gap, kind = "\n" if outcome.parts else "", "bursts" if args.bursts else "windows"
    outcome.parts += [
        f"{gap}{file}: initial values, and slopes ± standard error, over the {kind} of work",
        table(_HEADER, rows),
    ]
    if velocity is not None:
        line = velocity.trend()
        data["velocity"] = line._asdict()
        outcome.parts.append(
            f"Conduction velocity: {line.initial:.2f} m/s, {_slope(*line)} %/min, from "
            f"{velocity.accepted.mean():.0%} of the pairs"
            if math.isfinite(line.slope)
            else "Conduction velocity: none found"
        )
    outcome.data.append(data)


def _cells(trend: Trend, channel: int) -> tuple[str, str]:
    initial, *others = (field[channel] for field in trend)
    return f"{initial:.4g}" if math.isfinite(initial) else "-", _slope(initial, *others)


def _slope(initial: float, slope: float, percent: float, error: float) -> str:
    """In % a minute."""
    if not math.isfinite(percent):
        return "-"
    return f"{60 * percent:+.1f}" + (
        f" ± {6000 * error / initial:.1f}" if math.isfinite(error) else ""
    )


def _panels(result: Course, velocity: Velocity | None) -> Any:
    count = min(len(result.time), _MOST_PANELS)
    if count < len(result.time):
        warnings.warn(f"the plot has the first {count} channels: pass channels=", stacklevel=1)
    columns = math.ceil(math.sqrt(count * 0.75))
    rows = math.ceil(count / columns)
    size = (9, 5) if count == 1 else (6 * columns, 4 * rows)
    figure = require("matplotlib.pyplot", "plot", "--plot").figure(None, size, layout="constrained")
    for channel in range(count):
        ax = figure.add_subplot(rows, columns, channel + 1)
        plot.fatigue(result, channel=channel, velocity=velocity, ax=ax)
    return ax
