"""Standard input."""

import math
import os
import queue
import sys
import threading
from contextlib import suppress

from ._bytes import Bytes
from ._device import POLL

_BLOCK, _BLOCKS = 1 << 14, 64  # bytes in a read, and reads that may wait


class Pipe(Bytes):
    """A thread does the reading, since on Windows a pipe cannot be read with a timeout."""

    may_hurry = True

    def __init__(self) -> None:
        self._blocks: queue.Queue[bytes] = queue.Queue(_BLOCKS)
        threading.Thread(target=self._copy, args=(sys.stdin.fileno(),), daemon=True).start()
        self.start(math.inf, midway=False)

    def receive(self) -> bytes:
        try:
            block = self._blocks.get(timeout=POLL)
        except queue.Empty:
            return b""
        if not block:
            raise EOFError
        return block

    def _copy(self, descriptor: int) -> None:
        with suppress(OSError):
            while block := os.read(descriptor, _BLOCK):
                self._blocks.put(block)
        self._blocks.put(b"")
