"""The commands of the codec."""

from pathlib import Path
from typing import Any

from .options import (
    command,
    output,
    positive,
    reading,
)


def add_commands(commands: Any) -> None:
    """Add them to the parser's `commands`."""
    sub = command(
        commands,
        "compress",
        "._archive",
        "write .myo files, lossless unless a target is given",
        plot="original against decoded",
    )
    output(sub, "a file, or a folder (default: beside each input)")
    target = sub.add_mutually_exclusive_group().add_argument
    target("--prd", type=float, metavar="PERCENT", help="the largest PRD of any channel")
    target("--bits-per-sample", type=positive, metavar="BITS", help="the largest size")
    target("--max-error", type=float, metavar="ERROR", help="the largest error of any sample")
    sub.add_argument(
        "--effort", choices=("default", "fast"), help="fast trades a little size for speed"
    )
    sub.add_argument(
        "--preserve",
        choices=("spectrum",),
        help="with --prd or --bits-per-sample: keep each band's energy, as fatigue studies need",
    )
    sub.add_argument("--method", help="the coding method (default: the best for the signal)")
    sub.add_argument(
        "--workers", type=int, default=1, metavar="N", help="threads; -1 is every core"
    )
    reading(sub)

    sub = command(commands, "decompress", "._archive", "decode .myo files", plot="the signals")
    sub.add_argument(
        "files", nargs="+", type=Path, metavar="FILE", help="a .myo file, or a folder of them"
    )
    output(sub, "a file, or a folder (default: beside each input)")
    sub.add_argument(
        "--format",
        choices=("npz", "csv", "mat", "npy"),
        help="(default: the output's suffix, else npz)",
    )
    sub.add_argument(
        "--recover", action="store_true", help="save the intact blocks of a damaged file"
    )
    sub.add_argument(
        "--workers", type=int, default=1, metavar="N", help="threads; -1 is every core"
    )
