"""`bench-codecs`."""

import json
import math
import sys
from argparse import Namespace
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from .. import io, plot, recipes
from ..codec import benchmark
from . import _inputs, _outputs
from ._console import Outcome, progress


def bench_codecs(args: Namespace) -> Outcome:
    """Every installed codec on every file. Files with labels also test recognition."""
    if not args.files and not args.merge:
        raise ValueError("name the recordings to measure, or reports to --merge")
    paths = _inputs.expand(args.files) if args.files else []
    _outputs.claim(args, [*paths, *args.merge], [args.output])
    reports = [benchmark.Report.load(path) for path in args.merge]
    own = [*(codec for name in args.add for codec in _imported(name)), *_program(args)]
    if own and not paths:
        raise ValueError("name the recordings to measure your codec on")
    codecs = own + _built_in(args.codecs, own) if paths else []
    names = [codec.name for codec in codecs if codec.lossy]
    names += [p.codec for report in reports for p in report.points if p.rate is not None]
    reference = None if args.reference is None else _named(args.reference, names, "lossy codec")

    if paths:
        reports.append(_measure(args, paths, codecs))
    report = reports[0].merge(*reports[1:])
    if not report.points:
        reason = report.skipped[0].reason if report.skipped else "the reports are empty"
        raise ValueError(f"nothing could be measured: {reason}")
    if not any(p.codec == reference and p.rate is not None for p in report.points):
        reference = None  # The table says why it has no results.
    if args.output is not None:
        report.save(args.output, reference)
    _outputs.draw(args.plot, lambda: plot.rate_distortion(report))
    return Outcome(json.loads(report.to_json(reference)), [report.table(reference)])


def _measure(args: Namespace, paths: list[Path], codecs: list[benchmark.Codec]) -> benchmark.Report:
    recordings = {}
    for path in paths:
        recording = io.scan(path, **_inputs.options(args)).read()
        recordings[str(path)] = (
            replace(recording, labels=None) if math.isnan(recording.fs) else recording
        )
    labelled = [recording for recording in recordings.values() if recording.labels is not None]
    size, hop = _inputs.window_shape(args, labelled[0].fs if labelled else 1000)
    with progress("Measuring") as update:
        return benchmark.run(
            recordings,
            codecs,
            rates=args.rates or benchmark.RATES,
            model=getattr(recipes, args.recipe) if labelled else None,
            size=size,
            hop=hop,
            progress=update,
            repeats=args.repeats,
        )


def _built_in(names: list[str] | None, own: list[benchmark.Codec]) -> list[benchmark.Codec]:
    codecs = benchmark.ours() + benchmark.peers()
    if not names:
        return codecs
    mine = [codec.name for codec in own]
    known = [*mine, *(codec.name for codec in codecs)]
    chosen = {_named(name, known, "codec") for name in names}.difference(mine)
    return [codec for codec in codecs if codec.name in chosen]


def _named(name: str, known: list[str], kind: str) -> str:
    for candidate in (name,) if name in known else known:
        if _key(candidate) == _key(name):
            return candidate
    raise ValueError(
        f"no {kind} {name!r} is installed; there are {', '.join(dict.fromkeys(known))}"
    )


def _imported(name: str) -> list[benchmark.Codec]:
    """The codecs in `module:name` or `file.py:name`."""
    place, _, attribute = name.rpartition(":")
    if not place or not attribute.isidentifier():
        raise ValueError(f"--add takes MODULE:NAME or FILE.py:NAME, not {name!r}")
    file = Path(place).resolve(strict=True) if place.endswith(".py") else None
    sys.path.insert(0, str(file.parent if file else Path.cwd()))
    module = import_module(file.stem if file else place)
    if file and Path(getattr(module, "__file__", None) or "").resolve() != file:
        raise ValueError(f"{place} has the name of another module: rename it")
    found = getattr(module, attribute, None)
    codecs: list[Any] = list(found) if isinstance(found, list | tuple) else [found]
    if not all(isinstance(codec, benchmark.Codec) for codec in codecs):
        raise ValueError(
            f"{place} needs {attribute} = myokern.codec.benchmark.Codec(name, encode, decode)"
        )
    return codecs


def _program(args: Namespace) -> list[benchmark.Codec]:
    options = {n: getattr(args, n) for n in ("format", "suffix", "span", "settings", "timeout")}
    given = {k: v for k, v in (options | {"version": args.codec_version}).items() if v is not None}
    if args.encode is None or args.decode is None:
        if given or args.encode or args.decode or args.name:
            raise ValueError("an outside program needs both --encode and --decode")
        return []
    name = args.name or Path(args.encode.strip().partition(" ")[0].strip("'\"")).name
    return [benchmark.program(name, args.encode, args.decode, **given)]


def _key(name: str) -> str:
    return name.lower().replace(" ", "")
