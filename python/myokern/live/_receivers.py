"""Where commands go: lines of JSON, OSC or LSL markers. None of them ever blocks the sender."""

import os
import queue
import socket
import struct
import sys
import threading
from contextlib import suppress
from typing import Any, Self, TextIO
from urllib.parse import urlsplit

from .._base.extras import require
from . import _lsl
from ._device import notify
from ._run import Command

_LINES = 10_000  # that may wait for a slow reader: over eight minutes of a regressor's outputs
_LARGEST = 3.4e38
_LAST_WAIT = 2.0  # seconds for which closing waits for a reader that takes nothing


class Receiver:
    """Takes commands, from `receiver`. It is a context manager."""

    def send(self, command: Command) -> None:
        """Pass one on, without waiting."""
        raise NotImplementedError

    def close(self) -> None:
        """Let go of the connection."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class _Lines(Receiver):
    """A thread does the writing. When the reader lags, the oldest lines give way."""

    def __init__(self, file: TextIO) -> None:
        self._file, self._broken, self._dropped = file, False, 0
        self._lines: queue.SimpleQueue[str | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._copy, daemon=True)
        file.flush()
        self._thread.start()

    def send(self, command: Command) -> None:
        if self._broken:
            raise BrokenPipeError("nothing reads standard output any more")
        if self._lines.qsize() >= _LINES:
            with suppress(queue.Empty):
                self._lines.get_nowait()
                self._dropped += 1
                if self._dropped == 1:
                    notify("standard output is read too slowly, so its oldest lines are dropped")
        self._lines.put(command.to_json() + "\n")

    def close(self) -> None:
        self._lines.put(None)
        waiting = None
        while self._thread.is_alive() and waiting != (waiting := self._lines.qsize()):
            self._thread.join(_LAST_WAIT)
        if not self._broken and (missed := self._dropped + max(self._lines.qsize() - 1, 0)):
            notify(f"{missed} lines never reached standard output")

    def _copy(self) -> None:
        try:
            descriptor = self._file.fileno()
        except (OSError, ValueError):
            descriptor = None
        try:
            while (line := self._lines.get()) is not None:
                if descriptor is None:
                    self._file.write(line)
                else:  # Blocked in the file's own write, this thread would hold its lock at exit.
                    os.write(descriptor, line.encode())
        except OSError:
            self._broken = True


class _Osc(Receiver):
    def __init__(self, address: str) -> None:
        parts = urlsplit(address)
        try:
            host, port = parts.hostname, parts.port
        except ValueError:
            host = port = None
        if not host or not port:
            raise ValueError(f"{address} needs a host and a port, as in osc://127.0.0.1:9000")
        module = require("pythonosc.osc_message_builder", "osc", "OSC")
        self._builder, self._name, self._failed = module.OscMessageBuilder, address, False
        self._heads: dict[tuple[str, Any, int], bytes] = {}
        self._prefix = parts.path.rstrip("/") or "/myokern"
        try:
            found = socket.getaddrinfo(host, port, type=socket.SOCK_DGRAM)
        except socket.gaierror as error:
            raise ValueError(f"{address}: {error.strerror}") from None
        # Most OSC programs listen on IPv4 alone, and "localhost" may name IPv6 first.
        family, kind, _, _, target = min(found, key=lambda a: a[0] != socket.AF_INET)
        self._target: Any = target
        self._socket = socket.socket(family, kind)
        self._socket.setblocking(False)

    def send(self, command: Command) -> None:
        label, values = command.label, command.outputs
        if values is None:
            values = [] if label is None else [command.strength]
        key = command.event, label, len(values)
        head = self._heads.get(key) or self._heads.setdefault(key, self._head(*key))
        try:
            self._socket.sendto(
                head + struct.pack(f">{len(values)}f", *map(_single, values)), self._target
            )
            self._failed = False
        except OSError as error:
            if not self._failed:
                notify(f"{self._name} cannot be reached ({error.strerror}), so it misses commands")
            self._failed = True

    def close(self) -> None:
        self._socket.close()

    def _head(self, event: str, label: Any, count: int) -> bytes:
        """A message up to its numbers. Building each anew took longer than the decision."""
        message = self._builder(f"{self._prefix}/{event}")
        if label is not None:
            message.add_arg(str(label), "s")
        for _ in range(count):
            message.add_arg(0.0, "f")
        whole: bytes = message.build().dgram
        return whole[: len(whole) - 4 * count]


def _single(value: float) -> float:
    """OSC's numbers have 32 bits."""
    return max(-_LARGEST, min(value, _LARGEST))


class _Markers(Receiver):
    def __init__(self, name: str) -> None:
        self._outlet = _lsl.markers(name)

    def send(self, command: Command) -> None:
        self._outlet.push_sample([command.to_json()])

    def close(self) -> None:
        _lsl.linger(self._outlet)
        self._outlet = None


def receiver(address: str) -> Receiver:
    """Where to send the commands of `run`. One that is slow or absent never holds up the sender.

    Parameters
    ----------
    address
        "-" for a line of JSON on standard output; "lsl:NAME" for a stream of those lines as
        markers; or "osc://HOST:PORT[/PREFIX]" for messages such as `/myokern/start "fist" 0.8`.

    Returns
    -------
    Receiver

    See Also
    --------
    run

    Examples
    --------
    >>> with mk.live.receiver("-") as out:
    ...     out.send(mk.live.Command(1.25, "start", "fist", 0.8))
    {"time": 1.25, "event": "start", "label": "fist", "strength": 0.8}
    """
    if address == "-":
        return _Lines(sys.stdout)
    if address.startswith("osc://"):
        return _Osc(address)
    if address.startswith("lsl:") and address[4:]:
        return _Markers(address[4:])
    raise ValueError(f"commands go to osc://HOST:PORT, lsl:NAME or -, not to {address!r}")
