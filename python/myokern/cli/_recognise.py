"""`train`, `predict` and `evaluate`."""

import math
import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import evaluate as protocols
from .. import plot, recipes, windows
from .._model import load, model_info, save
from ..io import Recording
from ..io._names import numbered
from . import _inputs, _labels, _outputs
from ._console import Outcome, progress, table


def train(args: Namespace) -> Outcome:
    """Fit a recipe to every labelled window, and save it with what `predict` must check."""
    _outputs.claim(args, _inputs.expand(args.files), [args.output])
    examples = _labels.read_examples(args)
    _, fs, channels, units = examples.montage
    with progress("Training"):
        model = getattr(recipes, args.recipe)(fs).fit(examples.windows, examples.labels)
    size = examples.windows.shape[-1]
    facts = {"recipe": args.recipe, "fs": fs, "size": size, "hop": examples.hop}
    facts |= {"channels": channels, "units": units}
    save(model, args.output, metadata=facts)
    classes, counts = np.unique(examples.labels, return_counts=True)
    return Outcome(
        {"model": args.output, **facts, "classes": classes, "windows": counts},
        [
            table(["Class", "Windows"], list(zip(classes, counts, strict=True))),
            f"Saved {args.recipe} to {args.output}: {len(channels)} channels at {fs:g} Hz, "
            f"windows of {size} samples",
        ],
    )


def predict(args: Namespace) -> Outcome:
    """A label for each window of each file; with known labels, the accuracy too."""
    paths = _inputs.expand(args.files)
    _outputs.one_plot(args, paths)
    _outputs.claim_rows(args, [args.model, *paths])
    model, montage, size, hop = _load(args.model)
    results = []
    for path, recording in _inputs.read_alike(args, paths, montage):
        recording = _labels.with_labels(args, path, recording)
        step = _inputs.samples(args.hop or hop, recording.fs)
        results.append(_predict_file(model, path, recording, size, step, args.ignore))
    _outputs.draw(args.plot, lambda: _plot_labels(results[0]))

    rows = [
        [
            r["file"],
            r["label"],
            f"{100 * r['share']:.1f}",
            len(r["labels"]),
            _percent(r["accuracy"]),
        ]
        for r in results
    ]
    outcome = Outcome(
        results,
        [table(["File", "Commonest label", "Share, %", "Windows", "Accuracy, %"], rows, left=2)],
    )
    if args.output is not None:
        files = np.repeat([str(r["file"]) for r in results], [len(r["labels"]) for r in results])
        columns = [
            (name, np.concatenate([r[key] for r in results]))
            for name, key in (("start_s", "start_s"), ("label", "labels"))
        ]
        _outputs.write_rows(args.output, [("file", files), *columns])
        outcome.parts = (
            [] if args.output == _outputs.STDOUT else [*outcome.parts, f"Saved to {args.output}"]
        )
    return outcome


def _load(path: Path) -> tuple[Any, _inputs.Montage, int, int]:
    """A model, the montage that it expects, and its window size and hop."""
    with _inputs.naming(path):
        model, facts = load(path), model_info(path).metadata
        first = model.steps[0][1] if hasattr(model, "steps") else model
        size = getattr(first, "window_size_", None)
        if not size or not hasattr(model, "predict"):
            raise ValueError("this is not a model that labels windows of one size")
    # A model saved from Python has none of the facts that `train` adds.
    count = first.n_channels_
    fs = facts.get("fs") or first.fs or math.nan
    named = len(facts.get("channels", ())) == len(facts.get("units", ())) == count
    channels, units = (
        (facts["channels"], facts["units"]) if named else (numbered(count), [""] * count)
    )
    return (
        model,
        _inputs.Montage(str(path), fs, channels, units),
        size,
        facts.get("hop") or max(1, size // 2),
    )


def _predict_file(
    model: Any, path: Path, recording: Recording, size: int, hop: int, ignore: list[str]
) -> dict[str, Any]:
    with _inputs.naming(path):
        w = windows(recording.data, size, hop)
        if not len(w):
            raise ValueError(
                f"it has {recording.data.shape[1]} samples, and the model's window {size}"
            )
        whole = windows(np.isfinite(recording.data).all(0).view(np.uint8), size, hop).all((1, 2))
        if not whole.any():
            raise ValueError("every window has NaN in it")
        if not whole.all():
            warnings.warn(f"{path}: {(~whole).sum()} windows with NaN get no label", stacklevel=1)
        labels = model.predict(w if whole.all() else w[whole])
    classes, counts = np.unique(labels, return_counts=True)
    accuracy = None
    if recording.labels is not None:
        truth = _labels.window_labels(recording.labels, len(w), size, hop)[whole]
        if (known := _labels.usable(truth, ignore)).any():
            accuracy = np.mean(_labels.whole(truth[known]).astype(str) == labels[known].astype(str))
    return {
        "file": path,
        "label": classes[counts.argmax()],
        "share": counts.max() / len(labels),
        "accuracy": accuracy,
        "start_s": np.flatnonzero(whole) * hop / recording.fs,
        "labels": labels,
    }


def _percent(share: float | None) -> str:
    return "" if share is None else f"{100 * share:.1f}"


def _plot_labels(result: dict[str, Any]) -> Any:
    import matplotlib.pyplot as plt

    classes, codes = np.unique(result["labels"], return_inverse=True)
    ax = plt.subplots(figsize=(10, 2 + 0.2 * len(classes)), layout="constrained")[1]
    ax.plot(result["start_s"], codes, "|", markersize=8)
    ax.set_yticks(range(len(classes)), classes, parse_math=False)
    ax.set(xlabel="Time, s", ylabel="Predicted label")
    return ax


def evaluate(args: Namespace) -> Outcome:
    """A recipe's accuracy on repetitions that it has not seen."""
    _outputs.claim(args, _inputs.expand(args.files), [])
    examples = _labels.read_examples(args)
    with progress("Evaluating"):
        result = score(examples, args.recipe, args.protocol)
    _outputs.draw(args.plot, lambda: plot.confusion(result))
    confusion: NDArray[Any] = result.confusion
    tested = confusion.sum(1)
    shares = [
        hits / count if count else None
        for hits, count in zip(confusion.diagonal(), tested, strict=True)
    ]
    errors = confusion - np.diag(confusion.diagonal())
    rows = [
        [name, count, _percent(share), result.classes[wrong.argmax()] if wrong.any() else ""]
        for name, count, share, wrong in zip(result.classes, tested, shares, errors, strict=True)
    ]
    data = {"recipe": args.recipe, "protocol": args.protocol, "accuracy": result.accuracy}
    return Outcome(
        {**data, "classes": result.classes, "per_class": shares, "confusion": confusion},
        [
            table(["Class", "Windows", "Accuracy, %", "Most often taken for"], rows),
            f"Accuracy {_percent(result.accuracy)} % "
            f"({args.recipe}, {args.protocol} by repetition)",
        ],
    )


def score(examples: _labels.Examples, recipe: str, protocol: str) -> Any:
    """The result of `mk.evaluate` for a recipe."""
    if len(np.unique(examples.repetitions)) < 2:
        raise ValueError(
            "a test needs two repetitions or more, and there is one: "
            "give more trials of each label, or check --repetitions"
        )
    run = protocols.holdout if protocol == "holdout" else protocols.leave_one_repetition_out
    model = getattr(recipes, recipe)(examples.montage.fs)
    return run(model, examples.windows, examples.labels, examples.repetitions)
