"""The command that compares codecs."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from .options import command, items, output, positive, rates, reading, windowing


def add_commands(commands: Any) -> None:
    """Add it to the parser's `commands`."""
    sub = command(
        commands,
        "bench-codecs",
        "._bench",
        "compare myokern's codecs, others and your own on recordings",
        plot="rate-distortion curves",
    )
    add = sub.add_argument
    add("--rates", type=rates, metavar="A,B", help="bits per sample (default: 4,3.2,2.4,2.032,1.6)")
    add("--codecs", type=items, metavar="A,B", help="only these built-in ones (default: all)")
    add(
        "--reference", metavar="NAME", help="the codec that BD-rates are against (default: myokern)"
    )
    add("--repeats", type=int, default=3, metavar="N", help="timings of each point (default: 3)")
    add(
        "--merge",
        type=Path,
        action="append",
        default=[],
        metavar="JSON",
        help="an earlier report to include; with this, FILE may be left out",
    )
    output(sub, "a file for the results: CSV if it ends in .csv, and else JSON")

    add = sub.add_argument_group("your own codec").add_argument
    add(
        "--add",
        action="append",
        default=[],
        metavar="MODULE:NAME",
        help="a benchmark.Codec, or a list of them, in a module or a .py file",
    )
    add(
        "--encode", metavar="COMMAND", help="a program, with {input} {output} and perhaps {setting}"
    )
    add("--decode", metavar="COMMAND", help="its inverse, with {input} {output}")
    add("--name", help="in the report (default: the program's)")
    add("--format", choices=("raw", "wav", "npy"), help="of the samples (default: raw)")
    add("--suffix", metavar=".EXT", help="of the coded file (default: .bin)")
    add("--span", type=float, nargs=2, metavar=("A", "B"), help="a range of {setting} to search")
    add("--settings", type=_settings, metavar="A,B", help="or all the values that it takes")
    add("--timeout", type=positive, metavar="SECONDS", help="of each call (default: 60)")
    add("--codec-version", metavar="TEXT", help="to keep in the report")

    add = sub.add_argument_group("recognition").add_argument
    add("--labels", metavar="NAME", help="their column or variable")
    add("--repetitions", metavar="NAME", help="their column or variable")
    add(
        "--recipe",
        type=lambda text: text.replace("-", "_"),
        choices=("hudgins_lda", "accurate", "hos_knn", "robust"),
        default="hudgins_lda",
        help="the recipe that tests it (default: %(default)s)",
    )
    reading(sub, "*")
    windowing(sub)


def _settings(text: str) -> list[float | str]:
    """Numbers where they are written as Python writes them, so that the program gets each as is."""

    def setting(item: str) -> float | str:
        for kind in (int, float):
            with suppress(ValueError):
                if str(kind(item)) == item and item.strip("-") not in ("nan", "inf"):
                    return kind(item)
        return item

    return [setting(item) for item in items(text)]
