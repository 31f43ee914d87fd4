"""The commands that work on a live source."""

from pathlib import Path
from typing import Any

from .options import channels, command, items, length, output, positive, seconds

_SOURCES = "lsl:NAME, serial:PORT, brainflow:BOARD, simulate, a file, or - for standard input"


def _source(sub: Any) -> None:
    sub.add_argument("source", metavar="SOURCE", help=_SOURCES)
    add = sub.add_argument_group("the source").add_argument
    add("--fs", type=positive, metavar="HZ", help="the sampling rate, if it gives none")
    add("--channels", type=channels, metavar="A,B", help="names, or indices from 0")
    add("--duration", type=seconds, metavar="SECONDS", help="stop after so long")
    add(
        "--speed",
        type=lambda text: float(text) if text == "inf" else positive(text),
        default=1.0,
        metavar="TIMES",
        help="of a file or the simulator (default: 1; inf never waits)",
    )
    add("--loop", action="store_true", help="start a file again at its end")
    add(
        "--max-delay",
        type=seconds,
        default=0.3,
        metavar="SECONDS",
        help="after which it counts as silent, and a sample as stale (default: %(default)s)",
    )
    add(
        "--timeout",
        type=seconds,
        default=5.0,
        metavar="SECONDS",
        help="to wait for it to appear (default: 5)",
    )


def add_commands(commands: Any) -> None:
    """Add them to the parser's `commands`."""
    _source(command(commands, "watch", "._live", "show a live source's levels, rate and faults"))

    sub = command(commands, "record", "._live", "record a live source, with prompts as its labels")
    output(sub, "a .myo file", required=True)
    _source(sub)
    add = sub.add_argument_group("prompts").add_argument
    add("--prompt", type=items, metavar="A,B", help="gestures, with rest and perhaps idle")
    add("--rounds", type=int, metavar="N", help="(default: 3)")
    add("--hold", type=seconds, metavar="SECONDS", help="of each gesture (default: 3)")
    add("--pause", type=seconds, metavar="SECONDS", help="between gestures (default: 3)")
    add("--idle", type=seconds, metavar="SECONDS", help="of free movement (default: 30)")
    add("--rest", metavar="LABEL", help="the prompt that means rest (default: rest)")

    sub = command(commands, "run", "._live", "turn a live source into commands, as lines of JSON")
    add = sub.add_argument
    add("model", type=Path, metavar="MODEL", help="a file from train; it may be replaced meanwhile")
    _source(sub)
    add(
        "--to",
        action="append",
        default=[],
        metavar="ADDRESS",
        help="send them to osc://HOST:PORT or lsl:NAME too",
    )
    add("--record", type=Path, metavar="FILE", help="keep the samples in a .myo file")
    add("--hop", type=length, help="from one decision to the next (default: 50ms)")
    add("--steadiness", type=positive, help="more gives fewer mistakes, later (default: 1)")
    add("--rest", metavar="LABEL", help="the class that commands nothing (default: rest, or 0)")
    add("--hold", action="store_true", help="also send the strength at each decision of a gesture")

    sub = command(commands, "replay", "._live", "serve a file as a live source")
    _source(sub)
    sub.add_argument(
        "--to", default="-", metavar="ADDRESS", help="lsl:NAME, or - for rows of text (the default)"
    )
