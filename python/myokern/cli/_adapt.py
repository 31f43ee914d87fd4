"""`adapt`."""

from argparse import Namespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import save
from ..datasets import File, training_set
from ..learn import Controller
from . import _control, _inputs, _outputs, _saved
from ._console import Outcome, progress


def adapt(args: Namespace) -> Outcome:
    """Save a model for the band as it lies now, from one round of the movements."""
    paths = _inputs.expand(args.files)
    _outputs.claim(args, paths, [args.output])  # It may replace the model, for `run` to take up.
    saved = _saved.read(args.model)
    if not hasattr(saved.model, "adapt"):
        raise ValueError(f"{args.model}: it cannot adapt: train with --recipe robust or control")
    files, hops = zip(*saved.files(args, paths), strict=True)
    given: tuple[Any, ...]
    if isinstance(saved.model, Controller):
        if args.unlabelled:
            raise ValueError("control adapts from a prompted round, so not with --unlabelled")
        parts = _control.prompted(args, files, saved.model.classes_.tolist())[0]
        given, seconds = (parts,), sum(part.duration for part in parts)
        how, data = f"{seconds:.0f} s of prompts", {"seconds": seconds, "labelled": True}
    else:
        given = w, labels = _round(args, saved, files, hops[0])
        how = f"{len(w)} {'unlabelled' if labels is None else 'labelled'} windows"
        data = {"windows": len(w), "labelled": labels is not None}
    with progress("Adapting"):
        model = saved.model.adapt(*given, ring=False if args.no_ring else None)
    whole = model
    if saved.whole is not saved.model:
        whole = saved.whole.set_params(model=model)
    save(whole, args.output, metadata=saved.facts)
    text = f"Adapted from {how}, with the band turned by {model.turn_:g} electrodes"
    return Outcome(
        {"model": args.output, **data, "adapted": model.adapted_, "turn": model.turn_},
        [text if model.adapted_ else f"Not changed by {how}", f"Saved to {args.output}"],
    )


def _round(
    args: Namespace, saved: _saved.Saved, files: tuple[File, ...], hop: int
) -> tuple[NDArray[Any], Any]:
    """The windows in time order, and their labels if the files have them and they are wanted."""
    if not args.unlabelled and any(file.recording.labels is not None for file in files):
        made = training_set(
            files, saved.size, hop, ignore=args.ignore, keep_nan=True, filter=saved.samples
        )
        # Labels are numbers or text according to the other labels in their files.
        known = {str(label): label for label in saved.model.classes_.tolist()}
        return made.windows, np.array([known.get(str(v), v) for v in made.labels.tolist()])
    parts = []
    for file in files:
        with _inputs.naming(file.path):
            w = saved.windows(file.recording, hop)
        parts.append(w[file.window_labels(saved.size, hop, args.ignore)[1]])
    return np.concatenate(parts), None
