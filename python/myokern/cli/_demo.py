"""`demo`: the library's main jobs on one recording."""

import timeit
from argparse import Namespace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import signal

from .. import codec, datasets, isa, metrics, plot, preprocess, recipes
from . import _inputs, _outputs
from ._console import Outcome, progress, table
from ._parser.recognition import RECIPES
from ._recognise import prepare, score

_BITS = 2.4
_TIMED_SAMPLES = 100_000


def demo(args: Namespace) -> Outcome:
    """Train and test each recipe, compress the signal, and time a filter against SciPy's."""
    paths = _inputs.expand(args.files)
    _outputs.claim(args, paths, [])
    files = (
        list(_inputs.read_files(args, paths))
        if paths
        else [datasets.File(Path("simulated"), datasets.simulate(classes=6, dtype=np.int16))]
    )
    examples = prepare(args, RECIPES[0], files)[0]
    x, fs = np.concatenate([file.recording.data for file in files], axis=1), files[0].recording.fs
    x = x[:, np.isfinite(x).all(0)]

    results = {}
    with progress("Running") as update:
        for done, recipe in enumerate(reversed(RECIPES)):
            update(done, len(RECIPES) + 1)
            results[recipe] = score(examples, getattr(recipes, recipe)(fs), "holdout")
        update(len(RECIPES), len(RECIPES) + 1)
        coded = {"lossless": _round_trip(x), "lossy": _round_trip(x, bits_per_sample=_BITS)}
    speedup = _speedup(x[:, :_TIMED_SAMPLES])
    _outputs.draw(args.plot, lambda: plot.confusion(results[RECIPES[0]]))

    classes = len(np.unique(examples.labels))
    origin = "Simulated EMG, since no file was given"
    if paths:
        origin = str(paths[0]) if len(paths) == 1 else f"{len(paths)} files"
    accuracy = {recipe: result.accuracy for recipe, result in results.items()}
    coding = [
        [name, f"{r['bits_per_sample']:.2f}", f"{r['cf']:.1f}", f"{r['prd']:.2f}"]
        for name, r in coded.items()
    ]
    return Outcome(
        {"simulated": not paths, "accuracy": accuracy, **coded, "isa": isa(), "speedup": speedup},
        [
            f"{origin}: {len(x)} channels, {x.shape[1] / fs:.0f} s at {fs:g} Hz, {classes} classes",
            "\nTrained on the earlier half of the repetitions, tested on the later half",
            table(["Recipe", "Accuracy, %"], [[k, f"{100 * v:.1f}"] for k, v in accuracy.items()]),
            f"\nCompressed from {x.dtype} and decoded again",
            table(["Coding", "Bits a sample", "CF, %", "PRD, %"], coding),
            f"\nInstruction set: {isa()}",
            f"Speed-up over SciPy: {speedup:.1f}x, on a zero-phase band-pass",
        ],
    )


def _round_trip(x: NDArray[Any], **target: Any) -> dict[str, float]:
    stream = codec.encode(x, **target)
    return {
        "bits_per_sample": metrics.bits_per_sample(x, stream),
        "cf": metrics.cf(x, stream),
        "prd": metrics.prd(x, codec.decode(stream)),
    }


def _speedup(x: NDArray[Any]) -> float:
    """The best of five turns each, in float64, so that neither side pays for a conversion."""
    x = x.astype(np.float64)
    sections = signal.butter(4, (20, 450), "bandpass", fs=1000, output="sos")
    calls = [
        partial(signal.sosfiltfilt, sections, x),
        partial(preprocess.bandpass, x, 1000, 20, 450, order=4),
    ]
    theirs, ours = np.min(
        [[timeit.timeit(call, number=1) for call in calls] for _ in range(5)], axis=0
    )
    return float(theirs / ours)
