"""What the terminal shows: tables or JSON on standard output, all else on standard error."""

import json
import math
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Table

_OPTION = re.compile(
    r"(?<![\w(-])(fs|channels|sheet|variable|time_axis|encoding|delimiter|decimal"
    r"|prd|bits_per_sample|max_error|method|limit"
    r"|labels|pattern|targets|size|speed|loop|max_delay|rest|steadiness|hop)=(['\"]?[^\s,;:'\")]*|['\"],)(['\"]?)"
)


@dataclass
class Outcome:
    """A command's result twice over: for `--json`, and as lines and tables for a reader."""

    data: Any
    parts: list[str | Table]
    status: int = 0


def table(header: Sequence[str], rows: Sequence[Sequence[Any]], *, left: int = 1) -> Table:
    """A table whose first `left` columns hold text, and the others numbers."""
    result = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for i, name in enumerate(header):
        result.add_column(name, justify="left" if i < left else "right", overflow="fold")
    for row in rows:
        result.add_row(*(printable(str(cell)) for cell in row))
    return result


def show(outcome: Outcome, *, as_json: bool) -> None:
    """Print a command's result."""
    if as_json and outcome.data is not None:
        print(json.dumps(_jsonable(outcome.data), indent=1))
    else:
        # In a pipe there is no width to fit, and a wrapped table is hard to search.
        width = None if sys.stdout.isatty() else 10_000
        console = Console(markup=False, emoji=False, highlight=False, width=width)
        for part in outcome.parts:
            if isinstance(part, Table):
                console.print(part)
            else:
                print("\n".join(map(printable, part.split("\n"))))
    sys.stdout.flush()


def complain(level: str, message: object) -> None:
    """One line on standard error, with Python's keywords spelt as options."""

    def as_option(found: re.Match[str]) -> str:
        value = found[2].strip("'\"")
        return f"--{found[1].replace('_', '-')} {value}".rstrip()

    line = _OPTION.sub(as_option, " ".join(str(message).split()))
    print(f"myokern: {level}: {printable(line)}", file=sys.stderr)


@contextmanager
def progress(title: str, total: int | None = None) -> Iterator[Callable[[int, int | None], None]]:
    """A bar while the block runs, if standard error is a terminal. Yields `update(done, total)`."""
    columns = [
        TextColumn(title, markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
    ]
    console = Console(stderr=True)
    if not console.is_terminal:  # Older releases of rich print a blank line even when disabled.
        yield lambda done, total: None
        return
    with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(title, total=total)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def printable(text: str) -> str:
    """Names come from files, so they must not carry terminal control codes."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", "?", text)


def _jsonable(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value if value is None or isinstance(value, str | int | float) else str(value)
