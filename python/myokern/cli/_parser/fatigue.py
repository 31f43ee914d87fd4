"""The command that measures fatigue."""

from typing import Any

from .options import analysing, command, length, output, positive, reading


def add_commands(commands: Any) -> None:
    """Add it to the parser's `commands`."""
    sub = command(
        commands,
        "fatigue",
        "._fatigue",
        "give the course and slope of MNF, MDF, RMS and Dimitrov's index",
        plot="each measure with its trend",
    )
    output(sub, "a .csv or .npz file with a row for each channel and epoch; - is standard output")
    group = sub.add_argument_group("epochs, in samples or as 500ms")
    either = group.add_mutually_exclusive_group().add_argument
    either("--window", type=length, default=0.5, help="their length (default: 500ms)")
    either("--bursts", action="store_true", help="take each burst for an epoch")
    group.add_argument("--hop", type=length, help="their spacing (default: their length)")
    add = sub.add_argument_group("the band of the spectral measures").add_argument
    add("--low", type=positive, default=10.0, metavar="HZ", help="(default: 10)")
    add("--high", type=positive, default=500.0, metavar="HZ", help="(default: 500)")
    add = sub.add_argument_group("conduction velocity, for channels along the fibres").add_argument
    add("--spacing", type=positive, metavar="MM", help="the distance between neighbours")
    add(
        "--differences",
        type=int,
        choices=(0, 1, 2),
        default=0,
        help="times to subtract neighbours first: 2 for monopolar channels (default: 0)",
    )
    reading(sub)
    analysing(sub)
