"""`bench-codecs`."""

import json
import math
from argparse import Namespace
from dataclasses import replace

from .. import plot, recipes
from .._base.files import atomic_write
from ..codec import benchmark
from . import _inputs, _outputs
from ._console import Outcome, progress


def bench_codecs(args: Namespace) -> Outcome:
    """Every installed codec on every file. Files with labels also test recognition."""
    paths = _inputs.expand(args.files)
    _outputs.claim(args, paths, [args.output])
    codecs = benchmark.ours() + benchmark.peers()
    if args.codecs:
        known = {_key(codec.name): codec.name for codec in codecs}
        for name in args.codecs:
            if _key(name) not in known:
                raise ValueError(
                    f"no codec {name!r} is installed; there are {', '.join(known.values())}"
                )
        codecs = [codec for codec in codecs if _key(codec.name) in map(_key, args.codecs)]

    recordings = {}
    for path in paths:
        recording = _inputs.read_one(args, path, need_rate=False)[0]
        recordings[str(path)] = (
            replace(recording, labels=None) if math.isnan(recording.fs) else recording
        )
    labelled = [recording for recording in recordings.values() if recording.labels is not None]
    size, hop = _inputs.window_shape(args, labelled[0].fs if labelled else 1000)
    with progress("Measuring") as update:
        report = benchmark.run(
            recordings,
            codecs,
            rates=args.rates or benchmark.RATES,
            model=getattr(recipes, args.recipe) if labelled else None,
            size=size,
            hop=hop,
            progress=update,
        )
    if not report.points:
        raise ValueError(f"nothing could be measured: {report.skipped[0].reason}")
    if args.output is not None:
        with atomic_write(args.output) as file:
            file.write(report.to_json().encode())
    _outputs.draw(args.plot, lambda: plot.rate_distortion(report))
    return Outcome(json.loads(report.to_json()), [report.table()])


def _key(name: str) -> str:
    return name.lower().replace(" ", "")
