"""`info` and `features`."""

import math
import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import plot, windows
from ..io import Recording
from ..io._source import listing
from . import _inputs, _labels, _outputs
from ._console import Outcome, progress, table


def info(args: Namespace) -> Outcome:
    """Each file's format, rate, channels, labels and events."""
    paths = _inputs.expand(args.files)
    _outputs.one_plot(args, paths)
    _outputs.claim(args, paths, [])
    outcome = Outcome([], [])
    with progress("Reading") as update:
        for done, path in enumerate(paths):
            update(done, len(paths))
            recording, format = _inputs.read_one(args, path, need_rate=False)
            _describe(path, recording, format, outcome)
    _outputs.draw(args.plot, lambda: _plot_bursts(recording))
    return outcome


def _describe(path: Path, recording: Recording, format: str, outcome: Outcome) -> None:
    length = recording.data.shape[1]
    levels = [_levels(row) for row in recording.data]
    labels = None if recording.labels is None else np.unique(recording.labels)
    outcome.data.append(
        {
            "file": path,
            "format": format,
            "fs": recording.fs,
            "samples": length,
            "seconds": recording.duration,
            "dtype": recording.data.dtype,
            "channels": recording.channels,
            "units": recording.units,
            **{
                key: [level[i] for level in levels]
                for i, key in enumerate(("min", "max", "sd", "missing"))
            },
            "labels": labels,
            "omitted": recording.omitted,
            "events": [event._asdict() for event in recording.events],
        }
    )
    rate = (
        "an unknown rate"
        if math.isnan(recording.fs)
        else f"{recording.fs:.8g} Hz, {recording.duration:.6g} s"
    )
    rows = [
        [name, unit, *(f"{value:.6g}" for value in level[:3]), level[3]]
        for name, unit, level in zip(recording.channels, recording.units, levels, strict=True)
    ]
    gap = "\n" if outcome.parts else ""
    outcome.parts.append(
        f"{gap}{path}: {format}, {length} {recording.data.dtype} samples at {rate}"
    )
    outcome.parts.append(table(["Channel", "Unit", "Min", "Max", "SD", "Missing"], rows, left=2))
    if labels is not None:
        outcome.parts.append(f"Labels: {listing(labels, 20)}")
    if recording.events:
        events = (f"{event.text} at {event.time:.6g} s" for event in recording.events)
        outcome.parts.append(f"Events: {listing(events, 8)}")
    if recording.omitted:
        outcome.parts.append(f"Also in the file: {listing(recording.omitted)}")


def _levels(values: NDArray[Any]) -> tuple[float, float, float, int]:
    known = values[np.isfinite(values)].astype(np.float64)
    if not known.size:
        return math.nan, math.nan, math.nan, values.size
    return known.min(), known.max(), known.std(), values.size - known.size


def _plot_bursts(recording: Recording) -> Any:
    from ..preprocess import bursts

    if math.isnan(recording.fs):
        return plot.signals(recording.data, channels=recording.channels)
    whole = np.isfinite(recording.data).all()
    return plot.signals(recording, bursts=bursts(recording.data, recording.fs) if whole else None)


def features(args: Namespace) -> Outcome:
    """A row of features for each window of each file."""
    from ..features import columns, extract

    paths = _inputs.expand(args.files)
    _outputs.claim_rows(args, paths)
    files, times, labels, blocks = [], [], [], []
    shape = None
    for path, recording in _inputs.read_alike(args, paths):
        recording = _labels.with_labels(args, path, recording)
        if shape is None:
            shape = _inputs.window_shape(args, recording.fs)
            names = columns(args.features, recording.channels, fs=recording.fs)
        size, hop = shape
        with _inputs.naming(path):
            w = windows(recording.data, size, hop)
            values = extract(w, args.features, fs=recording.fs, remove_mean=args.remove_mean)
        if not len(w):
            warnings.warn(f"{path}: it is shorter than one window, {size} samples", stacklevel=1)
        keep = np.ones(len(w), bool)
        if recording.labels is not None:
            label = _labels.window_labels(recording.labels, len(w), size, hop)
            keep = ~np.isin(_labels.whole(label).astype(str), args.ignore)
            labels.append(label[keep])
        blocks.append(values[keep])
        times.append(np.flatnonzero(keep) * hop / recording.fs)
        files.append(np.full(keep.sum(), str(path)))
    values = np.concatenate(blocks)
    if not len(values):
        raise ValueError(f"there is no window of {size} samples: pass a smaller --size")
    index = [("file", np.concatenate(files)), ("start_s", np.concatenate(times))]
    if len(labels) == len(paths):
        index.append(("label", _labels.join(labels)))

    data = {"windows": len(values), "size": size, "hop": hop, "columns": names}
    line = f"{len(values)} windows of {size} samples, every {hop}; {len(names)} columns"
    _outputs.draw(args.plot, lambda: _plot_features(values, names))
    if args.output is None:
        levels = [
            [name, *(f"{v:.6g}" for v in _levels(column)[:3])]
            for name, column in zip(names, values.T, strict=True)
        ]
        return Outcome(
            {**data, **dict(index), "values": values},
            [table(["Column", "Min", "Max", "SD"], levels), f"{line}. -o FILE.csv saves them."],
        )
    if args.output.suffix.lower() == ".npz":
        _outputs.write_rows(
            args.output, [*index, ("features", values), ("columns", np.array(names))]
        )
    else:
        _outputs.write_rows(args.output, [*index, *zip(names, values.T, strict=True)])
    quiet = args.output == _outputs.STDOUT
    return Outcome(
        {**data, "output": args.output}, [] if quiet else [f"{line}; saved to {args.output}"]
    )


def _plot_features(values: NDArray[Any], names: list[str]) -> Any:
    """Each column scaled to its own range, since features differ in units."""
    spans = np.array([high - low for low, high, _, _ in map(_levels, values.T)])
    ax = plot.signals((values / np.where(spans > 0, spans, 1)).T[:64], channels=names[:64])
    ax.set(xlabel="Window", ylabel="Each scaled to its own range")
    return ax
