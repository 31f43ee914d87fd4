"""The commands that check recordings, and screen them."""

from pathlib import Path
from typing import Any

from .options import analysing, command, output, positive, reading


def add_commands(commands: Any) -> None:
    """Add them to the parser's `commands`."""
    sub = command(
        commands,
        "check",
        "._check",
        "find flat channels, dropouts, clipping, mains hum, motion artefact, ECG and noise",
        plot="the spectra",
    )
    output(sub, "a .csv or .npz file with a row for each channel; - is standard output")
    sub.add_argument("--strict", action="store_true", help="exit with 1 if there is a problem")
    reading(sub)
    analysing(sub)

    sub = command(
        commands,
        "screen",
        "._screen",
        "flag recordings that differ from a healthy baseline",
        plot="each person over the normative band, or without --cycle the SPE chart",
    )
    sub.add_argument(
        "--baseline",
        nargs="+",
        type=Path,
        required=True,
        metavar="FILE",
        help="one recording a healthy person",
    )
    output(sub, "a .csv or .npz file; with --cycle, or a folder for each person's figure and table")
    add = sub.add_argument_group("by cycles, which sees level and timing").add_argument
    add("--cycle", metavar="EVENT", help="the event that starts each, such as 'Right Foot Strike'")
    add(
        "--scale",
        choices=("level", "shape"),
        help="shape ignores each muscle's gain (default: level)",
    )
    add(
        "--alpha",
        type=positive,
        help="the significance level (default: 0.05, for 19 controls or more)",
    )
    add("--min-cycles", type=int, metavar="N", help="in each file (default: 2)")
    add = sub.add_argument_group("without --cycle, by the published recipe").add_argument
    add("--limit", choices=("calibrated", "jackson-mudholkar"), help="(default: calibrated)")
    reading(sub)
    analysing(sub)
