"""`train`, `predict` and `evaluate`."""

import warnings
from argparse import Namespace
from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import is_regressor

from .. import datasets, plot, preprocess, recipes, save
from .. import evaluate as protocols
from ..learn import Controller, Filtered
from . import _control, _inputs, _outputs, _regress, _saved
from ._console import Outcome, progress, table

_USUAL_SIZE = 0.256  # seconds
_SIZES = {"ninapro_online": 0.2, "proportional": 0.5}
_OFTEN = 0.25  # of a file's windows; a sound channel is seldom taken for bad in so many


def train(args: Namespace) -> Outcome:
    """Fit a recipe to every labelled window, and save it with its filters and montage."""
    paths = _inputs.expand(args.files)
    _outputs.claim(args, paths, [args.output])
    if args.recipe == "control":
        return _control.train(args, paths)
    made, model, whole = prepare(args, args.recipe, _inputs.read_files(args, paths))
    with progress("Training"):
        model.fit(made.windows, made.labels)
    size, montage = made.windows.shape[-1], made.montage
    facts = {"recipe": args.recipe, "size": size, "hop": made.hop, **vars(montage)}
    if made.outputs:
        facts |= {"outputs": made.outputs.channels, "output_units": made.outputs.units}
    save(whole, args.output, metadata=facts)
    saved = (
        f"Saved {args.recipe} to {args.output}: {made.windows.shape[1]} channels at "
        f"{montage.fs:g} Hz, windows of {size} samples"
    )
    if made.outputs:
        return Outcome({"model": args.output, **facts, "windows": len(made.labels)}, [saved])
    classes, counts = np.unique(made.labels, return_counts=True)
    return Outcome(
        {"model": args.output, **facts, "classes": classes, "windows": counts},
        [table(["Class", "Windows"], list(zip(classes, counts, strict=True))), saved],
    )


def prepare(
    args: Namespace, recipe: str, files: Iterable[datasets.File]
) -> tuple[datasets.TrainingSet, Any, Any]:
    """A recipe's training windows, its model of windows, and that behind its filters, if any."""
    if recipe == "proportional" and not args.targets:
        raise ValueError("proportional needs --targets: the columns or variables to predict")
    if recipe != "proportional" and (args.targets or args.rectified):
        raise ValueError("--targets and --rectified are for --recipe proportional")
    if args.compact and recipe not in ("accurate", "robust"):
        raise ValueError("--compact is for --recipe accurate, robust or control")
    if args.rest is not None:
        raise ValueError("--rest is for --recipe control")
    flags = {name: True for name in ("rectified", "compact") if getattr(args, name)}
    first = next(files := iter(files))
    fs, args.size = first.recording.fs, args.size or _SIZES.get(recipe, _USUAL_SIZE)
    size, hop = _inputs.window_shape(args, fs)
    whole = model = getattr(recipes, recipe)(fs, **flags)
    sections = [preprocess.bandpass_sos(fs, *args.band)] if args.band else []
    if sections := sections + [preprocess.notch_sos(fs, frequency) for frequency in args.notch]:
        whole = Filtered(model, np.concatenate(sections), size=size, hop=hop)
    made = datasets.training_set(
        chain([first], files),
        size,
        hop,
        ignore=args.ignore,
        keep_nan=recipe == "robust",
        filter=whole.filter if sections else None,
    )
    if not made.outputs and len(np.unique(made.labels)) < 2:
        raise ValueError(
            f"every window has the label {made.labels[0]}, and two classes are the least"
        )
    return made, model, whole


def predict(args: Namespace) -> Outcome:
    """A label for each window of each file; with known labels, the accuracy too."""
    paths = _inputs.expand(args.files)
    _outputs.one_plot(args, paths)
    _outputs.claim_rows(args, [args.model, *paths])
    saved = _saved.read(args.model)
    if is_regressor(saved.model):
        return _regress.predict(args, saved, paths)
    if args.targets:
        raise ValueError(f"{args.model} gives labels, so it has no use for --targets")
    results = []
    for file, hop in saved.files(args, paths):
        with _inputs.naming(file.path):
            results.append(_predict_file(args, saved, file, hop))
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
    args: Namespace, saved: _saved.Saved, file: datasets.File, hop: int
) -> dict[str, Any]:
    extra: dict[str, Any] = {}
    size, ignore = saved.size, args.ignore
    if isinstance(saved.model, Controller):
        size, ignore = saved.model.first_, [*ignore, _control.IDLE]
        labels = saved.model.predict(file.recording)
        tried = decided = np.ones(len(labels), bool)
        if not len(labels):
            raise ValueError(f"it is shorter than the {size} samples of the first decision")
    else:
        labels, tried, decided = _predict_windows(saved, file, hop, extra)
    classes, counts = np.unique(labels[decided], return_counts=True)
    truth, kept = (part[tried] for part in file.window_labels(size, hop, ignore))
    whole = labels.dtype.kind == "f"
    said = np.array([f"{v}".removesuffix(".0") for v in labels.tolist()]) if whole else labels
    right = (truth == said.astype(str)) & decided
    known = kept & (truth != "")
    return {
        "file": file.path,
        "label": classes[counts.argmax()],
        "share": counts.max() / counts.sum(),
        "accuracy": right[known].mean() if known.any() else None,
        "start_s": _inputs.file_times(
            args, np.flatnonzero(tried)[decided] * hop, file.recording.fs
        ),
        "labels": labels[decided],
        **extra,
    }


def _predict_windows(
    saved: _saved.Saved, file: datasets.File, hop: int, extra: dict[str, Any]
) -> tuple[NDArray[Any], NDArray[np.bool_], NDArray[np.bool_]]:
    """The labels of the windows that were tried, which those were, and which of them have one."""
    path, model, w = file.path, saved.model, saved.windows(file.recording, hop)
    if not hasattr(model, "bad_channels"):
        tried = _saved.decidable(path, w)
        return model.predict(w if tried.all() else w[tried]), tried, np.ones(tried.sum(), bool)
    labels = model.predict(w)
    extra["bad_channels"] = _bad_shares(path, model.bad_channels(w), file.recording.channels)
    if not (decided := labels != model.reject_).any():
        raise ValueError("every window has too few good channels: check the electrodes")
    if not decided.all():
        message = f"{path}: {(~decided).sum()} windows with too few good channels get no label"
        warnings.warn(message, stacklevel=1)
    return labels, np.ones(len(w), bool), decided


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
    paths = _inputs.expand(args.files)
    _outputs.claim(args, paths, [])
    if args.recipe == "control":
        return _control.evaluate(args, paths)
    made, model, _ = prepare(args, args.recipe, _inputs.read_files(args, paths))
    with progress("Evaluating"):
        result = score(made, model, args.protocol)
    if made.outputs:
        return _regress.report(args, result, made.outputs.channels or [])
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


def score(made: datasets.TrainingSet, model: Any, protocol: str) -> Any:
    """The result of `mk.evaluate` for a model."""
    if len(np.unique(made.repetitions)) < 2:
        raise ValueError(
            "a test needs two repetitions or more, and there is one: "
            "give more trials of each label, or check --repetitions"
        )
    run = protocols.holdout if protocol == "holdout" else protocols.leave_one_repetition_out
    return run(model, *made[:3])
