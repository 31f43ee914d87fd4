"""What the live commands draw. Outside a terminal they write plain lines to standard error."""

import math
import queue
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Self

import numpy as np
from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.panel import Panel
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from .. import live
from ._console import printable, table

_FRAME = 0.1  # seconds
_DECADES = 2  # that a bar spans: about from rest to a hard grip
_RECOVERY = 1.002  # of the level of rest in each frame, so that a dropout does not fix the scale
_WARNINGS = 100  # that may wait for a slow reader


def say(line: str) -> None:
    """A line on standard error."""
    print(printable(line), file=sys.stderr, flush=True)


def described(source: live.Source) -> str:
    """A source in a few words."""
    rate = f"{source.fs:g} Hz" if source.fs > 0 else "no stated rate"
    return f"{source.name}, {len(source.channels)} channels at {rate}"


class _Screen:
    def __init__(self, source: live.Source) -> None:
        self._source, self._drawn = source, -math.inf
        self._console = Console(stderr=True, markup=False, emoji=False, highlight=False)
        self._live = Live(console=self._console, auto_refresh=False, transient=True)

    def __enter__(self) -> Self:
        if self._console.is_terminal:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._live.stop()

    def status(self) -> str:
        """The source, its real rate and its losses."""
        source = self._source
        rate = f"{source.rate:.1f} Hz" if source.rate > 0 else "not known yet"
        state = "" if source.state == "live" else f"; {source.state.upper()}"
        return printable(f"{described(source)}; real rate {rate}; {source.lost} lost{state}")

    def _due(self, interval: float) -> bool:
        if due := time.monotonic() >= self._drawn + interval:
            self._drawn = time.monotonic()
        return due

    def _draw(self, *parts: RenderableType) -> None:
        self._live.update(Group(*parts, Text("Ctrl-C stops.", "dim")), refresh=True)


class Meters(_Screen):
    """A bar for each channel, on a logarithmic scale from the lowest level so far."""

    _rest = math.inf

    def show(self, levels: live.Levels) -> None:
        """Draw them."""
        if not self._console.is_terminal:
            if self._due(1.0):
                texts = (
                    p or f"{v:.3g}" for v, p in zip(levels.level, levels.problems, strict=True)
                )
                say(f"{self.status()}; levels {', '.join(texts)}")
            return
        known = levels.level[levels.level > 0]
        if known.size and self._source.rate > 0:  # By then the levels have settled.
            self._rest = min(self._rest * _RECOVERY, np.median(known))
        columns = math.ceil(len(levels.level) / max(self._console.height - 4, 1))
        names = max(len(name) for name in self._source.channels)
        width = max(3, min(40, self._console.width // columns - names - 16))
        lines = [Text(no_wrap=True) for _ in range(math.ceil(len(levels.level) / columns))]
        block = "#" if self._console.options.ascii_only else "█"
        for i, (name, unit, level, problem) in enumerate(self._rows(levels)):
            share = np.log10(np.fmax(1.2 * level / self._rest, 1)) / _DECADES
            line = lines[i % len(lines)].append(f"{printable(name):<{names}} ")
            line.append(f"{block * math.ceil(width * min(share, 1)):<{width}}", "green")
            figure = problem or f"{_figure(level)} {printable(unit)}"
            line.append(f" {figure:<13}", "bold red" if problem else "")
        self._draw(Text(self.status(), "" if self._source.state == "live" else "bold red"), *lines)

    def table(self, levels: live.Levels) -> Table:
        """The same without bars."""
        rows = [[name, unit, problem, _figure(v)] for name, unit, v, problem in self._rows(levels)]
        return table(["Channel", "Unit", "Problem", "RMS"], rows, left=3)

    def _rows(self, levels: live.Levels) -> Iterator[tuple[str, str, float, str]]:
        return zip(self._source.channels, self._source.units, *levels, strict=True)


def _figure(level: float) -> str:
    return f"{level:.0f}" if 100 <= level < 1e7 else f"{level:.3g}"


class Prompter(_Screen):
    """The present prompt with its countdown, and the next."""

    def __init__(self, source: live.Source, prompts: Sequence[live.Prompt]) -> None:
        super().__init__(source)
        self._prompts, self._index = prompts, -1

    def show(self, index: int, seconds: float) -> None:
        """Draw the prompt `index`, of which so many seconds are left."""
        changed, self._index = index != self._index, index
        if not self._console.is_terminal:
            if changed:
                say(self._line(index) if self._prompts else f"Recording {described(self._source)}")
        elif self._due(_FRAME) or changed:
            main = self._panel(index, seconds) if self._prompts else f"Recording: {seconds:.0f} s"
            self._draw(main, self.status())

    def _line(self, index: int) -> str:
        prompt, rounds = self._prompts[index], self._prompts[-1].round
        return f"Round {prompt.round} of {rounds}: {_asked(prompt)} for {prompt.seconds:g} s"

    def _panel(self, index: int, seconds: float) -> Panel:
        prompt, rounds = self._prompts[index], self._prompts[-1].round
        following = self._prompts[index + 1 : index + 2]
        then = _asked(following[0]).partition(":")[0] if following else "done"
        colour = "green" if prompt.is_gesture else "blue"
        now = _asked(prompt) if self._source.state == "live" else "wait: there is no signal"
        body = Group(
            Text(now.upper() if prompt.is_gesture else now, f"bold {colour}", justify="center"),
            ProgressBar(prompt.seconds, seconds, complete_style=colour, finished_style=colour),
            Text(f"\n{then} in {math.ceil(seconds)}", justify="center"),
        )
        title = f"Round {prompt.round} of {rounds}"
        return Panel(body, title=title, border_style=colour, width=64, padding=(1, 2))


def _asked(prompt: live.Prompt) -> str:
    free = "idle: move about, but make none of the gestures"
    return free if prompt.label == "idle" else printable(prompt.label) or "relax"


@contextmanager
def unblocked_warnings() -> Iterator[None]:
    """Let a thread show the warnings, so that a paused terminal cannot hold up the commands."""
    waiting: queue.Queue[Callable[[], None] | None] = queue.Queue(_WARNINGS)
    show = warnings.showwarning

    def later(*details: object) -> None:
        with suppress(queue.Full):
            waiting.put_nowait(lambda: show(*details))  # type: ignore[arg-type]

    def serve() -> None:
        while task := waiting.get():
            with suppress(OSError):
                task()

    thread = threading.Thread(target=serve, daemon=True)
    thread.start()
    warnings.showwarning = later  # type: ignore[assignment]
    try:
        yield
    finally:
        warnings.showwarning = show
        waiting.put(None)
        thread.join()
