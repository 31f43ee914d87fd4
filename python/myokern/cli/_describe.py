"""`info` and `features`."""

import math
import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import Recording, datasets, io, plot
from .._base.errors import listing
from . import _inputs, _outputs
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
            found = io.scan(path, **_inputs.options(args))
            _describe(path, found, outcome)
    _outputs.draw(args.plot, lambda: _plot_bursts(found.read()))
    return outcome


def _describe(path: Path, found: io.LazyRecording, outcome: Outcome) -> None:
    levels = found.levels()
    outcome.data.append(
        {
            "file": path,
            "format": found.format,
            "fs": found.fs,
            "samples": found.samples,
            "seconds": found.duration,
            "dtype": found.dtype,
            "channels": found.channels,
            "units": found.units,
            **levels,
            "labels": found.classes,
            "omitted": found.omitted,
            "events": [event._asdict() for event in found.events],
            "metadata": found.metadata,
        }
    )
    rate = (
        "an unknown rate" if math.isnan(found.fs) else f"{found.fs:.8g} Hz, {found.duration:.6g} s"
    )
    rows = [
        [
            name,
            unit,
            *(f"{levels[key][i]:.6g}" for key in ("min", "max", "sd")),
            levels["missing"][i],
        ]
        for i, (name, unit) in enumerate(zip(found.channels, found.units, strict=True))
    ]
    gap = "\n" if outcome.parts else ""
    outcome.parts += [
        f"{gap}{path}: {found.format}, {found.samples} {found.dtype} samples at {rate}",
        table(["Channel", "Unit", "Min", "Max", "SD", "Missing"], rows, left=2),
    ]
    lists = {
        "Labels": listing(() if found.classes is None else found.classes, 20),
        "Events": listing((f"{event.text} at {event.time:.6g} s" for event in found.events), 8),
        "Metadata": listing(found.metadata),
        "Also in the file": listing(found.omitted),
    }
    outcome.parts += [f"{title}: {text}" for title, text in lists.items() if text]


def _levels(values: NDArray[Any]) -> tuple[float, float, float]:
    known = values[np.isfinite(values)].astype(np.float64)
    return (known.min(), known.max(), known.std()) if known.size else (math.nan,) * 3


def _plot_bursts(recording: Recording) -> Any:
    from ..preprocess import bursts

    if math.isnan(recording.fs):
        return plot.signals(recording.data, channels=recording.channels)
    whole = np.isfinite(recording.data).all()
    return plot.signals(recording, bursts=bursts(recording.data, recording.fs) if whole else None)


def features(args: Namespace) -> Outcome:
    """A row of features for each window of each file."""
    from ..features import columns, sliding

    paths = _inputs.expand(args.files)
    _outputs.claim_rows(args, paths)
    files, times, labels, blocks = [], [], [], []
    shape = None
    for path, recording in _inputs.read_alike(args, paths):
        if shape is None:
            shape = _inputs.window_shape(args, recording.fs)
            names = columns(args.features, recording.channels, fs=recording.fs)
        size, hop = shape
        with _inputs.naming(path):
            values = sliding(recording, args.features, size, hop, remove_mean=args.remove_mean)
        if not len(values):
            warnings.warn(f"{path}: it is shorter than one window, {size} samples", stacklevel=1)
        keep = datasets.File(path, recording).window_labels(size, hop, args.ignore)[1]
        if recording.labels is not None:
            labels.append(recording.labels[size // 2 :: hop][: len(values)][keep])
        blocks.append(values[keep])
        times.append(_inputs.file_times(args, np.flatnonzero(keep) * hop, recording.fs))
        files.append(np.full(keep.sum(), str(path)))
    values = np.concatenate(blocks)
    if not len(values):
        raise ValueError(f"there is no window of {size} samples: pass a smaller --size")
    index = [("file", np.concatenate(files)), ("start_s", np.concatenate(times))]
    if len(labels) == len(paths):
        index.append(("label", np.concatenate(labels)))

    data = {"windows": len(values), "size": size, "hop": hop, "columns": names}
    line = f"{len(values)} windows of {size} samples, every {hop}; {len(names)} columns"
    _outputs.draw(args.plot, lambda: _plot_features(values, names))
    if args.output is None:
        levels = [
            [name, *(f"{v:.6g}" for v in _levels(column))]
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
    spans = np.array([high - low for low, high, _ in map(_levels, values.T)])
    ax = plot.signals((values / np.where(spans > 0, spans, 1)).T[:64], channels=names[:64])
    ax.set(xlabel="Window", ylabel="Each scaled to its own range")
    return ax
