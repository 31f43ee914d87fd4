"""The commands that show what files hold."""

from typing import Any

from .options import analysing, command, items, labelling, output, reading, windowing


def add_commands(commands: Any) -> None:
    """Add them to the parser's `commands`."""
    sub = command(
        commands,
        "demo",
        "._demo",
        "train, test and compress a recording, or a simulated one",
        plot="the confusion matrix",
    )
    reading(sub, "*")
    labelling(sub)
    windowing(sub)
    sub.set_defaults(rectified=False, compact=False, rest=None)

    sub = command(
        commands, "info", "._describe", "say what files hold", plot="the signals and their bursts"
    )
    reading(sub)

    sub = command(
        commands,
        "features",
        "._describe",
        "compute features over windows",
        plot="each feature over time",
    )
    sub.add_argument(
        "--features",
        type=items,
        default=["hudgins"],
        metavar="A,B",
        help="names or sets (default: hudgins)",
    )
    sub.add_argument("--remove-mean", action="store_true", help="remove each window's mean first")
    output(sub, "a .csv or .npz file with a row a window; - is standard output")
    reading(sub)
    analysing(sub)
    labelling(sub)
    windowing(sub)
