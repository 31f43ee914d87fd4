"""The kinds of value, and the groups of options, that commands share."""

import argparse
import math
import re
from pathlib import Path
from typing import Any


def positive(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a positive number, not {text!r}")


def length(text: str) -> int | float:
    """Samples as an int, or seconds as a float."""
    if found := re.fullmatch(r"(.+?)\s*(ms|s)", text):
        return positive(found[1]) / (1000 if found[2] == "ms" else 1)
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(
            f"expected samples, as in 256, or a time, as in 200ms; not {text!r}"
        )
    return int(text)


def seconds(text: str) -> float:
    """A time above zero, with or without "s", "ms" or "min"."""
    number, unit = re.sub(r"\s*(ms|s|min)$", "", text), text[-3:].lstrip("0123456789. ")
    return positive(number) * {"ms": 1e-3, "min": 60}.get(unit, 1)


def _moment(text: str) -> float:
    return 0.0 if re.fullmatch(r"0+\.?0*\s*(ms|s|min)?", text) else seconds(text)


def _band(text: str) -> tuple[float | None, float | None]:
    edges = [edge.strip() for edge in re.split("[,:-]", text)]
    if len(edges) != 2 or not any(edge.strip("0.") for edge in edges):
        raise argparse.ArgumentTypeError(f"expected two edges in Hz, as in 20,450; not {text!r}")
    low, high = (positive(edge) if edge.strip("0.") else None for edge in edges)
    return low, high


def items(text: str) -> list[str]:
    """A list with commas, other than those in brackets as in `BP(low=20,high=60)`."""
    return [item.strip() for item in re.split(r",(?![^(]*\))", text) if item.strip()]


def rates(text: str) -> list[float]:
    return [positive(item) for item in items(text)]


def channels(text: str) -> list[str | int]:
    return [int(item) if item.isdecimal() else item for item in items(text)]


def reading(parser: argparse.ArgumentParser, count: str = "+") -> None:
    parser.add_argument(
        "files", nargs=count, type=Path, metavar="FILE", help="a recording, or a folder of them"
    )
    add = parser.add_argument_group("reading").add_argument
    add("--fs", type=positive, metavar="HZ", help="the sampling rate, for files that give none")
    add("--channels", type=channels, metavar="A,B", help="names, or indices from 0")
    add("--sheet", help="the sheet of a workbook")
    add("--variable", metavar="NAME", help="the array of an NPZ or MAT file")
    add("--time-axis", type=int, choices=(0, 1), help="of that array (default: the longer)")
    add("--encoding", help="of a text file (default: detected)")
    add("--delimiter", metavar="CHAR", help="of a text file (default: detected)")
    add("--decimal", choices=(".", ","), metavar="MARK", help="of a text file (default: detected)")


def labelling(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("labels")
    source = group.add_mutually_exclusive_group().add_argument
    source(
        "--labels",
        metavar="NAME",
        help="their column or variable (default: label, class, gesture...)",
    )
    source(
        "--pattern", help="take them from file names: '{label}_{rep}.csv', or a regular expression"
    )
    group.add_argument("--repetitions", metavar="NAME", help="their column or variable")
    group.add_argument(
        "--ignore", type=items, default=[], metavar="A,B", help="labels to leave out"
    )


def windowing(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("windows, in samples or as 200ms").add_argument
    add("--size", type=length, default=0.256, help="their length (default: 256ms)")
    add("--hop", type=length, help="their spacing (default: half their length)")


def cropping(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the part of each file to use").add_argument
    add("--start", type=_moment, metavar="SECONDS", help="(default: 0)")
    add("--stop", type=seconds, metavar="SECONDS", help="(default: its end)")


def analysing(parser: argparse.ArgumentParser, how: str = "with zero phase") -> None:
    """`_inputs.read_files` crops by these, and `_inputs.filtered` filters."""
    cropping(parser)
    add = parser.add_argument_group(f"filters, {how}").add_argument
    add("--band", type=_band, metavar="LOW,HIGH", help="a band-pass in Hz; 20, is a high-pass")
    add("--notch", type=rates, default=[], metavar="HZ", help="such as 50, or 60,120,180")


def command(commands: Any, name: str, module: str, text: str, *, plot: str | None = None) -> Any:
    sub = commands.add_parser(name, help=text, description=text[0].upper() + text[1:] + ".")
    absent = dict.fromkeys(["plot", "labels", "repetitions", "pattern", "start", "stop", "band"])
    sub.set_defaults(run=(module, name.replace("-", "_")), notch=[], targets=[], **absent)
    sub.add_argument("--json", action="store_true", help="print JSON instead of tables")
    sub.add_argument("-f", "--force", action="store_true", help="overwrite existing files")
    if plot:
        sub.add_argument(
            "--plot", type=Path, metavar="FILE", help=f"draw {plot} (.png, .svg, .pdf)"
        )
    return sub


def output(sub: Any, text: str, *, required: bool = False) -> None:
    sub.add_argument("-o", "--output", type=Path, metavar="PATH", required=required, help=text)
