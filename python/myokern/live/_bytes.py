"""A source of bytes, which may be rows of text or .myo packets."""

import math
import time
from collections import deque

import numpy as np

from .. import codec
from .._base.errors import CorruptStreamError
from .._recording.names import numbered
from ._device import Device, Piece, notify
from ._rows import Lines, Rows, count_rows

_MAGIC = b"\x89MYO"
_ENOUGH_ROWS, _FEWEST_ROWS = 64, 3  # to tell the layout: at once, and after `_PROBE`
_PROBE = 0.5  # seconds
_MOST_BYTES = 1 << 20  # that are searched for a layout
_QUIET = 10.0  # seconds between two warnings of noise


class Bytes(Device):
    """Reads until the layout is clear. A subclass supplies the bytes."""

    advice = ""  # for bytes that make no sense

    def receive(self) -> bytes:
        """What comes within `POLL`. Raises as `read` does."""
        raise NotImplementedError

    def start(self, timeout: float, *, midway: bool) -> None:
        """Find the layout. If the sender may be `midway` through a line, that one is not used."""
        self._lines, self._rows, self._warned = Lines(), None, -math.inf
        self._ready: deque[Piece] = deque()
        self._ended = False
        deadline, data, lines = time.monotonic() + timeout, b"", []
        while not self._ended and len(data) < _MOST_BYTES and time.monotonic() < deadline:
            more = self._receive()
            if _MAGIC in (data := data + more):
                return self._start_packets(data[data.index(_MAGIC) :], deadline)
            lines += self._lines.push(more)
            if more and (count := count_rows(lines[-4 * _ENOUGH_ROWS :])) >= _FEWEST_ROWS:
                deadline = min(deadline, time.monotonic() + _PROBE)
                if count >= _ENOUGH_ROWS:
                    break
        if midway and count_rows(lines[:1]):
            del lines[0]
        recent = lines[-4 * _ENOUGH_ROWS :]
        if count_rows(recent) < max(1 if self._ended else _FEWEST_ROWS, len(recent) / 10):
            raise ConnectionError(
                f"it sends no rows of numbers or .myo header, but {data[:40]!r}{self.advice}"
                if data
                else "it ended with nothing sent"
                if self._ended
                else f"nothing came in {timeout:g} s"
            )
        self._rows = rows = Rows(lines)
        self.channels, self.units, self.usual = rows.channels, rows.units, rows.usual
        self._ready.append(rows.first)

    def read(self) -> Piece | None:
        if not self._ready:
            if self._ended:
                raise EOFError
            data = self._receive()
            if self._rows is None:
                self._decode(data)
            elif piece := self._rows.push(self._lines.push(data)):
                self._ready.append(piece)
        if self._rows and self._rows.noise and time.monotonic() > self._warned + _QUIET:
            notify(f"a line that is not like the other rows is left out: {self._rows.noise[:40]!r}")
            self._warned, self._rows.noise = time.monotonic(), ""
        return self._ready.popleft() if self._ready else None

    def _receive(self) -> bytes:
        try:
            return self.receive()
        except EOFError:
            self._ended = True
            if not self._lines.unfinished:
                return b""
            notify("the last line has no end, so its last value may be cut short")
            return b"\n"

    def _start_packets(self, data: bytes, deadline: float) -> None:
        self._decoder = codec.Decoder(skip_damage=True, fill_gaps=False)
        self._lost = 0
        self._info: codec.StreamInfo | None = None
        self._decode(data)
        while (info := self._info) is None:
            if self._ended or time.monotonic() > deadline:
                raise ConnectionError("it sends only a part of a .myo header")
            self._decode(self._receive())
        if len(info.shape) > 2:
            raise ValueError(f"its stream has the shape {info.shape}, not [channels, samples]")
        count = 1 if len(info.shape) == 1 else info.shape[1 if info.time_axis == 0 else 0]
        self.fs = info.fs or math.nan
        self.channels = list(info.channels or numbered(count))
        self.units = list(info.units or [""] * count)

    def _decode(self, data: bytes) -> None:
        try:
            samples = self._decoder.finish() if self._ended else self._decoder.push(data)
        except CorruptStreamError as error:  # such as a sender that restarts with other channels
            raise ConnectionError(str(error)) from None
        self._info = self._info or self._decoder.info
        # What was sent before we joined is not lost.
        self._lost += sum(stop - start for start, stop in self._decoder.gaps if start)
        self._decoder.gaps.clear()
        if self._info is None or not samples.size:
            return
        samples = np.atleast_2d(samples.T if self._info.time_axis == 0 else samples)
        self._ready.append(Piece(samples, None, self._lost))
        self._lost = 0
