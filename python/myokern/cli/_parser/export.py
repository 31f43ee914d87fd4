"""The command that writes a model for a microcontroller."""

from pathlib import Path
from typing import Any

from .options import command, length, output, positive, reading


def add_commands(commands: Any) -> None:
    """Add it to the parser's `commands`."""
    text = "write a model for a microcontroller, and compare it with the host on any recordings"
    sub = command(commands, "export", "._export", text)
    add = sub.add_argument
    add("model", type=Path, metavar="MODEL", help="a file from train or mk.save")
    output(sub, "the image: .mkt, or .h or .c for a C array", required=True)
    add("--hop", type=length, help="from one decision to the next (default: the model's own)")
    add("--weights", choices=("int8", "float32"), default="int8", help="(default: %(default)s)")
    add("--steadiness", type=positive, help="add the decision filter and events; 1 is usual")
    add("--rest", metavar="LABEL", help="the class that commands nothing (default: 0, or rest)")
    add("--min-confidence", type=float, default=0.0, metavar="SHARE", help="(default: 0)")
    add("--queue", type=length, help="the frames that can wait for a decision (default: two hops)")
    reading(sub, "*")
