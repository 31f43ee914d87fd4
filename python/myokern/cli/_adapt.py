"""`adapt`."""

from argparse import Namespace
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._model import save
from ..learn import Filtered
from . import _inputs, _labels, _outputs, _saved
from ._console import Outcome, progress


def adapt(args: Namespace) -> Outcome:
    """Save a model for the band as it lies now, from one round of the movements."""
    paths = _inputs.expand(args.files)
    _outputs.claim(args, [args.model, *paths], [args.output])
    saved = _saved.read(args.model)
    if not hasattr(saved.model, "adapt"):
        raise ValueError(f"{args.model}: this model cannot adapt: train one with --recipe robust")
    w, labels = _round(args, saved, paths)
    with progress("Adapting"):
        model = saved.model.adapt(w, labels, ring=False if args.no_ring else None)
    old = saved.whole
    whole = (
        Filtered(model, old.sos, size=old.size, hop=old.hop) if old is not saved.model else model
    )
    save(whole, args.output, metadata=saved.facts)
    how = f"{len(w)} {'unlabelled' if labels is None else 'labelled'} windows"
    data = {"model": args.output, "windows": len(w), "labelled": labels is not None}
    text = f"Adapted from {how}, with the band turned by {model.turn_:g} electrodes"
    return Outcome(
        data | {"adapted": model.adapted_, "turn": model.turn_},
        [text if model.adapted_ else f"Not changed by {how}", f"Saved to {args.output}"],
    )


def _round(args: Namespace, saved: _saved.Saved, paths: Any) -> tuple[NDArray[Any], Any]:
    """The windows in time order, and their labels if the files have them and they are wanted."""
    recordings = [
        (path, _labels.with_labels(args, path, recording))
        for path, recording in _inputs.read_alike(args, paths, saved.montage)
    ]
    hop = _inputs.samples(args.hop or saved.hop, recordings[0][1].fs)
    if not args.unlabelled and any(recording.labels is not None for _, recording in recordings):
        shaped = Namespace(**vars(args) | {"size": saved.size, "hop": hop})
        filtered = ((path, replace(r, data=saved.samples(r))) for path, r in recordings)
        examples = _labels.examples(shaped, filtered, keep_nan=True)
        # Labels are numbers or text according to the other labels in their files.
        known = {str(label): label for label in saved.model.classes_.tolist()}
        labels = [known.get(str(label), label) for label in examples.labels.tolist()]
        return examples.windows, np.array(labels)
    parts = []
    for path, recording in recordings:
        with _inputs.naming(path):
            w = saved.windows(recording, hop)
        if recording.labels is not None and args.ignore:
            middles = _labels.window_labels(recording.labels, len(w), saved.size, hop)
            w = w[~np.isin(_labels.whole(middles).astype(str), args.ignore)]
        parts.append(w)
    return np.concatenate(parts), None
