"""Helpers for the tests of live sources. Nothing here loads liblsl."""

import importlib.util
import json
import queue
import subprocess
import sys
import threading
import time
from functools import cache

import numpy as np
import pytest

import myokern as mk
from myokern.live import _device, _open, _source

PATIENCE = 120  # seconds; only a failing test waits so long
FS = 200
posix_only = pytest.mark.skipif(sys.platform == "win32", reason="uses signals or a pseudo-terminal")


def needs(module):
    """Unlike `importorskip`, this does not import it."""
    return pytest.mark.skipif(not importlib.util.find_spec(module), reason=f"needs {module}")


def simulated(seconds, fs=FS):
    """Rest, fist, rest, open and so on, for two seconds each."""
    with mk.live.open("simulate", fs, speed=np.inf, duration=seconds) as source:
        return mk.Recording(np.hstack(list(source)), fs, source.channels, source.units)


@cache
def quick_model():
    recording = simulated(16)
    turn = (np.arange(16 * FS) - FS // 4).clip(0) // (2 * FS)
    labels = np.array(["rest", "fist", "rest", "open"])[turn % 4]
    windows, labels, _ = mk.preprocess.labelled_windows(recording, labels, size=40, hop=10)
    return mk.recipes.hudgins_lda(FS).fit(windows, labels)


def offline(model, recording):
    """What `run` must give for these samples, as lines of JSON would hold it."""
    stream = mk.stream.Stream(model, "50ms", steadiness=1, rest="rest")
    stream.push(recording)
    return [
        {"time": e.sample / recording.fs, "event": e.kind, "label": e.label, "strength": e.strength}
        for e in stream.events()
    ]


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result


class Process:
    """A `myokern` command in the background, whose lines can be waited for."""

    def __init__(self, *arguments, **options):
        options = {"stdout": subprocess.PIPE, "stdin": subprocess.DEVNULL} | options
        command = [sys.executable, "-m", "myokern", *map(str, arguments)]
        self.popen = subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **options)
        self.out, self.err = self._lines(self.popen.stdout), self._lines(self.popen.stderr)

    def _lines(self, file):
        lines = queue.Queue()

        def copy():
            with file:
                for line in file:
                    lines.put(line)
            lines.put("")

        if file:
            threading.Thread(target=copy, daemon=True).start()
        return lines

    def says(self, words):
        seen = []
        while words not in (line := self.err.get(timeout=PATIENCE)):
            assert line, f"it ended without {words!r}: {seen}"
            seen.append(line)

    def event(self):
        return json.loads(self.out.get(timeout=PATIENCE))

    def finish(self):
        """What is left of its output, once it has ended well."""
        status = self.popen.wait(PATIENCE)
        assert status == 0, "".join(iter(self.err.get, ""))
        return "".join(iter(self.out.get, ""))

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.popen.kill()
        self.popen.wait()


class Script(_device.Device):
    """A device on a clock of its own. Each step is `(time, Piece or error)`."""

    def __init__(self, monkeypatch, steps, like):
        self.steps, self.now, self.next = iter(steps), 0.0, None
        self.fs, self.channels, self.units = like.fs, like.channels, like.units
        monkeypatch.setattr(_source, "time", self)
        monkeypatch.setitem(_open._LINKS, "script", lambda address, timeout: self)

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds

    def read(self):
        self.next = self.next or next(self.steps, (self.now, EOFError()))
        at, what = self.next
        if at > self.now + _device.POLL:
            self.now += _device.POLL
            return None
        self.now, self.next = max(at, self.now), None
        if isinstance(what, BaseException):
            raise what
        return what(self) if callable(what) else what


def packets(x, fs=FS, size=10, stamped=False):
    """The steps of a device that sends `x` on time."""
    for stop in range(size, x.shape[1] + 1, size):
        yield stop / fs, _device.Piece(x[:, stop - size : stop], stop / fs if stamped else None)
