"""`train`, `evaluate` and `adapt` for the recipe `control`, which takes whole recordings."""

from argparse import Namespace
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from .. import Montage, Recording, plot, recipes, save
from .._base.errors import listing
from ..datasets import File
from ..evaluate import continuous, split_prompted
from . import _inputs, _outputs
from ._console import Outcome, progress, table

IDLE = "idle"  # as `record` labels it
_FIGURES = "clean missed extra delay release switch false_per_minute idle_per_minute"


def prompted(
    args: Namespace, files: Iterable[File], classes: Iterable[Any] | None = None
) -> tuple[list[Recording], list[Recording]]:
    """The stretches that have prompts, and those labelled idle. Labels are spelt as `classes`."""
    parts: list[Recording] = []
    idle: list[Recording] = []
    for file in files:
        recording, (labels, kept) = file.recording, file.window_labels(1, 1, args.ignore)
        if recording.labels is None:
            raise ValueError(f"{file.path}: it has no prompts: record it with --prompt")
        kinds = np.where(kept & (labels != ""), 1 + (labels == IDLE), 0)
        for a, b in pairwise([0, *np.flatnonzero(np.diff(kinds)) + 1, len(kinds)]):
            part = replace(recording, labels=labels).crop(a / recording.fs, b / recording.fs)
            [[], parts, idle][kinds[a]].append(part)
    if not parts:
        raise ValueError("no sample has a prompt: check the labels, and --ignore")
    texts = {text for part in parts for text in np.unique(np.asarray(part.labels)).tolist()}
    if classes is None:
        numeric = all(text.removeprefix("-").isdecimal() for text in texts)
        classes = map(int, texts) if numeric else texts
    known = {str(label).removesuffix(".0"): label for label in classes}
    if unseen := sorted(texts - set(known)):
        raise ValueError(f"the model never saw the labels {listing(unseen)}: train a new one")
    for i, part in enumerate(parts):
        names, codes = np.unique(np.asarray(part.labels), return_inverse=True)
        parts[i] = replace(part, labels=np.array([known[name] for name in names])[codes])
    return parts, idle


def _prepare(args: Namespace, paths: list[Path]) -> tuple[Any, list[Recording], list[Recording]]:
    for name in ("size", "hop", "band", "targets", "rectified"):
        if getattr(args, name):
            raise ValueError(f"--{name} is not for control, which has its own filters and windows")
    if len(args.notch) > 1:
        raise ValueError("control takes one --notch")
    parts, idle = prompted(args, _inputs.read_files(args, paths))
    labels = {str(v): v for part in parts for v in np.unique(np.asarray(part.labels)).tolist()}
    rest = args.rest or next((text for text in labels if text.lower() == "rest"), "0")
    if rest not in labels:
        raise ValueError(
            f"control needs rest between the gestures, but the labels are {listing(labels)}: name "
            "it with --rest, or record with rest among the prompts"
        )
    notch = args.notch[0] if args.notch else None
    model = recipes.control(parts[0].fs, rest=labels[rest], notch=notch, compact=args.compact)
    return model, parts, idle


def train(args: Namespace, paths: list[Path]) -> Outcome:
    """Fit it to the prompts, and to what is labelled idle."""
    model, parts, idle = _prepare(args, paths)
    with progress("Training"):
        model.fit(parts, idle=idle or None)
    montage, fs = Montage.of(model), parts[0].fs
    facts = {"recipe": args.recipe, "size": model.size_, "hop": model.hop_, **vars(montage)}
    save(model, args.output, metadata=facts)
    counts = Counter(label for part in parts + idle for label in np.asarray(part.labels).tolist())
    seconds = {label: count / fs for label, count in counts.items()}
    return Outcome(
        {"model": args.output, **facts, "classes": model.classes_, "seconds": seconds},
        [
            table(["Prompt", "Seconds"], [[k, f"{v:.1f}"] for k, v in seconds.items()]),
            f"Saved control to {args.output}: {len(parts[0].data)} channels at {fs:g} Hz",
        ],
    )


def evaluate(args: Namespace, paths: list[Path]) -> Outcome:
    """Its commands in the later half of the repetitions, and of each idle stretch."""
    if args.protocol != "holdout":
        raise ValueError("control is tested in time order, so only by --protocol holdout")
    model, parts, idle = _prepare(args, paths)
    early, late = split_prompted(parts, model.rest)
    with progress("Evaluating"):
        model.fit(early, idle=[x.crop(stop=x.duration / 2) for x in idle] or None)
        result = continuous(model, late, idle=[x.crop(x.duration / 2) for x in idle] or None)
    _outputs.draw(args.plot, lambda: plot.commands(result))
    data = {"recipe": args.recipe, "protocol": args.protocol, "gestures": len(result.gestures)}
    return Outcome(data | {name: getattr(result, name) for name in _FIGURES.split()}, [str(result)])
