"""`screen`."""

import warnings
from argparse import Namespace

from .. import plot, recipes
from .._checks.arrays import require_finite
from . import _inputs, _outputs
from ._console import Outcome, progress, table


def screen(args: Namespace) -> Outcome:
    """Each file's SPE against the baseline's limit, and the feature that adds most to it."""
    baseline, paths = _inputs.expand(args.baseline), _inputs.expand(args.files)
    _outputs.claim(args, [*baseline, *paths], [])
    if shared := {path.resolve() for path in baseline} & {path.resolve() for path in paths}:
        warnings.warn(
            f"{len(shared)} of the files are in the baseline too, so their passing means nothing",
            stacklevel=1,
        )
    recordings = []
    for path, recording in _inputs.read_alike(args, [*baseline, *paths]):
        with _inputs.naming(path):
            require_finite(recording.data, "the signal")
        recordings.append(recording)
    first, signals = recordings[0], [recording.data for recording in recordings]
    with progress("Screening"):
        model = recipes.screening(first.fs, limit=args.limit).fit(signals[: len(baseline)])
        contributions = model.contributions(signals[len(baseline) :])
    spe, limit = contributions.sum(1), model.monitor_.spe_limit_
    causes = model.get_feature_names_out(first.channels)[contributions.argmax(1)]
    _outputs.draw(args.plot, lambda: plot.spe(spe, limit, names=[path.stem for path in paths]))

    results = [
        {"file": path, "spe": value, "flagged": value > limit, "largest_contribution": cause}
        for path, value, cause in zip(paths, spe, causes, strict=True)
    ]
    rows = [
        [path, *(("flagged", cause) if value > limit else ("normal", "")), f"{value:.4g}"]
        for path, value, cause in zip(paths, spe, causes, strict=True)
    ]
    return Outcome(
        {"limit": limit, "baseline": len(baseline), "results": results},
        [
            table(["File", "Result", "Differs most in", "SPE"], rows, left=3),
            f"The limit is {limit:.4g} ({args.limit}, from {len(baseline)} recordings). "
            "A flag is no medical diagnosis.",
        ],
    )
