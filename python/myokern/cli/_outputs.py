"""Files that commands write: checked before the work starts, and whole or absent after it."""

import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from .._base.extras import require
from .._base.files import atomic_write
from ..io import write_table

STDOUT = Path("-")
_PLOTS = (".png", ".svg", ".pdf", ".jpg", ".jpeg", ".eps")


def claim(
    args: Namespace,
    inputs: Iterable[Path],
    outputs: Iterable[Path | None],
    *,
    makes_folders: bool = False,
) -> None:
    """Refuse, before any work, an output that would replace something, or could not be written."""
    if args.plot is not None:
        require("matplotlib", "plot", "--plot")
        if args.plot.suffix.lower() not in _PLOTS:
            raise ValueError(f"{args.plot}: a plot's name must end in one of {', '.join(_PLOTS)}")
    sources = {path.resolve() for path in inputs}
    taken = set()
    for path in (*outputs, args.plot):
        if path is None:
            continue
        if path == STDOUT:
            raise ValueError("this output cannot go to standard output: name a file")
        if path.resolve() in sources:
            raise ValueError(f"{path} is an input, and is never overwritten")
        if path.resolve() in taken:
            raise ValueError(f"two outputs would both be named {path}: run them apart, with -o")
        if path.is_dir():
            raise ValueError(f"{path} is a folder: name a file")
        if path.is_file() and not args.force:
            raise ValueError(f"{path} exists: pass --force to overwrite it")
        if not path.parent.is_dir() and (path is args.plot or not makes_folders):
            raise ValueError(f"{path}: there is no folder {path.parent}")
        taken.add(path.resolve())


def claim_rows(args: Namespace, inputs: Iterable[Path]) -> None:
    """`claim` for a command whose `--output` goes to `write_rows`."""
    if args.output == STDOUT and args.json:
        raise ValueError("--json and -o - would both write to standard output: choose one")
    file = None if args.output == STDOUT else args.output
    if file and file.suffix.lower() not in (".csv", ".npz"):
        raise ValueError(f"{file}: the output's name must end in .csv or .npz")
    claim(args, inputs, [file])


def write_rows(path: Path, columns: Sequence[tuple[str, NDArray[Any]]]) -> None:
    """Named columns of equal length, as CSV or NPZ."""
    write_table(columns, sys.stdout if path == STDOUT else path)


def draw(path: Path | None, drawing: Callable[[], Any]) -> None:
    """Save the axes that `drawing` returns, if a plot was asked for."""
    if path is None:
        return
    require("matplotlib", "plot", "--plot").use("agg")
    figure = drawing().figure
    try:
        with atomic_write(path) as file:
            figure.savefig(file, format=path.suffix[1:].lower(), dpi=120)
    finally:
        require("matplotlib.pyplot", "plot", "--plot").close(figure)


def one_plot(args: Namespace, paths: Sequence[Path]) -> None:
    """Refuse `--plot` for several files, where it draws a single one."""
    if args.plot is not None and len(paths) > 1:
        raise ValueError(f"--plot draws one recording here, not {len(paths)}")
