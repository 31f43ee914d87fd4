"""`screen`."""

import re
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np

from .. import plot, preprocess, recipes
from . import _inputs, _outputs
from ._check import about, checked, write_tables
from ._console import Outcome, progress, table

# Both recipes start with a high-pass.
_MENDED = ("motion",)
_NO_DIAGNOSIS = "A flag is no medical diagnosis."


def screen(args: Namespace) -> Outcome:
    """Compare each file with the baseline: by its cycles, or by the published recipe."""
    baseline, paths = _inputs.expand(args.baseline), _inputs.expand(args.files)
    others = ["limit"] if args.cycle else ["scale", "alpha", "min_cycles"]
    if wrong := [name.replace("_", "-") for name in others if getattr(args, name) is not None]:
        raise ValueError(f"--{wrong[0]} {'does not go with' if args.cycle else 'needs'} --cycle")
    if shared := {path.resolve() for path in baseline} & {path.resolve() for path in paths}:
        warnings.warn(
            f"{len(shared)} of the files are in the baseline too, so their passing means nothing",
            stacklevel=1,
        )
    outcome = (_by_cycles if args.cycle else _as_published)(args, baseline, paths)
    return Outcome(outcome.data, [] if args.output == _outputs.STDOUT else outcome.parts)


def _by_cycles(args: Namespace, baseline: list[Path], paths: list[Path]) -> Outcome:
    """Each person's muscles against the norm, with a figure and a table."""
    tables, figures = _claimed(args, baseline, paths)
    controls = [_cycles(args, path) for path in baseline]
    norm = recipes.normative(args.scale or "level", alpha=args.alpha or 0.05)
    with _numbered(baseline):
        norm.fit(controls)
    people, results = [_cycles(args, path) for path in paths], []
    for path, person in zip(paths, people, strict=True):
        with _inputs.naming(path):
            results.append(norm.compare(person))

    outcome = Outcome(
        {"baseline": len(baseline), "scale": norm.scale, "alpha": norm.alpha, "results": []}, []
    )
    rows: dict[Path, list[dict[str, np.ndarray]]] = {}
    for i, (path, person, result) in enumerate(zip(paths, people, results, strict=True)):
        _describe(path, len(person), result, outcome)
        if tables:
            file = np.full(len(result.channels), str(path))
            rows.setdefault(tables[i], []).append({"file": file, **result.columns()})
        if figures:
            figures[i].parent.mkdir(parents=True, exist_ok=True)
            _outputs.draw(figures[i], partial(plot.cycles, person, norm, title=path.stem))
    for target, own in rows.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        write_tables(target, own)
    outcome.parts.append(
        f"Against {len(baseline)} controls, by {norm.scale}, at a significance level of "
        f"{norm.alpha:g}. {_NO_DIAGNOSIS}"
    )
    return outcome


def _claimed(
    args: Namespace, baseline: list[Path], paths: list[Path]
) -> tuple[list[Path], list[Path]]:
    """Where each person's table goes, and their figure."""
    inputs, output, figures = [*baseline, *paths], args.output, []
    if args.plot is not None:
        several = [args.plot.with_stem(f"{args.plot.stem}-{path.stem}") for path in paths]
        figures = several if len(paths) > 1 else [args.plot]
    if output is None or output == _outputs.STDOUT or (output.suffix and not output.is_dir()):
        tables = [] if output is None else [output] * len(paths)
        _outputs.claim_rows(args, inputs)
        files = []
    else:
        files = tables = [output / f"{path.stem}.csv" for path in paths]
        figures = figures or [table.with_suffix(".png") for table in tables]
    _outputs.claim(
        Namespace(**vars(args) | {"plot": None}), inputs, [*files, *figures], makes_folders=True
    )
    return tables, figures


def _cycles(args: Namespace, path: Path) -> preprocess.Cycles:
    """People may differ in rate, since their cycles no longer have one."""
    ((_, raw, *_),) = _inputs.read_files(args, [path])
    with about(path):
        recording = checked(args, raw, but=_MENDED)
        envelope = preprocess.linear_envelope(
            recording if args.band else preprocess.bandpass(recording)
        )
        return preprocess.cycles(envelope, args.cycle, min_cycles=args.min_cycles or 2)


def _describe(path: Path, count: int, result: recipes.Comparison, outcome: Outcome) -> None:
    columns = result.columns()
    muscles = [
        dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)
    ]
    facts = {"file": path, "cycles": count, "p_value": result.p_value, "flagged": result.flagged}
    phases = [phase._asdict() for phase in result.phases]
    outcome.data["results"].append(facts | {"muscles": muscles, "phases": phases})
    rows = [
        [
            m["channel"],
            m["phases"],
            f"{m['p_value']:.2g}",
            f"{m['peak_z']:+.1f}",
            f"{m['peak_phase']:.0f}",
        ]
        for m in muscles
    ]
    outcome.parts += [
        f"{path}, {count} cycles: {repr(result).splitlines()[0]}",
        table(["Muscle", "Differs", "p", "Furthest z", "At, %"], rows, left=2),
        "",
    ]


@contextmanager
def _numbered(paths: list[Path]) -> Iterator[None]:
    """Call a model's inputs by their files' names in its warnings and errors."""

    def named(message: object) -> str:
        return re.sub(r"X\[(\d+)\]", lambda found: str(paths[int(found[1])]), str(message))

    try:
        with warnings.catch_warnings(record=True) as caught:
            yield
    except ValueError as error:
        raise ValueError(named(error)) from error
    for warning in caught:
        warnings.warn(named(warning.message), warning.category, stacklevel=1)


def _as_published(args: Namespace, baseline: list[Path], paths: list[Path]) -> Outcome:
    """Each file's SPE against the baseline's limit, and the feature that adds most to it."""
    _outputs.claim_rows(args, [*baseline, *paths])
    recordings, kind = [], args.limit or "calibrated"
    for path, raw, *_ in _inputs.read_files(args, [*baseline, *paths]):
        with about(path):
            # The recipe warns of a flat channel itself.
            recordings.append(checked(args, raw, but=(*_MENDED, "flat")))
    controls, people = recordings[: len(baseline)], recordings[len(baseline) :]
    with progress("Screening"):
        with _numbered(baseline):
            model = recipes.screening(controls[0].fs, limit=kind).fit(controls)
        with _numbered(paths):
            contributions, flagged = model.contributions(people), model.predict(people) < 0
    spe, limit = contributions.sum(1), model.monitor_.spe_limit_
    causes = model.get_feature_names_out(controls[0].channels)[contributions.argmax(1)].astype(str)
    _outputs.draw(args.plot, lambda: plot.spe(spe, limit, names=[path.stem for path in paths]))

    files = np.array([str(path) for path in paths])
    columns = {"file": files, "spe": spe, "flagged": flagged, "largest_contribution": causes}
    if args.output is not None:
        write_tables(args.output, [columns])
    values = list(zip(*columns.values(), strict=True))
    rows = [
        [file, *(("flagged", cause) if is_flagged else ("normal", "")), f"{value:.4g}"]
        for file, value, is_flagged, cause in values
    ]
    results = [dict(zip(columns, own, strict=True)) for own in values]
    return Outcome(
        {"limit": limit, "baseline": len(baseline), "results": results},
        [
            table(["File", "Result", "Differs most in", "SPE"], rows, left=3),
            f"The limit is {limit:.4g} ({kind}, from {len(baseline)} recordings). {_NO_DIAGNOSIS}",
        ],
    )
