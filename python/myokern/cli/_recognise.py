"""`train`, `predict` and `evaluate`."""

import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import evaluate as protocols
from .. import plot, recipes
from .._model import save
from ..evaluate._run import regresses
from ..io import Recording
from . import _inputs, _labels, _outputs, _saved, _targets
from ._console import Outcome, progress, table

_USUAL_SIZE = 0.256  # seconds
_SIZES = {"ninapro_online": 0.2, "proportional": 0.5}
_OFTEN = 0.25  # of a file's windows; a sound channel is seldom taken for bad in so many


def train(args: Namespace) -> Outcome:
    """Fit a recipe to every labelled window, and save it with what `predict` must check."""
    _outputs.claim(args, _inputs.expand(args.files), [args.output])
    examples, outputs = _examples(args)
    _, fs, channels, units = examples.montage
    with progress("Training"):
        model = _model(args.recipe, fs, args.rectified).fit(examples.windows, examples.labels)
    size = examples.windows.shape[-1]
    facts = {"recipe": args.recipe, "fs": fs, "size": size, "hop": examples.hop}
    facts |= {"channels": channels, "units": units} | ({"outputs": outputs} if outputs else {})
    save(model, args.output, metadata=facts)
    saved = (
        f"Saved {args.recipe} to {args.output}: {len(channels)} channels at {fs:g} Hz, "
        f"windows of {size} samples"
    )
    if outputs:
        return Outcome({"model": args.output, **facts, "windows": len(examples.labels)}, [saved])
    classes, counts = np.unique(examples.labels, return_counts=True)
    return Outcome(
        {"model": args.output, **facts, "classes": classes, "windows": counts},
        [table(["Class", "Windows"], list(zip(classes, counts, strict=True))), saved],
    )


def _examples(args: Namespace) -> tuple[_labels.Examples, list[str]]:
    """The recipe's training windows, and for a regressor the names of its outputs."""
    args.size = args.size or _SIZES.get(args.recipe, _USUAL_SIZE)
    if args.recipe == "proportional":
        return _targets.read_examples(args)
    if args.targets or args.rectified:
        raise ValueError("--targets and --rectified are for --recipe proportional")
    return _labels.read_examples(args, keep_nan=args.recipe == "robust"), []


def _model(recipe: str, fs: float, rectified: bool) -> Any:
    return getattr(recipes, recipe)(fs, **({"rectified": True} if rectified else {}))


def predict(args: Namespace) -> Outcome:
    """A label for each window of each file; with known labels, the accuracy too."""
    paths = _inputs.expand(args.files)
    _outputs.one_plot(args, paths)
    _outputs.claim_rows(args, [args.model, *paths])
    saved = _saved.read(args.model)
    if regresses(saved.model):
        return _targets.predict(args, saved, paths)
    if args.targets:
        raise ValueError(f"{args.model} gives labels, so it has no use for --targets")
    results = []
    for path, recording in _inputs.read_alike(args, paths, saved.montage):
        recording = _labels.with_labels(args, path, recording)
        hop = _inputs.samples(args.hop or saved.hop, recording.fs)
        with _inputs.naming(path):
            results.append(_predict_file(saved, path, recording, hop, args.ignore))
    _outputs.draw(args.plot, lambda: _plot_labels(results[0]))

    rows = [
        [r["file"], r["label"], _percent(r["share"]), len(r["labels"]), _percent(r["accuracy"])]
        for r in results
    ]
    outcome = Outcome(
        results,
        [table(["File", "Commonest label", "Share, %", "Windows", "Accuracy, %"], rows, left=2)],
    )
    labels = np.concatenate([r["labels"] for r in results])
    return _saved.with_rows(args, outcome, results, [("label", labels)])


def _predict_file(
    saved: _saved.Saved, path: Path, recording: Recording, hop: int, ignore: list[str]
) -> dict[str, Any]:
    model, w, extra = saved.model, saved.windows(recording, hop), {}
    checks = hasattr(model, "bad_channels")
    tried = np.ones(len(w), bool) if checks else _labels.decidable(path, w)
    labels = model.predict(w if tried.all() else w[tried])
    decided = labels != model.reject_ if checks else np.ones(len(labels), bool)
    if checks:
        extra["bad_channels"] = _bad_shares(path, model.bad_channels(w), recording.channels)
        if not decided.any():
            raise ValueError("every window has too few good channels: check the electrodes")
        if not decided.all():
            message = f"{path}: {(~decided).sum()} windows with too few good channels get no label"
            warnings.warn(message, stacklevel=1)
    classes, counts = np.unique(labels[decided], return_counts=True)
    accuracy = None
    if recording.labels is not None:
        truth = _labels.window_labels(recording.labels, len(w), saved.size, hop)[tried]
        if (known := _labels.usable(truth, ignore)).any():
            same = _labels.whole(truth[known]).astype(str) == labels[known].astype(str)
            accuracy = np.mean(same & decided[known])
    return {
        "file": path,
        "label": classes[counts.argmax()],
        "share": counts.max() / counts.sum(),
        "accuracy": accuracy,
        "start_s": np.flatnonzero(tried)[decided] * hop / recording.fs,
        "labels": labels[decided],
        **extra,
    }


def _bad_shares(path: Path, bad: NDArray[np.bool_], channels: list[str]) -> NDArray[Any]:
    """The share of the windows in which each channel was left out."""
    shares: NDArray[Any] = bad.mean(axis=0)
    for name, share in zip(channels, shares, strict=True):
        if share >= _OFTEN:
            message = f"{path}: the channel {name} is bad in {100 * share:.0f} % of the windows"
            warnings.warn(message, stacklevel=1)
    return shares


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
    """A recipe's accuracy, or R², on repetitions that it has not seen."""
    _outputs.claim(args, _inputs.expand(args.files), [])
    examples, outputs = _examples(args)
    with progress("Evaluating"):
        result = score(examples, args.recipe, args.protocol, rectified=args.rectified)
    if outputs:
        return _targets.report(args, result, outputs)
    _outputs.draw(args.plot, lambda: plot.confusion(result))
    confusion: NDArray[Any] = result.confusion
    tested = result.tested.sum(0)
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


def score(
    examples: _labels.Examples, recipe: str, protocol: str, *, rectified: bool = False
) -> Any:
    """The result of `mk.evaluate` for a recipe."""
    if len(np.unique(examples.repetitions)) < 2:
        raise ValueError(
            "a test needs two repetitions or more, and there is one: "
            "give more trials of each label, or check --repetitions"
        )
    run = protocols.holdout if protocol == "holdout" else protocols.leave_one_repetition_out
    model = _model(recipe, examples.montage.fs, rectified)
    return run(model, examples.windows, examples.labels, examples.repetitions)
