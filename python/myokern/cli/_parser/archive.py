"""The commands that write a recording again."""

from pathlib import Path
from typing import Any

from ...codec import OPTIONS
from .options import command, output, reading

_OUTPUT = "a file, or a folder (default: beside each input)"
_FORMATS = ("npz", "csv", "mat", "npy", "edf", "bdf", "wav")


def add_commands(commands: Any) -> None:
    """Add them to the parser's `commands`."""
    sub = command(
        commands,
        "compress",
        "._archive",
        "write .myo files, lossless unless a target is given",
        plot="original against decoded",
    )
    output(sub, _OUTPUT)
    target = sub.add_mutually_exclusive_group()
    for option in OPTIONS:
        (target if option.is_target else sub).add_argument(
            "--" + option.name.replace("_", "-"),
            type=option.type,
            choices=option.choices,
            metavar=option.metavar,
            help=option.help,
        )
    _workers(sub)
    _reading(sub)

    sub = command(commands, "decompress", "._archive", "decode .myo files", plot="the signals")
    sub.add_argument(
        "files", nargs="+", type=Path, metavar="FILE", help="a .myo file, or a folder of them"
    )
    output(sub, _OUTPUT)
    sub.add_argument("--format", choices=_FORMATS, help="(default: the output's suffix, else npz)")
    sub.add_argument(
        "--recover", action="store_true", help="save the intact blocks of a damaged file"
    )
    _workers(sub)

    sub = command(commands, "convert", "._archive", "write recordings in another format")
    output(sub, _OUTPUT)
    sub.add_argument("--format", choices=(*_FORMATS, "myo"), help="(default: the output's suffix)")
    _reading(sub)


def _workers(sub: Any) -> None:
    sub.add_argument(
        "--workers", type=int, default=1, metavar="N", help="threads; -1 is every core"
    )


def _reading(sub: Any) -> None:
    reading(sub)
    for name in ("--labels", "--repetitions"):
        sub.add_argument(
            name, metavar="NAME", help="their column or variable, if its name is unusual"
        )
