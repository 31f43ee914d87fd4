"""`export`."""

from argparse import Namespace
from dataclasses import asdict

from .. import model_info, tiny
from . import _inputs, _outputs
from ._console import Outcome


def export(args: Namespace) -> Outcome:
    """Write a model's image, and say what it costs."""
    paths = _inputs.expand(args.files) if args.files else []
    _outputs.claim(args, [args.model, *paths], [args.output])
    hop, queue = (f"{n:.9f}s" if isinstance(n, float) else n for n in (args.hop, args.queue))
    classes = model_info(args.model).classes
    named = {} if classes is None else {str(label): label for label in classes.tolist()}
    report = tiny.export(
        args.model,
        args.output,
        hop,
        args.weights,
        steadiness=args.steadiness,
        rest=named.get(args.rest, args.rest),
        min_confidence=args.min_confidence,
        queue=queue,
        recordings=(recording for _, recording in _inputs.read_alike(args, paths))
        if paths
        else None,
    )
    lines = [
        f"Flash: {report.flash} bytes, and the runtime's code (-DMK_TINY_STEPS={report.steps:#x})",
        f"RAM: {report.ram} bytes, with a decision every {report.hop} samples",
    ]
    if report.agreement is not None:
        lines += [
            f"Agreement with the host: {report.agreement:.2%} on {report.decisions} decisions"
        ]
    return Outcome({"image": args.output, **asdict(report)}, [*lines, f"Saved to {args.output}"])
