"""The command that screens recordings."""

from pathlib import Path
from typing import Any

from .options import (
    command,
    reading,
)


def add_commands(commands: Any) -> None:
    """Add them to the parser's `commands`."""
    sub = command(
        commands,
        "screen",
        "._screen",
        "flag recordings that differ from a healthy baseline",
        plot="the SPE chart",
    )
    sub.add_argument(
        "--baseline",
        nargs="+",
        type=Path,
        required=True,
        metavar="FILE",
        help="one recording a healthy person",
    )
    sub.add_argument(
        "--limit",
        choices=("calibrated", "jackson-mudholkar"),
        default="calibrated",
        help="(default: %(default)s)",
    )
    reading(sub)
