"""`check`, and the warnings that other commands take from it."""

import warnings
from argparse import Namespace
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from .. import Recording, plot, quality
from . import _inputs, _outputs
from ._console import Outcome, complain, table

_HEADER = ["Flat, %", "Lost, %", "Clipped, %", "Mains, %", "Motion, %", "ECG, %", "Activity, dB"]
# A filter hides these, and does not mend them.
_BEFORE_FILTERING = ("flat", "dropout", "clipped")


def check(args: Namespace) -> Outcome:
    """Each channel's measures and problems, with what to do about them."""
    paths = _inputs.expand(args.files)
    _outputs.one_plot(args, paths)
    _outputs.claim_rows(args, paths)
    outcome, rows = Outcome([], []), []
    for path in paths:
        try:
            ((_, raw, *_),) = _inputs.read_files(args, [path])
            with about(path):
                recording = _inputs.filtered(args, raw)
                report = _report(raw, recording)
        except (ValueError, OSError) as error:
            if len(paths) == 1:
                raise
            complain("error", error)
            outcome.status = 1
            continue
        _describe(path, report, outcome)
        rows.append({"file": np.full(len(report.channels), str(path)), **report.columns()})
        outcome.status |= args.strict and any(report.problems)
    _outputs.draw(args.plot, lambda: plot.spectrum(recording))
    if args.output is not None and rows:
        write_tables(args.output, rows)
    return Outcome(
        outcome.data, [] if args.output == _outputs.STDOUT else outcome.parts, outcome.status
    )


def write_tables(path: Path, tables: list[dict[str, np.ndarray]]) -> None:
    """Tables with the same columns, one below the other."""
    _outputs.write_rows(
        path, [(name, np.concatenate([t[name] for t in tables])) for name in tables[0]]
    )


def checked(args: Namespace, raw: Recording, *, but: Collection[str] = ()) -> Recording:
    """The recording after the filters, with a warning for each problem that it still has."""
    recording = _inputs.filtered(args, raw)
    for line in _report(raw, recording).lines(set(quality.PROBLEMS).difference(but)):
        warnings.warn(line, stacklevel=1)
    return recording


@contextmanager
def about(path: Path) -> Iterator[None]:
    """Put a file's name in front of the warnings and errors of work on it."""
    try:
        with warnings.catch_warnings(record=True) as caught, _inputs.naming(path):
            yield
    finally:
        for warning in caught:
            warnings.warn(f"{path}: {warning.message}", warning.category, stacklevel=1)


def _report(raw: Recording, filtered: Recording) -> quality.Report:
    report = quality.check(filtered)
    if filtered is not raw:
        before = quality.check(raw).measures
        report.measures.update({name: before[name] for name in _BEFORE_FILTERING})
    return report


def _describe(path: Path, report: quality.Report, outcome: Outcome) -> None:
    problems = report.columns()["problems"]
    rows = [
        [name, problems[c] or "none", *(_cell(values[c]) for values in report.measures.values())]
        for c, name in enumerate(report.channels)
    ]
    summary, *advice = repr(report).split("\n")
    gap = "\n" if outcome.parts else ""
    outcome.parts += [
        f"{gap}{path}: {summary}",
        table(["Channel", "Problems", *_HEADER], rows, left=2),
        *advice,
    ]
    outcome.data.append(
        {
            "file": path,
            "channels": report.channels,
            "problems": [
                [name for name in quality.PROBLEMS if name in own] for own in report.problems
            ],
            "measures": report.measures,
            "findings": [finding._asdict() for finding in report.findings],
            "not_judged": report.not_judged,
        }
    )


def _cell(value: float) -> str:
    return "-" if np.isnan(value) else f"{value:.1f}"
