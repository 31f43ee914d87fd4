"""Every command's arguments."""

import argparse
import math
import re
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__, isa

RECIPES = ("accurate", "hudgins_lda", "hos_knn")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"myokern: error: {message} (see {self.prog} --help)\n")


def _positive(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a positive number, not {text!r}")


def _length(text: str) -> int | float:
    """Samples as an int, or seconds as a float."""
    if found := re.fullmatch(r"(.+?)\s*(ms|s)", text):
        return _positive(found[1]) / (1000 if found[2] == "ms" else 1)
    if not text.isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(
            f"expected samples, as in 256, or a time, as in 200ms; not {text!r}"
        )
    return int(text)


def _items(text: str) -> list[str]:
    """A list with commas, other than those in brackets as in `BP(low=20,high=60)`."""
    return [item.strip() for item in re.split(r",(?![^(]*\))", text) if item.strip()]


def _rates(text: str) -> list[float]:
    return [_positive(item) for item in _items(text)]


def _channels(text: str) -> list[str | int]:
    return [int(item) if item.isdecimal() else item for item in _items(text)]


def _reading(parser: argparse.ArgumentParser, count: str = "+") -> None:
    parser.add_argument(
        "files", nargs=count, type=Path, metavar="FILE", help="a recording, or a folder of them"
    )
    add = parser.add_argument_group("reading").add_argument
    add("--fs", type=_positive, metavar="HZ", help="the sampling rate, for files that give none")
    add("--channels", type=_channels, metavar="A,B", help="names, or indices from 0")
    add("--sheet", help="the sheet of a workbook")
    add("--variable", metavar="NAME", help="the array of an NPZ or MAT file")
    add("--time-axis", type=int, choices=(0, 1), help="of that array (default: the longer)")
    add("--encoding", help="of a text file (default: detected)")
    add("--delimiter", metavar="CHAR", help="of a text file (default: detected)")
    add("--decimal", choices=(".", ","), metavar="MARK", help="of a text file (default: detected)")


def _labelling(parser: argparse.ArgumentParser) -> None:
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
        "--ignore", type=_items, default=[], metavar="A,B", help="labels to leave out"
    )


def _windowing(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("windows, in samples or as 200ms").add_argument
    add("--size", type=_length, default=0.256, help="their length (default: 256ms)")
    add("--hop", type=_length, help="their spacing (default: half their length)")


def build_parser() -> argparse.ArgumentParser:
    """The parser. It sets `run` to the module and the function of the command."""
    parser = _Parser(prog="myokern", description="Recognise, screen and compress surface EMG.")
    parser.add_argument("--version", action="version", version=f"myokern {__version__} ({isa()})")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)

    def command(name: str, module: str, text: str, *, plot: str | None = None) -> Any:
        sub = commands.add_parser(name, help=text, description=text[0].upper() + text[1:] + ".")
        sub.set_defaults(
            run=(module, name.replace("-", "_")), plot=None, labels=None, repetitions=None
        )
        sub.add_argument("--json", action="store_true", help="print JSON instead of tables")
        sub.add_argument("-f", "--force", action="store_true", help="overwrite existing files")
        if plot:
            sub.add_argument(
                "--plot", type=Path, metavar="FILE", help=f"draw {plot} (.png, .svg, .pdf)"
            )
        return sub

    def output(sub: Any, text: str, *, required: bool = False) -> None:
        sub.add_argument("-o", "--output", type=Path, metavar="PATH", required=required, help=text)

    def recipe(sub: Any) -> None:
        sub.add_argument(
            "--recipe",
            type=lambda text: text.replace("-", "_"),
            choices=RECIPES,
            default=RECIPES[0],
            help="(default: %(default)s)",
        )
        _reading(sub)
        _labelling(sub)
        _windowing(sub)

    sub = command(
        "demo",
        "._demo",
        "train, test and compress a recording, or a simulated one",
        plot="the confusion matrix",
    )
    _reading(sub, "*")
    _labelling(sub)
    _windowing(sub)

    sub = command("info", "._describe", "say what files hold", plot="the signals and their bursts")
    _reading(sub)

    sub = command(
        "features", "._describe", "compute features over windows", plot="each feature over time"
    )
    sub.add_argument(
        "--features",
        type=_items,
        default=["hudgins"],
        metavar="A,B",
        help="names or sets (default: hudgins)",
    )
    sub.add_argument("--remove-mean", action="store_true", help="remove each window's mean first")
    output(sub, "a .csv or .npz file with a row a window; - is standard output")
    _reading(sub)
    _labelling(sub)
    _windowing(sub)

    sub = command("train", "._recognise", "fit a recipe to labelled recordings and save the model")
    output(sub, "the model file", required=True)
    recipe(sub)

    sub = command(
        "predict",
        "._recognise",
        "label each window with a saved model",
        plot="the labels over time",
    )
    sub.add_argument("model", type=Path, metavar="MODEL", help="a file from train or mk.save")
    sub.add_argument("--hop", type=_length, help="the windows' spacing (default: as in training)")
    output(sub, "a .csv or .npz file with a row a window; - is standard output")
    _reading(sub)
    _labelling(sub)

    sub = command(
        "evaluate",
        "._recognise",
        "test a recipe on repetitions that it was not trained on",
        plot="the confusion matrix",
    )
    sub.add_argument(
        "--protocol",
        choices=("holdout", "leave-one-out"),
        default="holdout",
        help="test on the later half of the repetitions (the default), or on each in turn",
    )
    recipe(sub)

    sub = command(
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
    _reading(sub)

    sub = command(
        "compress",
        "._archive",
        "write .myo files, lossless unless a target is given",
        plot="original against decoded",
    )
    output(sub, "a file, or a folder (default: beside each input)")
    target = sub.add_mutually_exclusive_group().add_argument
    target("--prd", type=float, metavar="PERCENT", help="the largest PRD of any channel")
    target("--bits-per-sample", type=_positive, metavar="BITS", help="the largest size")
    target("--max-error", type=float, metavar="ERROR", help="the largest error of any sample")
    sub.add_argument("--method", help="the coding method (default: the best for the signal)")
    sub.add_argument(
        "--workers", type=int, default=1, metavar="N", help="threads; -1 is every core"
    )
    _reading(sub)

    sub = command("decompress", "._archive", "decode .myo files", plot="the signals")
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

    sub = command(
        "bench-codecs",
        "._bench",
        "compare myokern's codecs and others on recordings",
        plot="rate-distortion curves",
    )
    sub.add_argument(
        "--rates", type=_rates, metavar="A,B", help="bits a sample (default: 4,3.2,2.4,2.032,1.6)"
    )
    sub.add_argument(
        "--codecs", type=_items, metavar="A,B", help="only these (default: all installed)"
    )
    output(sub, "a file for the results as JSON")
    sub.add_argument(
        "--labels", metavar="NAME", help="their column or variable, to test recognition"
    )
    sub.add_argument("--repetitions", metavar="NAME", help="their column or variable")
    _reading(sub)
    _windowing(sub)
    return parser
